//! Parameter values in human units.

use std::time::Duration;

use crate::protocol::{Address, TxPower};

/// Reads `1.5s` or `1500ms` exactly. A bare number is refused, since its unit would be a guess.
pub(super) fn parse_duration(text: &str) -> Option<Duration> {
    let text = text.to_ascii_lowercase();
    let (number, decimals) = match text.strip_suffix("ms") {
        Some(number) => (number, 6),
        None => (text.strip_suffix('s')?, 9),
    };
    let number = number.trim_end();
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction:0<decimals$}");
    let has_digits = whole.len() + fraction.len() > 0;
    let valid = has_digits
        && fraction.len() <= decimals
        && digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse().ok().filter(|_| valid).map(Duration::from_nanos)
}

pub(super) fn show_duration(duration: Duration) -> String {
    if duration < Duration::from_secs(1) {
        format!("{}ms", duration.as_nanos() as f64 / 1e6)
    } else {
        format!("{}s", duration.as_nanos() as f64 / 1e9)
    }
}

pub(super) fn parse_flag(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" | "yes" | "1" => Some(true),
        "off" | "false" | "no" | "0" => Some(false),
        _ => None,
    }
}

pub(super) fn parse_byte(text: &str) -> Option<u8> {
    match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => u8::from_str_radix(digits, 16).ok(),
        _ => text.parse().ok(),
    }
}

/// The code of a choice that is given by its name or by its number.
pub(super) fn parse_choice(text: &str, names: &[&str]) -> Option<u8> {
    let named = (0..).zip(names).find(|(_, name)| name.eq_ignore_ascii_case(text));
    named.map(|(code, _)| code).or_else(|| parse_byte(text))
}

pub(super) fn show_choice(code: u8, names: &[&str]) -> String {
    names.get(usize::from(code)).map_or_else(|| code.to_string(), ToString::to_string)
}

pub(super) fn parse_addresses(text: &str) -> Option<Vec<Address>> {
    if text.eq_ignore_ascii_case("none") {
        return Some(Vec::new());
    }
    let words = text.split([',', '>', ' ']).filter(|word| !word.is_empty());
    words.map(|word| word.parse().ok()).collect()
}

pub(super) fn show_addresses(addresses: &[Address]) -> String {
    match addresses {
        [] => "none".to_owned(),
        _ => addresses.iter().map(Address::to_string).collect::<Vec<_>>().join(","),
    }
}

/// A power in dBm, or a code if it is written with `0x`.
pub(super) fn parse_power(text: &str) -> Option<TxPower> {
    let text = text.to_ascii_lowercase();
    if text.starts_with("0x") {
        return parse_byte(&text).map(TxPower::new);
    }
    let dbm = text.strip_suffix("dbm").unwrap_or(&text).trim_end();
    TxPower::from_dbm(dbm.parse().ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_exactly_and_shown_as_read() {
        for (text, millis) in [("1.5s", 1500), ("20ms", 20), ("25.5s", 25_500), ("1.101s", 1101)] {
            assert_eq!(parse_duration(text), Some(Duration::from_millis(millis)));
            assert_eq!(show_duration(Duration::from_millis(millis)), text);
        }
        assert_eq!(parse_duration("1500 MS"), Some(Duration::from_millis(1500)));
    }

    #[test]
    fn a_duration_needs_a_unit_and_a_plain_number() {
        for text in ["15", "-1s", "+1s", "1e3ms", "1.0000000001s", "1,5s", "99999999999999999999s"]
        {
            assert_eq!(parse_duration(text), None, "{text}");
        }
    }
}
