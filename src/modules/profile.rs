//! What does not change about a module: its kind and its pulse weights.

use super::{Channel, Decimal, Kind, Measurement, ModuleError, Unit};
use crate::{InvalidArgument, ModuleType};

/// The volume that one pulse stands for: 1 to 15 times a power of ten, from 1 mL to 15 m³.
///
/// With `serde` it is the litres, as a [`Decimal`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "Decimal", try_from = "Decimal"))]
pub struct PulseWeight {
    millilitres: u32,
}

impl PulseWeight {
    /// The weight that a WaveFlow's parameter A3 to A6 holds, if the byte is a valid one.
    pub const fn from_byte(byte: u8) -> Option<Self> {
        match (byte >> 4, byte & 0x0F) {
            (exponent @ 0..=6, factor @ 1..) => {
                Some(Self { millilitres: factor as u32 * 10_u32.pow(exponent as u32) })
            }
            _ => None,
        }
    }

    /// The litres in this many pulses.
    pub const fn litres(self, pulses: u32) -> Decimal {
        Decimal::new(self.millilitres(pulses as i64), 3)
    }

    /// `pulses` may be negative, and must fit in 39 bits.
    pub(super) const fn millilitres(self, pulses: i64) -> i64 {
        pulses * self.millilitres as i64
    }
}

/// Converts from litres per pulse.
impl TryFrom<Decimal> for PulseWeight {
    type Error = InvalidArgument;

    fn try_from(litres: Decimal) -> Result<Self, InvalidArgument> {
        (0..=u8::MAX).filter_map(Self::from_byte).find(|it| it.litres(1) == litres).ok_or_else(|| {
            InvalidArgument::new(format!(
                "{litres} L is no pulse weight: use 1 to 15 times a power of ten from 0.001 to 1000"
            ))
        })
    }
}

/// Converts to litres per pulse.
impl From<PulseWeight> for Decimal {
    fn from(weight: PulseWeight) -> Self {
        weight.litres(1)
    }
}

/// The pulse weights of a WaveFlow's inputs. An input without one is read in pulses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Weights([Option<PulseWeight>; 4]);

impl Weights {
    /// No weight on any input.
    pub const NONE: Self = Self([None; 4]);

    /// The weights of inputs A to D.
    pub const fn new(weights: [Option<PulseWeight>; 4]) -> Self {
        Self(weights)
    }

    /// The weight of one input.
    pub const fn get(self, input: Channel) -> Option<PulseWeight> {
        self.0[input as usize]
    }

    /// Converts an index that was decoded with these weights back to pulses. `None` for any other
    /// value.
    pub fn pulses(self, index: &Measurement) -> Option<i64> {
        let number = index.value.number()?;
        match index.unit {
            Unit::Pulses => Some(number.mantissa()),
            Unit::Litres => {
                let factor = 10_i64.pow(3_u8.checked_sub(number.scale())?.into());
                Some(
                    number.mantissa().checked_mul(factor)?
                        / self.get(index.channel)?.millilitres(1),
                )
            }
            _ => None,
        }
    }
}

/// What is known about a module. Whatever is missing is asked over the air. The default is empty.
///
/// Supply the profile that a read gives back, or let a [`Memory`](super::Memory) keep it, to save
/// that air time. It is trusted, so forget it when the module's pulse weights are changed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Profile {
    /// The product.
    pub kind: Option<Kind>,
    /// The pulse weights, if it is a WaveFlow.
    pub weights: Option<Weights>,
    /// Whether a module that turns out to report type 22 is a WaveTank, not a WaveSense 0-5 V.
    pub tank: bool,
}

impl Profile {
    /// A module of this kind.
    pub const fn of(kind: Kind) -> Self {
        Self { kind: Some(kind), weights: None, tank: false }
    }

    /// Sets [`weights`](Self::weights).
    #[must_use]
    pub const fn with_weights(self, weights: Weights) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Sets [`tank`](Self::tank).
    #[must_use]
    pub const fn with_tank(self, tank: bool) -> Self {
        Self { tank, ..self }
    }

    /// Whether the module's samples can be decoded without asking it anything more.
    pub fn is_complete(self) -> bool {
        self.kind.is_some_and(|kind| kind != Kind::Flow || self.weights.is_some())
    }

    pub(crate) fn learn_kind(&mut self, module_type: ModuleType) -> Result<Kind, ModuleError> {
        let kind = match Kind::of(module_type).ok_or(ModuleError::Unsupported(module_type))? {
            Kind::SenseVoltage if self.tank => Kind::Tank,
            kind => kind,
        };
        Ok(*self.kind.insert(kind))
    }
}
