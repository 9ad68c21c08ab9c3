//! The leaks and the backflow that a WaveFlow has recorded.

use std::fmt;
use std::num::NonZeroU8;

use super::{Channel, DateTime, Decimal, PulseWeight, Weights};

/// What an [`Event`] is about. It displays as `residual leak began`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum EventKind {
    /// A small flow has not stopped for the whole detection period. The amount is the lowest flow
    /// in that period.
    ResidualLeakBegan,
    /// A residual leak has stopped. The amount is the lowest flow just before it did.
    ResidualLeakEnded,
    /// A burst has lasted for the detection period. The amount is the highest flow in that period.
    ExtremeLeakBegan,
    /// The burst is over. The event has no amount.
    ExtremeLeakEnded,
    /// Water flowed backwards. The amount is a volume or a peak flow, depending on the module's
    /// settings.
    Backflow,
    /// Water flowed backwards at some time in the month that starts at the event's time.
    BackflowInMonth,
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ResidualLeakBegan => "residual leak began",
            Self::ResidualLeakEnded => "residual leak ended",
            Self::ExtremeLeakBegan => "extreme leak began",
            Self::ExtremeLeakEnded => "extreme leak ended",
            Self::Backflow => "backflow",
            Self::BackflowInMonth => "backflow in month",
        })
    }
}

/// The unit of an [`Amount`]. It displays as its symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum AmountUnit {
    /// `L`, a volume.
    Litres,
    /// `pulses`, a volume from an input without a known pulse weight.
    Pulses,
    /// `L/h`, a flow, to the millilitre.
    LitresPerHour,
    /// `pulses/step`, a flow whose pulse weight or measurement step is not known.
    PulsesPerStep,
    /// `pulses/period`, a backflow's peak. The length of the period is not documented.
    PulsesPerPeriod,
}

impl AmountUnit {
    /// Whether this is a volume. Any other is a flow.
    pub const fn is_volume(self) -> bool {
        matches!(self, Self::Litres | Self::Pulses)
    }
}

impl fmt::Display for AmountUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Litres => "L",
            Self::Pulses => "pulses",
            Self::LitresPerHour => "L/h",
            Self::PulsesPerStep => "pulses/step",
            Self::PulsesPerPeriod => "pulses/period",
        })
    }
}

/// An event's flow or volume. It displays as `15 L/h`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Amount {
    /// The number.
    pub value: Decimal,
    /// Its unit.
    pub unit: AmountUnit,
    /// The field as the module sent it.
    pub pulses: u16,
}

impl Amount {
    pub(super) fn unconverted(pulses: u16, unit: AmountUnit) -> Self {
        Self { value: Decimal::new(pulses.into(), 0), unit, pulses }
    }

    pub(super) fn volume(pulses: u16, weight: Option<PulseWeight>) -> Self {
        let Some(weight) = weight else { return Self::unconverted(pulses, AmountUnit::Pulses) };
        Self { value: weight.litres(pulses.into()), unit: AmountUnit::Litres, pulses }
    }

    pub(super) fn flow(pulses: u16, weight: Option<PulseWeight>, step: Option<NonZeroU8>) -> Self {
        let (Some(weight), Some(step)) = (weight, step) else {
            return Self::unconverted(pulses, AmountUnit::PulsesPerStep);
        };
        let minutes = i64::from(step.get());
        let millilitres = (60 * weight.millilitres(pulses.into()) + minutes / 2) / minutes;
        Self { value: Decimal::new(millilitres, 3), unit: AmountUnit::LitresPerHour, pulses }
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} {}", self.value, self.unit))
    }
}

/// One entry of a WaveFlow's tables of leaks and of backflow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Event {
    /// When it happened or began, by the module's clock.
    pub time: DateTime,
    /// What happened.
    pub kind: EventKind,
    /// The input. Descriptions of the protocol disagree on which code in a leak entry means B and
    /// which C. So on a module with more than two inputs, leaks on those two have `None`.
    pub channel: Option<Channel>,
    /// Its flow or volume, if it has one.
    pub amount: Option<Amount>,
    /// When a backflow ended.
    pub end: Option<DateTime>,
    /// Whether this is the start of a leak that has not ended. `None` if the table has an end that
    /// could belong either to this leak or to another whose channel is unknown.
    pub is_open: Option<bool>,
}

/// The module settings that are needed to interpret events, but are not in the replies that hold
/// them.
///
/// Use it when calling the [decoders](super::decode) directly. In the default, every setting is
/// unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct EventSettings {
    /// The pulse weights.
    pub weights: Weights,
    /// The number of inputs in use.
    pub inputs: Option<usize>,
    /// The minutes in a leak's measurement step, which is parameter C4.
    pub step_minutes: Option<NonZeroU8>,
    /// Whether backflow is judged by its flow and not by its volume, which is bit 0 of parameter
    /// 0A.
    pub backflow_by_flow: Option<bool>,
}
