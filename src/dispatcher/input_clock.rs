//! A clock that advances only as far as the port has been read. Every time-out is checked against
//! it.
//!
//! A process can be frozen, by SIGSTOP or with its virtual machine. It then wakes with its timers
//! expired and the card's answers unread. Acting on those timers would resend what the card has
//! run.

use std::time::{Duration, Instant};

/// A timer may fire this late on a healthy system.
const USUAL_LATENESS: Duration = Duration::from_millis(5);
/// The longest that time-outs are held back after a freeze, so that an adapter or a bridge can
/// deliver the bytes that it has buffered.
const LONGEST_HOLD: Duration = Duration::from_millis(500);

/// How long to hold time-outs back after waking up this late.
pub(super) fn hold_after(lateness: Duration) -> Duration {
    if lateness > USUAL_LATENESS { lateness.min(LONGEST_HOLD) } else { Duration::ZERO }
}

#[derive(Debug, Clone, Copy)]
enum WakeState {
    /// The task expects to run again by this time. `None` if it has set no timer.
    AwakeBy(Option<Instant>),
    /// We woke up late, so the clock stands still until then. A hold is never extended, or a host
    /// that is always late would never time out.
    HeldUntil(Instant),
}

#[derive(Debug)]
pub(super) struct InputClock {
    read_up_to: Instant,
    state: WakeState,
}

impl InputClock {
    pub(super) fn new(now: Instant) -> Self {
        Self { read_up_to: now, state: WakeState::AwakeBy(Some(now)) }
    }

    pub(super) fn read_up_to(&self) -> Instant {
        self.read_up_to
    }

    pub(super) fn has_passed(&self, timeout: Option<Instant>) -> bool {
        timeout.is_some_and(|timeout| timeout <= self.read_up_to)
    }

    pub(super) fn held_until(&self) -> Option<Instant> {
        match self.state {
            WakeState::HeldUntil(until) => Some(until),
            WakeState::AwakeBy(_) => None,
        }
    }

    /// `woken_at` is when something other than our own timer asked for this turn, if that is known.
    pub(super) fn on_awake(&mut self, now: Instant, woken_at: Option<Instant>) {
        if let WakeState::AwakeBy(timer) = self.state {
            let expected = timer.into_iter().chain(woken_at).min();
            self.state = match hold_after(now.duration_since(expected.unwrap_or(now))) {
                Duration::ZERO => WakeState::AwakeBy(Some(now)),
                hold => WakeState::HeldUntil(now + hold),
            };
        }
    }

    pub(super) fn on_sleep(&mut self, until: Option<Instant>) {
        if let WakeState::AwakeBy(expected) = &mut self.state {
            *expected = until;
        }
    }

    /// Notes that the port has been read to its end at some moment after `time`.
    pub(super) fn on_read_up_to(&mut self, time: Instant) {
        if self.held_until().is_none_or(|until| until <= time) {
            *self = Self::new(time);
        }
    }
}
