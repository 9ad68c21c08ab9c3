//! A module's log, and how much of it is wanted.

use super::{DateTime, Sample, Schedule};

/// Which samples of a log to read, from each channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LogSpan {
    /// This many of the newest, or all that there are.
    Newest(usize),
    /// Those from this time on, by the module's own clock.
    Since(DateTime),
}

impl LogSpan {
    /// How many samples of each channel the span covers, if the latest was taken at `newest`.
    pub(super) fn count(self, schedule: Schedule, newest: DateTime) -> usize {
        match self {
            Self::Newest(count) => count,
            Self::Since(since) => schedule.count_since(since, newest),
        }
    }
}

/// The newest samples of a module's log.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Log {
    /// The samples, oldest first and then by channel. Slots that were never filled are left out.
    pub samples: Vec<Sample>,
    /// The step between samples.
    pub schedule: Schedule,
    /// Where they came from.
    pub source: LogSource,
}

impl Log {
    pub(super) fn trim_and_sort(&mut self, span: LogSpan) {
        if let LogSpan::Since(since) = span {
            self.samples.retain(|sample| sample.time >= since);
        }
        self.samples.sort_by_key(|sample| (sample.time, sample.measurement.channel));
    }
}

/// Which of a module's logs was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LogSource {
    /// The short log, which held all that was asked for.
    Short,
    /// The long log.
    Long,
    /// The short log, because the module did not answer for a long one or has nothing in it. There
    /// may be fewer samples than were asked for.
    Fallback,
}

/// How far the reading of a log has got, in samples of all channels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LogProgress {
    /// The samples read.
    pub done: usize,
    /// The samples expected. This can change during the read, and in the last report it equals
    /// `done`.
    pub total: usize,
}
