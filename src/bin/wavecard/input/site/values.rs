//! The values in a site file. Each is validated during deserialisation, so that an error can name
//! its line.

use std::time::Duration;

use serde::Deserialize;
use wavecard::sim::{MeterKind, Switch};
use wavecard::{InvalidArgument, hex};

use crate::time;

const VERSION: u64 = 1;

/// The file format's version, which is 1 if the file gives none.
#[derive(Default, Deserialize)]
#[serde(try_from = "u64")]
pub(super) struct Version;

impl TryFrom<u64> for Version {
    type Error = String;

    fn try_from(version: u64) -> Result<Self, String> {
        let refusal =
            || format!("this release reads site files of version {VERSION}, not {version}");
        (version == VERSION).then_some(Self).ok_or_else(refusal)
    }
}

macro_rules! from_text {
    ($name:ident, $parse:expr) => {
        impl TryFrom<String> for $name {
            type Error = InvalidArgument;

            fn try_from(text: String) -> Result<Self, InvalidArgument> {
                $parse(text.trim())
            }
        }
    };
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Hex(pub(super) Vec<u8>);

from_text!(Hex, |text| hex::parse(text).map(Hex));

/// One byte, in hex.
#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Byte(pub(super) u8);

from_text!(Byte, |text: &str| match hex::parse(text)?[..] {
    [byte] => Ok(Byte(byte)),
    _ => Err(InvalidArgument::new(format!("{text:?} is not one byte, such as \"0C\""))),
});

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Time(pub(super) Duration);

from_text!(Time, |text| time::duration(text).map(Time));

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct FirmwareVersion(pub(super) u16);

from_text!(FirmwareVersion, |text: &str| {
    let part = |digits| u8::from_str_radix(digits, 16).ok();
    let parts = text.split_once('.').filter(|(_, minor)| minor.len() == 2);
    let version =
        parts.and_then(|(major, minor)| Some(u16::from_be_bytes([part(major)?, part(minor)?])));
    let refusal = || InvalidArgument::new(format!("{text:?} is not a version, such as \"2.01\""));
    version.map(FirmwareVersion).ok_or_else(refusal)
});

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct SwitchName(pub(super) Switch);

from_text!(SwitchName, |text: &str| {
    let switch = Switch::ALL.iter().find(|switch| switch.name().eq_ignore_ascii_case(text));
    let refusal = || {
        InvalidArgument::new(format!(
            "the simulator has no switch {text:?}; docs/simulator.md lists them"
        ))
    };
    switch.copied().map(SwitchName).ok_or_else(refusal)
});

/// A reply: one frame in hex, or a list of them.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct Frames(pub(super) Vec<Hex>);

impl TryFrom<toml::Value> for Frames {
    type Error = InvalidArgument;

    fn try_from(value: toml::Value) -> Result<Self, InvalidArgument> {
        let frame = |value: &toml::Value| match value.as_str() {
            Some(text) => hex::parse(text).map(Hex),
            None => Err(InvalidArgument::new("a reply is hex in quotes, or a list of those")),
        };
        let frames = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        frames.iter().map(frame).collect::<Result<_, _>>().map(Self)
    }
}

#[derive(Default, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(super) enum Kind {
    #[default]
    Scripted,
    Repeater,
    Meter(MeterKind),
}

from_text!(Kind, |text: &str| match text.to_ascii_lowercase().as_str() {
    "scripted" => Ok(Kind::Scripted),
    "repeater" => Ok(Kind::Repeater),
    name => name.parse().map(Kind::Meter).map_err(|_| {
        let kinds: Vec<_> = MeterKind::ALL.iter().map(ToString::to_string).collect();
        InvalidArgument::new(format!(
            "{text:?} is no kind; use scripted, repeater, {}",
            kinds.join(", ")
        ))
    }),
});

impl Kind {
    pub(super) fn check_values(self, values: &[f64]) -> Result<(), String> {
        let most = if let Self::Meter(kind) = self { kind.max_channels() } else { 0 };
        let is_count = |value: &f64| {
            value.fract() == 0.0 && (i32::MIN.into()..=u32::MAX.into()).contains(value)
        };
        if self == Self::Meter(MeterKind::Flow) && !values.iter().all(is_count) {
            return Err(format!(
                "a waveflow counts whole pulses, from {} to {}",
                i32::MIN,
                u32::MAX
            ));
        }
        match values.len() {
            count if (1..=most).contains(&count) => Ok(()),
            count => {
                Err(format!("this kind has at least 1 and at most {most} values, not {count}"))
            }
        }
    }

    pub(super) fn check_is_waveflow(self, what: &str) -> Result<(), InvalidArgument> {
        let refusal = || InvalidArgument::new(format!("only a waveflow has {what}"));
        (self == Self::Meter(MeterKind::Flow)).then_some(()).ok_or_else(refusal)
    }
}
