//! The output formats, and the formatting of values that several folders share.

use std::time::Duration;

use jiff::SignedDuration;
use serde_json::Value as Json;
use wavecard::modules::Decimal;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Json,
    Csv,
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    wavecard::hex::display(bytes).to_string()
}

/// "1 target", "2 targets".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The items, with commas between them.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// A duration to the precision that a person cares about.
pub(crate) fn rough_duration(duration: Duration) -> String {
    match duration.as_secs() {
        0..10 => format!("{:.1} s", duration.as_secs_f64()),
        seconds @ 10..60 => format!("{seconds} s"),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds @ 3600..172_800 => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
        seconds => format!("{} days", seconds / 86_400),
    }
}

/// Describes a clock that is ahead by `offset`. Most modules give no seconds, so a right clock
/// that is read as the minute turns seems a whole minute off.
pub(crate) fn clock_offset(offset: SignedDuration) -> String {
    match offset.as_secs() {
        -60..=60 => "right".to_owned(),
        61.. => format!("{} ahead", rough_duration(offset.unsigned_abs())),
        _ => format!("{} behind", rough_duration(offset.unsigned_abs())),
    }
}

/// Converts a decimal to a JSON number. No reading has more than 15 significant digits, so the
/// shortest form of its `f64` is exact.
pub(crate) fn json_number(decimal: Decimal) -> Json {
    if decimal.scale() == 0 { decimal.mantissa().into() } else { decimal.to_f64().into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_is_read_as_the_minute_turns_is_right() {
        let shown = [-120, -60, 0, 60, 120].map(|it| clock_offset(SignedDuration::from_secs(it)));
        assert_eq!(shown, ["2 min 0 s behind", "right", "right", "right", "2 min 0 s ahead"]);
    }
}
