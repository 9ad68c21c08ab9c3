//! A broadcast that collects replies. Nothing marks the end of one that nobody answers.

use std::time::Duration;

use super::batch::Batch;
use super::mode::{Mode, Verdict};
use super::{Failure, Timing};
use crate::protocol::indication::Indication;

#[derive(Debug, Default)]
pub(super) struct Broadcast {
    replies: Batch,
}

impl Mode for Broadcast {
    fn offer(&mut self, indication: &Indication) -> Verdict {
        match indication {
            Indication::BroadcastReply(part) => self.replies.offer(part),
            Indication::ReceptionError(_) => Verdict::ProbablyOver,
            _ => Verdict::Unrelated,
        }
    }

    fn without_marker(&self) -> Result<(), Failure> {
        self.replies.outcome()
    }

    fn deadline(&self, timing: &Timing) -> Duration {
        timing.unanswered_broadcast()
    }

    fn overrun(&self, timing: &Timing) -> Duration {
        timing.longest_collection()
    }
}
