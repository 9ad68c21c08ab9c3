//! Questions that the remote radio answers by itself: service requests and RSSI.

use std::time::Duration;

use super::mode::{Mode, Verdict};
use super::{Failure, Timing};
use crate::protocol::Target;
use crate::protocol::indication::{Indication, Silence};
use crate::protocol::request::SERVICE_RESPONSE_BIT;

#[derive(Debug)]
pub(super) struct Service {
    target: Target,
    /// `None` for RSSI, whose answer is the RES frame itself.
    response: Option<u8>,
}

impl Service {
    pub(super) fn new(target: Target, request: Option<u8>) -> Self {
        Self { target, response: request.map(|kind| kind | SERVICE_RESPONSE_BIT) }
    }
}

impl Mode for Service {
    fn offer(&mut self, indication: &Indication) -> Verdict {
        match indication {
            Indication::Service { from, kind, .. }
                if *from == self.target.address() && Some(*kind) == self.response =>
            {
                Verdict::Done(Ok(()))
            }
            Indication::ReceptionError(silence) => {
                Verdict::Done(Err(Failure::silent(self.target, *silence)))
            }
            _ => Verdict::Unrelated,
        }
    }

    fn without_marker(&self) -> Result<(), Failure> {
        Err(Failure::silent(self.target, Silence::Unspecified))
    }

    fn deadline(&self, timing: &Timing) -> Duration {
        timing.round_trip(self.target.route())
    }
}
