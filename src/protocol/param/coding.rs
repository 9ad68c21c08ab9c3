//! How each kind of value is held on the wire and written by people.

use std::time::Duration;

use bytes::Bytes;

use super::text::{self, show_duration};
use super::{EndMarkers, MAX_POLLING_TABLE, Wakeup};
use crate::protocol::route::{address_list, take_addresses};
use crate::protocol::{Address, PhyMode, Route, TxPower, hex};

/// The conversions for one kind of value. `encode` rejects a value that is out of range, while
/// `decode` rejects only bytes of the wrong length.
#[derive(Debug)]
#[allow(unreachable_pub, reason = "the sealed half of `Parameter` names it")]
pub struct Coding<T> {
    pub(super) valid: &'static str,
    pub(super) encode: fn(&T) -> Option<Vec<u8>>,
    pub(super) decode: fn(&[u8]) -> Option<T>,
    pub(super) parse: fn(&str) -> Option<T>,
    pub(super) show: fn(&T) -> String,
}

/// A [`Coding`] without its value type.
pub(super) trait AnyCoding: Sync {
    fn valid(&self) -> &'static str;
    fn text_to_wire(&self, text: &str) -> Option<Vec<u8>>;
    fn wire_to_text(&self, wire: &[u8]) -> Option<String>;
    fn fits(&self, wire: &[u8]) -> bool;
}

impl<T> AnyCoding for Coding<T> {
    fn valid(&self) -> &'static str {
        self.valid
    }

    fn text_to_wire(&self, text: &str) -> Option<Vec<u8>> {
        (self.encode)(&(self.parse)(text.trim())?)
    }

    fn wire_to_text(&self, wire: &[u8]) -> Option<String> {
        (self.decode)(wire).as_ref().map(self.show)
    }

    fn fits(&self, wire: &[u8]) -> bool {
        (self.decode)(wire).is_some()
    }
}

const TENTH: Duration = Duration::from_millis(100);
/// What an AWAKENING_PERIOD of 0 stands for.
const NEARLY_ALWAYS: Duration = Duration::from_millis(20);
const NO_GROUP: u8 = 0xFF;

fn byte(wire: &[u8]) -> Option<u8> {
    <[u8; 1]>::try_from(wire).ok().map(|[byte]| byte)
}

/// `duration` as a whole number of `unit`s within `range`.
fn steps(duration: Duration, unit: Duration, range: std::ops::RangeInclusive<u16>) -> Option<u16> {
    let count = u16::try_from(duration.as_nanos() / unit.as_nanos()).ok()?;
    (unit * count.into() == duration && range.contains(&count)).then_some(count)
}

pub(super) const TENTHS: Coding<Duration> = Coding {
    valid: "100ms to 25.5s in steps of 100ms",
    encode: |&value| steps(value, TENTH, 1..=255).map(|count| vec![count as u8]),
    decode: |wire| Some(TENTH * byte(wire)?.into()),
    parse: text::parse_duration,
    show: |&value| show_duration(value),
};

pub(super) const AWAKENING: Coding<Duration> = Coding {
    valid: "20ms, or 100ms to 10s in steps of 100ms",
    encode: |&value| match value {
        NEARLY_ALWAYS => Some(vec![0]),
        _ => steps(value, TENTH, 1..=100).map(|count| vec![count as u8]),
    },
    decode: |wire| Some((TENTHS.decode)(wire)?.max(NEARLY_ALWAYS)),
    ..TENTHS
};

pub(super) const PREAMBLE: Coding<Duration> = Coding {
    valid: "20ms to 10s in steps of 1ms",
    encode: |&value| {
        Some(steps(value, Duration::from_millis(1), 20..=10_000)?.to_le_bytes().into())
    },
    decode: |wire| Some(Duration::from_millis(u16::from_le_bytes(wire.try_into().ok()?).into())),
    ..TENTHS
};

pub(super) const FLAG: Coding<bool> = Coding {
    valid: "on or off",
    encode: |&on| Some(vec![on.into()]),
    decode: |wire| Some(byte(wire)? != 0),
    parse: text::parse_flag,
    show: |&on| if on { "on" } else { "off" }.to_owned(),
};

pub(super) const INVERTED_FLAG: Coding<bool> = Coding {
    encode: |&on| Some(vec![(!on).into()]),
    decode: |wire| Some(byte(wire)? == 0),
    // Digits are rejected, because `1` could mean either "on" or the card's code for "off".
    parse: |text| text::parse_flag(text).filter(|_| text::parse_byte(text).is_none()),
    ..FLAG
};

