//! What cards and modules say about themselves.

use std::{fmt, time::Duration};

use super::PhyMode;

/// A received signal strength, on the card's own scale. The manual gives no dBm for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Rssi(u8);

impl Rssi {
    const FULL_SCALE: u8 = 0x2F;

    /// The level with this raw value.
    pub const fn new(raw: u8) -> Self {
        Self(raw)
    }

    /// The byte that the card reported. Values above the full scale of `0x2F` occur.
    pub const fn raw(self) -> u8 {
        self.0
    }

    /// The level as the nearest whole percentage, at most 100. The receiver saturates near 92.
    pub fn percent(self) -> u8 {
        let scale = u16::from(Self::FULL_SCALE);
        ((u16::from(self.0).min(scale) * 100 + scale / 2) / scale) as u8
    }
}

impl fmt::Display for Rssi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} % (raw {})", self.percent(), self.0)
    }
}

/// A firmware version and the radio mode that goes with it. It displays as `2.01`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Firmware {
    /// The version as sent, including the bit that marks a US build.
    pub version: u16,
    /// The physical layer mode.
    pub phy_mode: PhyMode,
}

impl Firmware {
    const US_BUILD: u16 = 0x8000;

    /// Reads `'V', mode, version`, which cards and modules both answer. `None` for other bytes.
    pub fn from_bytes(data: &[u8]) -> Option<Self> {
        let &[b'V', mode_high, mode_low, major, minor, ..] = data else { return None };
        Some(Self {
            version: u16::from_be_bytes([major, minor]),
            phy_mode: PhyMode::new(u16::from_be_bytes([mode_high, mode_low])),
        })
    }

    /// The number before the point.
    pub const fn major(self) -> u8 {
        ((self.version & !Self::US_BUILD) >> 8) as u8
    }

    /// The number after the point, which Coronis prints in hex: `0x10` in version 1.10.
    pub const fn minor(self) -> u8 {
        self.version as u8
    }

    /// Whether the version carries the mark of a build for the United States.
    pub const fn is_us_build(self) -> bool {
        self.version & Self::US_BUILD != 0
    }
}

impl fmt::Display for Firmware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:X}.{:02X}", self.major(), self.minor()))
    }
}

/// The kind of product at an address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct ModuleType(u8);

impl ModuleType {
    /// A Wavecard or Waveport.
    pub const WAVECARD: Self = Self(0x12);
    /// A WaveTalk repeater.
    pub const WAVETALK: Self = Self(0x15);
    /// A WaveFlow pulse counter.
    pub const WAVEFLOW: Self = Self(0x16);
    /// A WaveTherm with DALLAS probes.
    pub const WAVETHERM_DALLAS: Self = Self(0x19);
    /// The US version of the WaveTherm with DALLAS probes.
    pub const WAVETHERM_DALLAS_US: Self = Self(0x33);
    /// A WaveTherm with PT100 probes.
    pub const WAVETHERM_PT100: Self = Self(0x29);
    /// A WaveTherm with PT1000 probes.
    pub const WAVETHERM_PT1000: Self = Self(0x28);
    /// A WaveSense 0-5 V. Later WaveTanks report this type too.
    pub const WAVESENSE_VOLTAGE: Self = Self(0x22);
    /// A WaveSense 4-20 mA.
    pub const WAVESENSE_CURRENT: Self = Self(0x23);
    /// An early WaveTank.
    pub const WAVETANK: Self = Self(0x3A);

    /// The type with this code, known or not.
    pub const fn new(code: u8) -> Self {
        Self(code)
    }

    /// The code on the wire.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// The product's name, if the code is a known one.
    pub const fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::WAVECARD => "Wavecard",
            Self::WAVETALK => "WaveTalk",
            Self::WAVEFLOW => "WaveFlow",
            Self::WAVETHERM_DALLAS => "WaveTherm DALLAS",
            Self::WAVETHERM_DALLAS_US => "WaveTherm DALLAS (US)",
            Self::WAVETHERM_PT100 => "WaveTherm PT100",
            Self::WAVETHERM_PT1000 => "WaveTherm PT1000",
            Self::WAVESENSE_VOLTAGE => "WaveSense 0-5 V",
            Self::WAVESENSE_CURRENT => "WaveSense 4-20 mA",
            Self::WAVETANK => "WaveTank",
            _ => return None,
        })
    }
}

impl fmt::Display for ModuleType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => f.pad(&format!("unknown type 0x{:02X}", self.0)),
        }
    }
}

/// A module's answer to GET_TYPE.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Identity {
    /// The kind of radio module.
    pub module_type: ModuleType,
    /// The level at which it heard the request.
    pub rssi: Rssi,
    /// How often it listens, in whole seconds.
    pub wakeup_period: Duration,
    /// The kind of equipment that the radio module is built into.
    pub equipment_type: ModuleType,
}

impl Identity {
    /// Reads the four bytes that follow the answer's code. `None` if there are fewer.
    pub fn from_bytes(results: &[u8]) -> Option<Self> {
        let &[module, rssi, seconds, equipment, ..] = results else { return None };
        Some(Self {
            module_type: ModuleType(module),
            rssi: Rssi(rssi),
            wakeup_period: Duration::from_secs(seconds.into()),
            equipment_type: ModuleType(equipment),
        })
    }
}
