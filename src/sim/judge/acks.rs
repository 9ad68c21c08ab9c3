//! The ACKs that the host owes.

use std::collections::VecDeque;

use tokio::time::Instant;

use crate::Frame;
use crate::sim::BreachKind;
use crate::sim::timing::{ACK_GAP, ACK_TIMEOUT};

struct Debt {
    since: Instant,
    frame: Frame,
    read: bool,
}

#[derive(Default)]
pub(super) struct Acks {
    /// Frames that the host must acknowledge, oldest first.
    owed: VecDeque<Debt>,
    /// How many more it may acknowledge: those it is excused from, and those already overdue.
    allowed: usize,
}

impl Acks {
    pub(super) fn owe(&mut self, now: Instant, frame: Frame, binding: bool) {
        if binding {
            self.owed.push_back(Debt { since: now, frame, read: false });
        } else {
            self.allowed += 1;
        }
    }

    /// An ACK names no frame, so it is counted in the way that is best for the host.
    pub(super) fn pay(&mut self, now: Instant) -> Result<(), (BreachKind, Option<Frame>)> {
        if self.owed.front().is_some_and(|debt| now - debt.since >= ACK_GAP) {
            self.owed.pop_front();
        } else if self.allowed > 0 {
            self.allowed -= 1;
        } else {
            return Err(match self.owed.pop_front() {
                Some(debt) => (BreachKind::EarlyAck, Some(debt.frame)),
                None => (BreachKind::AckOfNothing, None),
            });
        }
        Ok(())
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.owed.front().map(|debt| debt.since + ACK_TIMEOUT)
    }

    /// Stops waiting for the oldest ACK, and returns its frame.
    pub(super) fn write_off(&mut self) -> Option<Frame> {
        self.allowed += 1;
        self.owed.pop_front().map(|debt| debt.frame)
    }

    pub(super) fn excuse(&mut self) {
        self.allowed += self.owed.drain(..).count();
    }

    pub(super) fn mark_read(&mut self) {
        self.owed.iter_mut().for_each(|debt| debt.read = true);
    }

    pub(super) fn read_but_owed(&self) -> Option<&Frame> {
        self.owed.front().filter(|debt| debt.read).map(|debt| &debt.frame)
    }
}
