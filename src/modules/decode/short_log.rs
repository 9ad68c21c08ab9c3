//! The short log: the newest 96 bytes of samples, in one frame.

use super::reader::Reader;
use super::values::{is_blank, measure_logged};
use crate::modules::{Kind, ModuleError, Sample, Schedule, Status, Weights};

/// A module may report an empty log with just this byte after the code.
pub(super) const EMPTY: [u8; 1] = [0xFF];

/// The samples that a short log has room for, over all its channels.
pub(in crate::modules) const fn short_log_slots(kind: Kind) -> usize {
    96 / kind.sample_size()
}

/// A decoded short log.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ShortLog {
    /// The status that came with it.
    pub status: Status,
    /// The step between samples.
    pub schedule: Schedule,
    /// Every slot in the payload's order: channel by channel, newest first. Unfilled ones are
    /// [`Empty`](crate::modules::Condition::Empty). A log that is wholly unfilled has none.
    pub samples: Vec<Sample>,
}

/// Decodes `83`, or a WaveFlow's `87` with inputs C and D.
///
/// `83 FF` and `87 FF` are empty logs. They say nothing else, so their schedule is
/// [`Unknown`](Schedule::Unknown) and their status is all zeros.
///
/// # Errors
///
/// [`Malformed`](ModuleError::Malformed) if the payload has another layout or an impossible date
/// or period, and [`NotLogging`](ModuleError::NotLogging).
pub fn short_log(kind: Kind, weights: Weights, payload: &[u8]) -> Result<ShortLog, ModuleError> {
    let codes: &[u8] = if kind == Kind::Flow { &[0x83, 0x87] } else { &[0x83] };
    let (code, mut reader) = Reader::open(payload, codes)?;
    if payload[1..] == EMPTY {
        let status = Status::new(kind, 0, 0);
        return Ok(ShortLog { status, schedule: Schedule::Unknown, samples: Vec::new() });
    }
    let status = reader.status(kind)?;
    let slots = (0..short_log_slots(kind)).map(|_| reader.sample(kind));
    let slots = slots.collect::<Result<Vec<_>, _>>()?;
    let newest = reader.date();
    let period = reader.byte()?;
    reader.finish()?;

    let in_use = status.channels();
    let channels = in_use.get(if code == 0x87 { 2 } else { 0 }..).unwrap_or_default();
    reader.require(!channels.is_empty(), "a log of inputs that are not in use")?;
    let schedule = Schedule::of(status.mode, period, payload)?;
    let mut samples = Vec::new();
    if slots.iter().all(|&raw| is_blank(kind, raw)) {
        // Before the first sample, the date means nothing.
        return Ok(ShortLog { status, schedule, samples });
    }

    let newest = newest?;
    for (&channel, slots) in channels.iter().zip(slots.chunks(slots.len() / in_use.len().min(2))) {
        // All ones is also -0.0625 °C, so only a run of them at the old end counts as unfilled.
        let filled = slots.iter().rposition(|&raw| !is_blank(kind, raw)).map_or(0, |last| last + 1);
        for (age, &raw) in (0..).zip(slots) {
            let time =
                schedule.before(newest, age).ok_or_else(|| reader.malformed("too old a date"))?;
            let measurement = measure_logged(kind, weights, channel, raw, filled <= age.into());
            samples.push(Sample { time, measurement });
        }
    }
    Ok(ShortLog { status, schedule, samples })
}
