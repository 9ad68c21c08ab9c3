//! Getting one request acknowledged.

use std::time::Instant;

use crate::protocol::{Command, Frame};

/// Why the card never acknowledged a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undelivered {
    /// It answered every send with ERROR.
    Unsupported,
    /// It answered every send with NAK, or some with NAK and the rest with ERROR.
    NotUnderstood,
    /// At least one send got no answer, so the card may have run it.
    Unanswered,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Due {
    Now,
    AfterGap { since: Instant },
    AckBy(Instant),
}

#[derive(Debug)]
pub(super) struct Delivery {
    request: Frame,
    due: Due,
    resends_left: u8,
    got_nak: bool,
    timed_out: bool,
}

impl Delivery {
    pub(super) fn new(request: Frame, resends: u8) -> Self {
        Self { request, due: Due::Now, resends_left: resends, got_nak: false, timed_out: false }
    }

    pub(super) fn request(&self) -> &Frame {
        &self.request
    }

    pub(super) fn due(&self) -> Due {
        self.due
    }

    pub(super) fn on_sent(&mut self, ack_by: Instant) {
        self.due = Due::AckBy(ack_by);
    }

    /// Returns whether a send still awaits its ACK.
    pub(super) fn stop_resending(&mut self) -> bool {
        self.resends_left = 0;
        matches!(self.due, Due::AckBy(_))
    }

    pub(super) fn on_rejection(&mut self, rejection: Command, now: Instant) -> Option<Undelivered> {
        let Due::AckBy(_) = self.due else { return None };
        self.got_nak |= rejection == Command::NAK;
        self.retry(now)
    }

    pub(super) fn on_time(&mut self, now: Instant) -> Option<Undelivered> {
        match self.due {
            Due::AckBy(limit) if limit <= now => {
                self.timed_out = true;
                self.retry(now)
            }
            _ => None,
        }
    }

    fn retry(&mut self, now: Instant) -> Option<Undelivered> {
        let Some(left) = self.resends_left.checked_sub(1) else { return Some(self.failure()) };
        self.resends_left = left;
        self.due = Due::AfterGap { since: now };
        None
    }

    fn failure(&self) -> Undelivered {
        match (self.timed_out, self.got_nak) {
            (false, false) => Undelivered::Unsupported,
            (false, true) => Undelivered::NotUnderstood,
            (true, _) => Undelivered::Unanswered,
        }
    }
}
