//! This computer's time zone.

use jiff::tz::TimeZone;

const SYSTEM_ZONE: &str = "/etc/localtime";

/// `TimeZone::system` would fall back on UTC, and a module would keep a wrong time for years.
pub(crate) fn local() -> Result<TimeZone, String> {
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
