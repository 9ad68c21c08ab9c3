//! Times as people write them, and this computer's time zone.

use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use wavecard::InvalidArgument;

const SYSTEM_ZONE: &str = "/etc/localtime";

/// Returns the system's time zone. `TimeZone::system` is not used because it falls back on UTC,
/// which could leave a module's clock wrong for years.
pub(crate) fn local_zone() -> Result<TimeZone, String> {
    TimeZone::try_system().ok().filter(|zone| !zone.is_unknown()).ok_or_else(|| {
        let missing = match std::env::var_os("TZ") {
            Some(name) => format!("this computer has no time zone {name:?}, which TZ names"),
            None => match std::fs::read_link(SYSTEM_ZONE) {
                Ok(link) => {
                    format!("cannot read the time zone {link:?}, which {SYSTEM_ZONE} names")
                }
                Err(_) => format!("cannot find this computer's time zone in TZ or {SYSTEM_ZONE}"),
            },
        };
        format!("{missing}; set TZ to an installed zone")
    })
}

pub(crate) fn duration(text: &str) -> Result<Duration, InvalidArgument> {
    let days_are_24_hours = jiff::SpanRelativeTo::days_are_24_hours();
    let with_days = || text.parse::<jiff::Span>().ok()?.to_duration(days_are_24_hours).ok();
    let parsed = text.parse().ok().or_else(with_days).and_then(|it| it.try_into().ok());
    parsed.ok_or_else(|| {
        InvalidArgument::new(format!("{text:?} is not a time, such as 1.5s or 500ms"))
    })
}

/// A date or a time, in this computer's zone unless it gives its own offset.
pub(crate) fn instant(text: &str) -> Result<Timestamp, InvalidArgument> {
    instant_in(text, local_zone)
}

pub(crate) fn instant_in(
    text: &str,
    zone: impl FnOnce() -> Result<TimeZone, String>,
) -> Result<Timestamp, InvalidArgument> {
    if let Ok(instant) = text.parse() {
        return Ok(instant);
    }
    let refuse = |why: String| InvalidArgument::new(format!("{text:?} is not a time: {why}"));
    let expected =
        |_| refuse("write it as 2026-03-01, 2026-03-01T06:00 or 2026-03-01T05:00Z".into());
    if text.contains('[') {
        return Ok(text.parse::<jiff::Zoned>().map_err(expected)?.timestamp());
    }
    let time = text.parse().map_err(expected)?;
    zone().map_err(refuse)?.to_timestamp(time).map_err(expected)
}
