//! An alarm, as it is decoded.

use std::fmt;

use super::{DateTime, Flag, Kind, Measurement};

/// An alarm that a module raised. It displays as its flags, joined by commas.
///
/// A module repeats an alarm until it is acknowledged, and the repeats compare equal.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Alarm {
    /// The sender's kind.
    pub kind: Kind,
    /// When it was raised, by the module's clock.
    pub time: DateTime,
    /// Its causes.
    pub flags: Vec<Flag>,
    /// The flag byte as it was sent.
    pub bits: u8,
    /// The flow of a leak, in pulses a measurement step, if the WaveFlow gives it.
    pub flow: Option<u16>,
    /// For how many detection periods a threshold was passed, if the module says.
    pub periods: Option<u16>,
    /// The mean value during those periods.
    pub mean: Option<Measurement>,
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.flags.is_empty() {
            return f.pad(&format!("unknown cause 0x{:02X}", self.bits));
        }
        f.pad(&self.flags.iter().map(Flag::to_string).collect::<Vec<_>>().join(", "))
    }
}
