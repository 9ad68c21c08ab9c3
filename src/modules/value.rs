//! What a module measures.

use std::fmt;

use super::{DateTime, Decimal};

/// An input of a WaveFlow or a probe of a WaveTherm. A module with one sensor has only `A`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Channel {
    /// Input A, or probe 1.
    A,
    /// Input B, or probe 2.
    B,
    /// Input C.
    C,
    /// Input D.
    D,
}

impl Channel {
    /// All four, in order.
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];

    /// The bit that stands for this WaveFlow input in a long-log request and its reply.
    pub(super) const fn mask(self) -> u8 {
        1 << self as u8
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["A", "B", "C", "D"][*self as usize])
    }
}

/// The unit of a [`Measurement`]. It displays as its symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Unit {
    /// `L`.
    Litres,
    /// `pulses`, from an input that has no valid pulse weight.
    Pulses,
    /// `°C`.
    Celsius,
    /// `V`.
    Volts,
    /// `mA`.
    Milliamperes,
    /// `%` of a tank's full scale.
    Percent,
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Litres => "L",
            Self::Pulses => "pulses",
            Self::Celsius => "°C",
            Self::Volts => "V",
            Self::Milliamperes => "mA",
            Self::Percent => "%",
        })
    }
}

/// Why there is no number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Condition {
    /// No probe is connected, or its wiring is faulty.
    NoProbe,
    /// The sensor is absent or faulty.
    SensorFault,
    /// The signal is above the module's range.
    OverRange,
    /// Nothing was logged in this slot.
    Empty,
    /// The module sent a value that cannot be a measurement.
    Invalid,
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoProbe => "no probe",
            Self::SensorFault => "sensor fault",
            Self::OverRange => "over range",
            Self::Empty => "empty slot",
            Self::Invalid => "invalid",
        })
    }
}

/// A number, or the reason why there is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Value {
    /// The number is exact, except that volts and percent are rounded to six decimal places because
    /// their scales do not divide evenly.
    Number(Decimal),
    /// The module has no number to give.
    Condition(Condition),
}

impl Value {
    /// The number, if there is one.
    pub const fn number(self) -> Option<Decimal> {
        match self {
            Self::Number(number) => Some(number),
            Self::Condition(_) => None,
        }
    }

    /// The condition, if there is no number.
    pub const fn condition(self) -> Option<Condition> {
        match self {
            Self::Number(_) => None,
            Self::Condition(condition) => Some(condition),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Condition(condition) => condition.fmt(f),
        }
    }
}

/// One channel's value. It displays as `A: 24.25 °C` or `B: no probe`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Measurement {
    /// Where it was measured.
    pub channel: Channel,
    /// The number or the condition.
    pub value: Value,
    /// The channel's unit.
    pub unit: Unit,
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value {
            Value::Number(number) => write!(f, "{}: {number} {}", self.channel, self.unit),
            Value::Condition(condition) => write!(f, "{}: {condition}", self.channel),
        }
    }
}

/// A logged measurement.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Sample {
    /// When it was taken, by the module's clock.
    pub time: DateTime,
    /// What was measured.
    pub measurement: Measurement,
}

impl Sample {
    pub(super) fn is_empty(&self) -> bool {
        self.measurement.value == Value::Condition(Condition::Empty)
    }
}
