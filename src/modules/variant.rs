//! The variants of WaveFlow, which differ in their inputs and in what they detect.

/// A WaveFlow's parameter E7, which says what hardware it has.
///
/// | Code | Inputs | Status bits 5 and 6 | Backflow | Valve |
/// |---|---|---|---|---|
/// | 00 | Up to 4 | Wire cut C, D | None | No |
/// | 08 | Up to 2 | Reed fault A, B | By month | No |
/// | 09 | Up to 2 | Reed fault A, B | As events | No |
/// | 0D | Up to 2 | Unknown | As events | No |
/// | 02 | 1 | Reed fault | None | Yes |
/// | 0B | 1 | Reed fault | As events | Yes |
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct FlowVariant(u8);

impl FlowVariant {
    /// The variant with this code, known or not.
    pub const fn new(code: u8) -> Self {
        Self(code)
    }

    /// The parameter's value. A module that lacks it gives `FF`.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// Whether it is one of those in the table above.
    pub const fn is_known(self) -> bool {
        self.hardware().is_some()
    }

    /// Converts the parameter's value as it was read. The value is empty if a later WaveFlow lacks
    /// the parameter.
    pub(super) fn from_parameter(value: &[u8]) -> Self {
        Self(value.first().copied().unwrap_or(0xFF))
    }

    /// What this variant has, or `None` if its code is not documented.
    pub(super) const fn hardware(self) -> Option<Hardware> {
        use {BackflowRecord as Backflow, Inputs::*};
        let (inputs, backflow) = match self.0 {
            0x00 => (FourWires, Backflow::None),
            0x08 => (TwoReedPairs, Backflow::Months),
            0x09 => (TwoReedPairs, Backflow::Events),
            0x0D => (TwoWithoutReeds, Backflow::Events),
            0x02 => (OneAndValve, Backflow::None),
            0x0B => (OneAndValve, Backflow::Events),
            _ => return None,
        };
        Some(Hardware { inputs, backflow })
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Hardware {
    pub(super) inputs: Inputs,
    pub(super) backflow: BackflowRecord,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Inputs {
    FourWires,
    TwoReedPairs,
    TwoWithoutReeds,
    OneAndValve,
}

/// How a WaveFlow keeps the backflow that it has seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BackflowRecord {
    None,
    Months,
    Events,
}
