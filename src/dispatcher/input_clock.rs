//! The time up to which the port has been read, by which every time-out is judged.
//!
//! A process can be frozen, by SIGSTOP or with its virtual machine. It then wakes with its timers
//! expired and the card's answers unread. Acting on those timers would resend what the card has run.

use std::time::{Duration, Instant};

/// Timers are this late on a healthy system.
const USUAL_LATENESS: Duration = Duration::from_millis(5);
/// Time for an adapter or a bridge to hand over what it could not deliver during a freeze.
const LONGEST_HOLD: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub(super) struct InputClock {
    read_up_to: Instant,
    /// From when and until when time-outs are held back, because we woke up late.
    hold: Option<(Instant, Instant)>,
}

impl InputClock {
    pub(super) fn new(now: Instant) -> Self {
        Self { read_up_to: now, hold: None }
    }

    pub(super) fn read_up_to(&self) -> Instant {
        self.read_up_to
    }

    pub(super) fn has_passed(&self, timeout: Option<Instant>) -> bool {
        timeout.is_some_and(|timeout| timeout <= self.read_up_to)
    }

    /// Whether the port has been read just now.
    pub(super) fn is_current(&self, now: Instant) -> bool {
        now.duration_since(self.read_up_to) <= USUAL_LATENESS
    }

    /// When to read the port for the last time before acting on `timeout`.
    ///
    /// A time-out that is found late is held back for as long again, but only once.
    pub(super) fn last_read_for(&mut self, timeout: Instant, now: Instant) -> Instant {
        let lateness = now.duration_since(timeout);
        if lateness > USUAL_LATENESS && self.hold.is_none_or(|(since, _)| since < timeout) {
            self.hold = Some((now, now + lateness.min(LONGEST_HOLD)));
        }
        self.hold.map_or(timeout, |(_, until)| until.max(timeout))
    }

    pub(super) fn on_read_up_to(&mut self, time: Instant) {
        *self = Self::new(time);
    }
}
