//! Status and alarm bits, by name.

use std::fmt;

use super::Channel::{self, A, B, C, D};
use super::variant::Inputs;
use super::{FlowVariant, Kind};

/// The bit of a WaveTherm's status that says that it has two probes. It is not a flag.
pub(super) const TWO_PROBES: u8 = 0b100;
/// The bits of a WaveFlow's operating mode that hold its number of inputs, less one.
pub(super) const INPUTS: u8 = 0b11;
/// The bits of a WaveFlow's status whose meaning depends on its variant.
pub(super) const INPUT_FAULTS: u8 = 0b0110_0000;

/// Something that a module reports in its status or in an alarm.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Cause {
    /// The battery is near its end.
    LowBattery,
    /// The module has restarted.
    Reset,
    /// The value went above its high threshold.
    HighThreshold,
    /// The value went below its low threshold.
    LowThreshold,
    /// A probe or sensor is faulty.
    SensorFault,
    /// The cable to the meter is cut, or has been tampered with.
    WireCut,
    /// A reed contact is faulty.
    ReedFault,
    /// A small flow that never stops.
    ResidualLeak,
    /// A burst.
    ExtremeLeak,
    /// Water flowed backwards.
    Backflow,
    /// The cable to the valve is cut.
    ValveWireCut,
    /// The valve is faulty.
    ValveFault,
    /// The prepaid credit is low.
    CreditLow,
    /// The prepaid credit is used up.
    CreditZero,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::LowBattery => "low battery",
            Self::Reset => "reset",
            Self::HighThreshold => "high threshold",
            Self::LowThreshold => "low threshold",
            Self::SensorFault => "sensor fault",
            Self::WireCut => "wire cut",
            Self::ReedFault => "reed fault",
            Self::ResidualLeak => "residual leak",
            Self::ExtremeLeak => "extreme leak",
            Self::Backflow => "backflow",
            Self::ValveWireCut => "valve wire cut",
            Self::ValveFault => "valve fault",
            Self::CreditLow => "credit low",
            Self::CreditZero => "credit zero",
        })
    }
}

/// A cause, and the channel that it concerns. It displays as `low battery` or `wire cut A`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Flag {
    /// What happened.
    pub cause: Cause,
    /// The input or probe, if the module names one.
    pub channel: Option<Channel>,
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.channel {
            Some(channel) => f.pad(&format!("{} {channel}", self.cause)),
            None => self.cause.fmt(f),
        }
    }
}

/// A bit's number and its meaning.
pub(super) type Bit = (u8, Cause, Option<Channel>);

pub(super) fn raised(bits: u8, meanings: &[Bit]) -> Vec<Flag> {
    let set = meanings.iter().filter(|(bit, ..)| bits >> bit & 1 == 1);
    set.map(|&(_, cause, channel)| Flag { cause, channel }).collect()
}

/// A module's operating mode and application status. Flags stay raised until they are
/// [cleared](super::Module::clear_status).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Status {
    /// The product, which decides what the bits mean.
    pub kind: Kind,
    /// The operating mode, parameter 01.
    pub mode: u8,
    /// The application status, parameter 20.
    pub bits: u8,
    /// A WaveFlow's variant, if it is known. It decides what bits 5 and 6 mean. Without it, their
    /// meaning is inferred from the number of inputs in use.
    #[cfg_attr(feature = "serde", serde(default))]
    pub variant: Option<FlowVariant>,
}

impl Status {
    pub(super) const fn new(kind: Kind, mode: u8, bits: u8) -> Self {
        Self { kind, mode, bits, variant: None }
    }

    /// The flags that are raised.
    pub fn flags(self) -> Vec<Flag> {
        raised(self.bits, &self.meanings())
    }

    /// The bits that are raised and have no known meaning on this module.
    pub fn unnamed_bits(self) -> u8 {
        let probes = if self.kind.is_therm() { TWO_PROBES } else { 0 };
        self.bits & !self.meanings().iter().fold(probes, |named, (bit, ..)| named | 1 << bit)
    }

    fn meanings(self) -> Vec<Bit> {
        use Cause::*;
        let meanings: &[Bit] = match self.kind {
            Kind::Flow => {
                let common = [
                    (0, LowBattery, None),
                    (1, WireCut, Some(A)),
                    (2, WireCut, Some(B)),
                    (3, ResidualLeak, None),
                    (4, ExtremeLeak, None),
                ];
                &[&common, self.input_faults(), &[(7, Backflow, None)]].concat()
            }
            Kind::ThermDallas | Kind::ThermPt100 | Kind::ThermPt1000 => &[
                (0, LowBattery, None),
                (3, HighThreshold, Some(A)),
                (4, LowThreshold, Some(A)),
                (5, HighThreshold, Some(B)),
                (6, LowThreshold, Some(B)),
                (7, Reset, None),
            ],
            Kind::SenseVoltage | Kind::SenseCurrent | Kind::Tank => &[
                (0, LowBattery, None),
                (1, SensorFault, None),
                (3, HighThreshold, None),
                (4, LowThreshold, None),
                (7, Reset, None),
            ],
        };
        meanings.to_vec()
    }

    /// A WaveFlow's bits 5 and 6 report wire cuts on inputs C and D. On a variant without those
    /// inputs, they report faults of the second reed contacts.
    fn input_faults(self) -> &'static [Bit] {
        use Cause::{ReedFault, WireCut};
        let by_count =
            if self.channels().len() > 2 { Inputs::FourWires } else { Inputs::TwoReedPairs };
        match self.variant.and_then(FlowVariant::hardware).map_or(by_count, |it| it.inputs) {
            Inputs::FourWires => &[(5, WireCut, Some(C)), (6, WireCut, Some(D))],
            Inputs::TwoReedPairs => &[(5, ReedFault, Some(A)), (6, ReedFault, Some(B))],
            Inputs::OneAndValve => &[(5, ReedFault, Some(A)), (6, ReedFault, None)],
            Inputs::TwoWithoutReeds => &[],
        }
    }

    /// Whether a flag with this cause is raised, on any channel.
    pub fn has(self, cause: Cause) -> bool {
        self.flags().iter().any(|flag| flag.cause == cause)
    }

    /// The inputs or probes in use.
    pub fn channels(self) -> &'static [Channel] {
        let count = match self.kind {
            Kind::Flow => usize::from(self.mode & INPUTS) + 1,
            kind if kind.is_therm() && self.bits & TWO_PROBES != 0 => 2,
            _ => 1,
        };
        &Channel::ALL[..count]
    }
}
