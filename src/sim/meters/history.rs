//! What a meter keeps as time passes: its pending alarm, battery drain, events and log.

use std::time::Duration;

use tokio::time::Instant;

#[derive(Default)]
pub(super) struct Alarms {
    pub(super) raised: u64,
    /// The flags of the latest alarm, until it is acknowledged.
    pub(super) pending: Option<u8>,
}

impl Alarms {
    pub(super) fn acknowledge(&mut self, flags: u8) {
        self.pending.take_if(|pending| *pending == flags);
    }
}

/// When the battery's counter began to fall, and how long it takes to reach zero.
#[derive(Clone, Copy)]
pub(super) struct Drain {
    pub(super) since: Instant,
    pub(super) life: Duration,
}

#[derive(Default)]
pub(super) struct Events {
    /// The time and the encoded entry of each event, newest first.
    pub(super) leaks: Vec<(i64, Vec<u8>)>,
    pub(super) backflows: Vec<(i64, Vec<u8>)>,
    pub(super) index_drops: Vec<IndexDrop>,
}

/// A decrease of an input's index, caused by a backflow.
pub(super) struct IndexDrop {
    pub(super) time: i64,
    pub(super) input: usize,
    pub(super) pulses: f64,
    /// Whether it happened before the simulation began, so that the meter's configured value
    /// already includes it.
    pub(super) is_past: bool,
}

pub(super) struct Log {
    /// How many samples of each channel the log had when the simulation began.
    pub(super) initial: u32,
    pub(super) has_long: bool,
    /// After this many replies from the long log, the clock jumps to the next sample. Zero turns
    /// that off.
    pub(super) pages_per_sample: u32,
    pub(super) pages: u32,
    pub(super) added: usize,
    /// The latest tick of the logging schedule that has been handled. It is `None` until the meter
    /// is first used.
    pub(super) last_tick: Option<i64>,
    pub(super) newest_time: i64,
}

impl Log {
    pub(super) fn new() -> Self {
        Self {
            initial: 500,
            has_long: true,
            pages_per_sample: 0,
            pages: 0,
            added: 0,
            last_tick: None,
            newest_time: 0,
        }
    }
}
