//! The products that this crate knows.

use std::fmt;

use crate::ModuleType;

/// A product whose payloads this crate understands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Kind {
    /// A WaveFlow pulse counter.
    #[cfg_attr(feature = "serde", serde(rename = "waveflow"))]
    Flow,
    /// A WaveTherm with DALLAS probes, European or US.
    #[cfg_attr(feature = "serde", serde(rename = "wavetherm-dallas"))]
    ThermDallas,
    /// A WaveTherm with PT100 probes.
    #[cfg_attr(feature = "serde", serde(rename = "wavetherm-pt100"))]
    ThermPt100,
    /// A WaveTherm with PT1000 probes.
    #[cfg_attr(feature = "serde", serde(rename = "wavetherm-pt1000"))]
    ThermPt1000,
    /// A WaveSense 0-5 V.
    #[cfg_attr(feature = "serde", serde(rename = "wavesense-5v"))]
    SenseVoltage,
    /// A WaveSense 4-20 mA.
    #[cfg_attr(feature = "serde", serde(rename = "wavesense-20ma"))]
    SenseCurrent,
    /// A WaveTank.
    #[cfg_attr(feature = "serde", serde(rename = "wavetank"))]
    Tank,
}

impl Kind {
    /// The kind that reports this type. Type 22 gives [`SenseVoltage`](Self::SenseVoltage), though
    /// later WaveTanks report it too.
    pub const fn of(module_type: ModuleType) -> Option<Self> {
        Some(match module_type {
            ModuleType::WAVEFLOW => Self::Flow,
            ModuleType::WAVETHERM_DALLAS | ModuleType::WAVETHERM_DALLAS_US => Self::ThermDallas,
            ModuleType::WAVETHERM_PT100 => Self::ThermPt100,
            ModuleType::WAVETHERM_PT1000 => Self::ThermPt1000,
            ModuleType::WAVESENSE_VOLTAGE => Self::SenseVoltage,
            ModuleType::WAVESENSE_CURRENT => Self::SenseCurrent,
            ModuleType::WAVETANK => Self::Tank,
            _ => return None,
        })
    }

    pub(super) const fn is_pt(self) -> bool {
        matches!(self, Self::ThermPt100 | Self::ThermPt1000)
    }

    pub(crate) const fn is_therm(self) -> bool {
        self.is_pt() || matches!(self, Self::ThermDallas)
    }

    /// The bytes in one sample.
    pub(super) const fn sample_size(self) -> usize {
        if self.is_pt() || matches!(self, Self::Flow) { 4 } else { 2 }
    }
}

/// The product's name.
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let module_type = match self {
            Self::Flow => ModuleType::WAVEFLOW,
            Self::ThermDallas => ModuleType::WAVETHERM_DALLAS,
            Self::ThermPt100 => ModuleType::WAVETHERM_PT100,
            Self::ThermPt1000 => ModuleType::WAVETHERM_PT1000,
            Self::SenseVoltage => ModuleType::WAVESENSE_VOLTAGE,
            Self::SenseCurrent => ModuleType::WAVESENSE_CURRENT,
            Self::Tank => ModuleType::WAVETANK,
        };
        module_type.fmt(f)
    }
}

/// What a module is: one that measures, or one that only relays. It displays as its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Product {
    /// A meter or a sensor.
    Meter(Kind),
    /// A WaveTalk.
    Repeater,
}

impl fmt::Display for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Meter(kind) => kind.fmt(f),
            Self::Repeater => ModuleType::WAVETALK.fmt(f),
        }
    }
}
