//! Counting the numbered frames of a multiframe reply or of the replies to a broadcast.

use super::Failure;
use super::mode::Verdict;
use crate::protocol::indication::BatchPart;

#[derive(Debug, Default)]
pub(super) struct Batch {
    /// The total, and the index of the latest frame.
    position: Option<(u8, u8)>,
    received: usize,
}

impl Batch {
    pub(super) fn has_started(&self) -> bool {
        self.position.is_some()
    }

    pub(super) fn offer(&mut self, part: &BatchPart) -> Verdict {
        // Indexes count down, so any other frame is a duplicate or belongs to another batch.
        if self.position.is_some_and(|(total, index)| part.total != total || part.index >= index) {
            return Verdict::Unrelated;
        }
        self.position = Some((part.total, part.index));
        self.received += 1;
        if part.index == 1 { Verdict::Done(self.outcome()) } else { Verdict::More }
    }

    pub(super) fn outcome(&self) -> Result<(), Failure> {
        let total = self.position.map_or(0, |(total, _)| total.into());
        if self.received == total {
            Ok(())
        } else {
            Err(Failure::Gap { received: self.received, total })
        }
    }
}
