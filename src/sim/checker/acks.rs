//! Tracks which frames the host has yet to acknowledge.

use std::collections::VecDeque;

use tokio::time::Instant;

use crate::Frame;
use crate::sim::BreachKind;
use crate::sim::timing::{ACK_GAP, ACK_TIMEOUT};

struct PendingAck {
    since: Instant,
    frame: Frame,
    read: bool,
}

#[derive(Default)]
pub(super) struct Acks {
    /// Frames that the host must acknowledge, oldest first.
    owed: VecDeque<PendingAck>,
    /// How many further ACKs the host may send without a breach: one for each frame that it need
    /// not acknowledge, and one for each whose ACK is already overdue.
    optional: usize,
}

impl Acks {
    pub(super) fn expect_ack(&mut self, now: Instant, frame: Frame, required: bool) {
        if required {
            self.owed.push_back(PendingAck { since: now, frame, read: false });
        } else {
            self.optional += 1;
        }
    }

    /// Records an ACK from the host. An ACK does not say which frame it is for, so it is matched in
    /// the way that favours the host.
    pub(super) fn record_ack(&mut self, now: Instant) -> Result<(), (BreachKind, Option<Frame>)> {
        if self.owed.front().is_some_and(|pending| now - pending.since >= ACK_GAP) {
            self.owed.pop_front();
        } else if self.optional > 0 {
            self.optional -= 1;
        } else {
            return Err(match self.owed.pop_front() {
                Some(pending) => (BreachKind::EarlyAck, Some(pending.frame)),
                None => (BreachKind::AckOfNothing, None),
            });
        }
        Ok(())
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.owed.front().map(|pending| pending.since + ACK_TIMEOUT)
    }

    /// Stops waiting for the oldest ACK, and returns its frame.
    pub(super) fn expire_oldest(&mut self) -> Option<Frame> {
        self.optional += 1;
        self.owed.pop_front().map(|pending| pending.frame)
    }

    pub(super) fn make_all_optional(&mut self) {
        self.optional += self.owed.drain(..).count();
    }

    pub(super) fn mark_read(&mut self) {
        self.owed.iter_mut().for_each(|pending| pending.read = true);
    }

    pub(super) fn read_but_owed(&self) -> Option<&Frame> {
        self.owed.front().filter(|pending| pending.read).map(|pending| &pending.frame)
    }
}
