//! Frame exchange: one request, and one reply of one or more frames.

use std::time::Duration;

use super::batch::Batch;
use super::mode::{Filter, Mode, Verdict};
use super::{Failure, Timing};
use crate::protocol::Target;
use crate::protocol::indication::{Indication, Silence};

#[derive(Debug)]
pub(super) struct FrameExchange {
    target: Target,
    filter: Option<Filter>,
    transfer_limit: Duration,
    multiframe: Batch,
}

impl FrameExchange {
    pub(super) fn new(target: Target, filter: Option<Filter>, transfer_limit: Duration) -> Self {
        Self { target, filter, transfer_limit, multiframe: Batch::default() }
    }

    fn is_direct(&self) -> bool {
        self.target.route().is_direct()
    }

    fn failure(&self, silence: Silence) -> Result<(), Failure> {
        self.multiframe.outcome()?;
        Err(Failure::silent(self.target, silence))
    }
}

impl Mode for FrameExchange {
    fn offer(&mut self, indication: &Indication) -> Verdict {
        let module = self.target.address();
        match indication {
            Indication::Received { from, via, payload }
                if *from == module
                    && (via.is_direct() || !self.is_direct())
                    && !self.multiframe.has_started()
                    && self.filter.as_ref().is_none_or(|filter| filter.accepts(payload)) =>
            {
                Verdict::Done(Ok(()))
            }
            Indication::Multiframe(part) if part.from == module => {
                match self.multiframe.offer(part) {
                    Verdict::Done(Ok(())) if part.truncated => {
                        Verdict::Done(Err(Failure::Overflow))
                    }
                    verdict => verdict,
                }
            }
            Indication::ReceptionError(silence) => Verdict::Done(self.failure(*silence)),
            _ => Verdict::Unrelated,
        }
    }

    fn without_marker(&self) -> Result<(), Failure> {
        self.failure(Silence::Unspecified)
    }

    fn deadline(&self, timing: &Timing) -> Duration {
        timing.round_trip(self.target.route())
    }

    /// The card receives a whole multiframe transfer before it passes any of it to the host. Such
    /// transfers do not go through repeaters.
    fn overrun(&self, _timing: &Timing) -> Duration {
        if self.is_direct() { self.transfer_limit } else { Duration::ZERO }
    }
}
