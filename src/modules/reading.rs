//! A module's answer to a read: its values and its status.

use super::{Measurement, Status};

/// A module's current values.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Reading {
    /// One for each input in use, in order. A WaveTherm always gives both of its probes.
    pub measurements: Vec<Measurement>,
    /// The index that a WaveFlow with one input reports for B, which is switched off.
    pub inactive: Option<Measurement>,
    /// The status that came with the values.
    pub status: Status,
}