pub(super) const GROUP: Coding<u8> = Coding {
    valid: "0 to 255",
    encode: |&value| Some(vec![value]),
    decode: byte,
    parse: text::parse_byte,
    show: u8::to_string,
};

pub(super) const CHANNEL: Coding<u8> =
    Coding { valid: "0 to 21", encode: |&value| (value <= 21).then(|| vec![value]), ..GROUP };

pub(super) const OPTIONAL_GROUP: Coding<Option<u8>> = Coding {
    valid: "0 to 254, or none",
    encode: |&group| (group != Some(NO_GROUP)).then(|| vec![group.unwrap_or(NO_GROUP)]),
    decode: |wire| Some(Some(byte(wire)?).filter(|&group| group != NO_GROUP)),
    parse: |text| match text::parse_byte(text) {
        Some(group) => Some(Some(group).filter(|&group| group != NO_GROUP)),
        None => text.eq_ignore_ascii_case("none").then_some(None),
    },
    show: |group| group.map_or_else(|| "none".to_owned(), |group| group.to_string()),
};

const WAKEUP_TYPES: [&str; 2] = ["long", "short"];

pub(super) const WAKEUP_TYPE: Coding<Wakeup> = Coding {
    valid: "long or short",
    encode: |value| (value.code() < 2).then(|| vec![value.code()]),
    decode: |wire| byte(wire).map(Wakeup::from_code),
    parse: |text| text::parse_choice(text, &WAKEUP_TYPES).map(Wakeup::from_code),
    show: |value| text::show_choice(value.code(), &WAKEUP_TYPES),
};

const EXCHANGE_STATUSES: [&str; 4] = ["none", "errors", "status", "both"];

pub(super) const EXCHANGE_STATUS: Coding<EndMarkers> = Coding {
    valid: "none, errors, status or both (0 to 3)",
    encode: |value| (value.code() < 4).then(|| vec![value.code()]),
    decode: |wire| byte(wire).map(EndMarkers::from_code),
    parse: |text| text::parse_choice(text, &EXCHANGE_STATUSES).map(EndMarkers::from_code),
    show: |value| text::show_choice(value.code(), &EXCHANGE_STATUSES),
};

pub(super) const ADDRESS: Coding<Address> = Coding {
    valid: "a radio address",
    encode: |address| Some(address.to_bytes().into()),
    decode: |wire| wire.try_into().ok().map(Address::new),
    parse: |text| text.parse().ok(),
    show: Address::to_string,
};

/// Decodes a count followed by addresses, which a card may pad with unused slots. The length check
/// tells the two layouts of RES_READ_RADIO_PARAM apart.
fn addresses(wire: &[u8]) -> Option<Vec<Address>> {
    take_addresses(&mut Bytes::copy_from_slice(wire)).filter(|_| wire.len() % Address::LEN == 1)
}

pub(super) const ROUTE: Coding<Route> = Coding {
    valid: "up to 3 addresses, or none",
    encode: |route| Some(address_list(route)),
    decode: |wire| Route::new(addresses(wire)?).ok(),
    parse: |text| Route::new(text::parse_addresses(text)?).ok(),
    show: |route| text::show_addresses(route),
};

pub(super) const TABLE: Coding<Vec<Address>> = Coding {
    valid: "up to 40 addresses, or none",
    encode: |table| (table.len() <= MAX_POLLING_TABLE).then(|| address_list(table)),
    decode: addresses,
    parse: text::parse_addresses,
    show: |table| text::show_addresses(table),
};

fn phy_mode(wire: &[u8]) -> Option<PhyMode> {
    Some(PhyMode::new(u16::from_be_bytes(wire.try_into().ok()?)))
}

pub(super) const PHY_MODE: Coding<PhyMode> = Coding {
    valid: "four hex digits, such as 0012, 0094, 00A1, 00A2, 00A3, 00B3, 00B6 or 00B9",
    encode: |mode| Some(mode.code().to_be_bytes().into()),
    decode: phy_mode,
    parse: |text| phy_mode(&hex::parse(text).ok()?),
    show: |mode| format!("{:04X}", mode.code()),
};

pub(super) const TX_POWER: Coding<TxPower> = Coding {
    valid: TxPower::STEPS,
    encode: |&power| (power <= TxPower::MAX).then(|| vec![power.code()]),
    decode: |wire| byte(wire).map(TxPower::new),
    parse: text::parse_power,
    show: TxPower::to_string,
};
