//! How far a campaign has got.

use std::time::Duration;

/// How far a campaign has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Progress {
    /// The number of targets.
    pub total: usize,
    /// The targets that have their outcome, whether or not the stream has given it yet.
    pub finished: usize,
    /// The finished targets that replied.
    pub answered: usize,
    /// The time since the start. It stops at the last outcome.
    pub elapsed: Duration,
    /// The time left, estimated from the card's timing and the pace and misses so far.
    pub remaining: Duration,
}
