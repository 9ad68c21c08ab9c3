//! The products that can be simulated, and how each encodes a sample.

use std::{fmt, str::FromStr};

use crate::InvalidArgument;

/// The product that a [`Meter`](super::Meter) simulates. `Display` and `FromStr` use the name that
/// is given with each variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MeterKind {
    /// `waveflow`, with up to four inputs.
    Flow,
    /// `wavetherm-dallas`, with up to two probes.
    ThermDallas,
    /// `wavetherm-pt100`, with up to two probes.
    ThermPt100,
    /// `wavetherm-pt1000`, with up to two probes.
    ThermPt1000,
    /// `wavesense-5v`.
    SenseVoltage,
    /// `wavesense-20ma`.
    SenseCurrent,
    /// `wavetank`: an early one, which has a type code of its own.
    Tank,
}

impl MeterKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Flow,
        Self::ThermDallas,
        Self::ThermPt100,
        Self::ThermPt1000,
        Self::SenseVoltage,
        Self::SenseCurrent,
        Self::Tank,
    ];

    const fn name(self) -> &'static str {
        match self {
            Self::Flow => "waveflow",
            Self::ThermDallas => "wavetherm-dallas",
            Self::ThermPt100 => "wavetherm-pt100",
            Self::ThermPt1000 => "wavetherm-pt1000",
            Self::SenseVoltage => "wavesense-5v",
            Self::SenseCurrent => "wavesense-20ma",
            Self::Tank => "wavetank",
        }
    }

    pub(super) const fn type_code(self) -> u8 {
        match self {
            Self::Flow => 0x16,
            Self::ThermDallas => 0x19,
            Self::ThermPt100 => 0x29,
            Self::ThermPt1000 => 0x28,
            Self::SenseVoltage => 0x22,
            Self::SenseCurrent => 0x23,
            Self::Tank => 0x3A,
        }
    }

    pub(super) const fn has_pt_probes(self) -> bool {
        matches!(self, Self::ThermPt100 | Self::ThermPt1000)
    }

    /// How many inputs or probes a meter of this kind can have.
    pub const fn max_channels(self) -> usize {
        match self {
            Self::Flow => 4,
            Self::ThermDallas | Self::ThermPt100 | Self::ThermPt1000 => 2,
            Self::SenseVoltage | Self::SenseCurrent | Self::Tank => 1,
        }
    }

    pub(super) const fn has_probes(self) -> bool {
        self.max_channels() == 2
    }

    /// How many records the long log holds, for all channels together.
    pub(super) const fn capacity(self) -> usize {
        match self {
            Self::Flow => 2100,
            Self::ThermPt100 | Self::ThermPt1000 => 2000,
            _ => 4500,
        }
    }

    /// A plausible value, and how far the log swings around it.
    pub(super) const fn typical(self) -> (f64, f64) {
        match self {
            Self::Flow => (123_456.0, 0.0),
            Self::ThermDallas | Self::ThermPt100 | Self::ThermPt1000 => (21.5, 2.5),
            Self::SenseVoltage => (2.5, 0.5),
            Self::SenseCurrent => (12.0, 2.0),
            Self::Tank => (60.0, 10.0),
        }
    }

    pub(super) fn encode(self, value: f64) -> Vec<u8> {
        let word = |word: u16| word.to_be_bytes().to_vec();
        let twelve_bits = |raw: f64| word(raw.round().clamp(0.0, 4095.0) as u16);
        match (self, value.is_nan()) {
            (Self::Flow, _) => ((value as i64).min(u32::MAX.into()) as u32).to_be_bytes().to_vec(),
            (Self::ThermDallas, true) => word(0x4FFF),
            (Self::ThermDallas, false) => ((value * 16.0).round() as i16).to_be_bytes().to_vec(),
            (Self::ThermPt100 | Self::ThermPt1000, true) => vec![0xFF; 4],
            (Self::ThermPt100 | Self::ThermPt1000, false) => (value as f32).to_le_bytes().to_vec(),
            (Self::SenseCurrent, true) => word(0xEEEE),
            (Self::SenseCurrent, false) if value > 20.0 => word(0xFFFF),
            (Self::SenseCurrent, false) => twelve_bits((value - 4.0) * 256.0),
            (Self::SenseVoltage | Self::Tank, true) => word(0xFFFF),
            (Self::SenseVoltage, false) => twelve_bits(value * 819.0),
            (Self::Tank, false) => twelve_bits(value * 40.95),
        }
    }

    pub(super) fn sample_len(self) -> usize {
        self.encode(0.0).len()
    }
}

impl fmt::Display for MeterKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for MeterKind {
    type Err = InvalidArgument;

    fn from_str(name: &str) -> Result<Self, InvalidArgument> {
        let mut all = Self::ALL.iter().copied();
        all.find(|kind| kind.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|kind| kind.name()).collect();
            InvalidArgument::new(format!("unknown kind {name:?}: use {}", names.join(", ")))
        })
    }
}
