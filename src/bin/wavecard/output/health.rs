//! A module's health in words.

use jiff::SignedDuration;
use wavecard::modules::{AlarmSettings, Cause, Health};

use super::listed;
use super::table::Rank;
use crate::battery::WEAK_BATTERY_PERCENT;
use crate::format::clock_offset;

/// Less than this may be due to a clock that gives no seconds.
const NOTABLE_OFFSET: SignedDuration = SignedDuration::from_mins(5);

/// The module's problems, most urgent first. `offset` is how far its clock is ahead.
pub(crate) fn concerns(health: &Health, offset: Option<SignedDuration>) -> Vec<(Rank, String)> {
    let flags = health.status.iter().flat_map(|status| status.flags());
    let mut urgent: Vec<String> = flags.map(|flag| flag.to_string()).collect();
    let unnamed = health.status.map(|status| status.unnamed_bits()).filter(|&bits| bits != 0);
    urgent.extend(unnamed.map(|bits| format!("status bits {bits:02X}")));
    let is_flagged = health.status.is_some_and(|status| status.has(Cause::LowBattery));
    if !is_flagged && health.battery.is_some_and(|it| it.percent() <= WEAK_BATTERY_PERCENT) {
        urgent.push("weak battery".to_owned());
    }

    let mut notable = Vec::new();
    notable.extend(offset.filter(|offset| offset.abs() >= NOTABLE_OFFSET).map(|_| "wrong clock"));
    if let Some(alarms) = &health.alarms {
        let goes_nowhere = !alarms.enabled().is_empty() && alarms.recipient.is_none();
        notable.extend(goes_nowhere.then_some("alarms go nowhere"));
        notable.extend((!alarms.undetected().is_empty()).then_some("alarm without detector"));
    }
    notable.extend((!health.failures.is_empty()).then_some("incomplete"));
    let notable = notable.into_iter().map(|concern| (Rank::Notable, concern.to_owned()));
    urgent.into_iter().map(|concern| (Rank::Urgent, concern)).chain(notable).collect()
}

/// Describes everything that is known of the module, except its flags.
pub(crate) fn details(health: &Health, offset: Option<SignedDuration>) -> String {
    let unexplained = health.status_bits.filter(|&bits| bits != 0 && health.status.is_none());
    let parts = [
        Some(health.product.to_string()),
        Some(
            health
                .battery
                .map_or("battery unknown".into(), |it| format!("battery {} %", it.percent())),
        ),
        unexplained.map(|bits| format!("status bits {bits:02X}")),
        offset.map(|offset| format!("clock {}", clock_offset(offset))),
        health.logging.map(|logging| format!("log {logging}")),
        health.alarms.as_ref().map(alarms),
    ];
    let failures = health.failures.iter().map(ToString::to_string);
    parts.into_iter().flatten().chain(failures).collect::<Vec<_>>().join("; ")
}

/// Which alarms are on, and where they go.
pub(crate) fn alarms(settings: &AlarmSettings) -> String {
    let enabled = settings.enabled();
    if enabled.is_empty() {
        let recipient = settings.recipient.map(|card| format!(", recipient {card}"));
        return format!("alarms off{}", recipient.unwrap_or_default());
    }
    let recipient = settings.recipient.map_or("nobody".to_owned(), |card| card.to_string());
    let via = match settings.repeaters.as_deref() {
        None | Some([]) => String::new(),
        Some(repeaters) => format!(" via {}", listed(repeaters)),
    };
    format!("alarms for {} to {recipient}{via}", listed(enabled))
}
