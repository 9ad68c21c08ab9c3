//! Sends that await no reply: a message, a broadcast message, or the answer to a broadcast.

use std::time::Duration;

use super::mode::{Mode, Verdict};
use super::{Failure, Timing};
use crate::protocol::indication::Indication;
use crate::protocol::{Command, Target};

#[derive(Debug)]
pub(super) struct Message {
    command: Command,
    target: Target,
    expects_marker: bool,
}

impl Message {
    pub(super) fn new(command: Command, target: Target, timing: &Timing) -> Self {
        Self { command, target, expects_marker: timing.marks_end_of_message() }
    }
}

impl Mode for Message {
    fn offer(&mut self, indication: &Indication) -> Verdict {
        match indication {
            Indication::EndOfMessage => Verdict::Done(Ok(())),
            Indication::ReceptionError(silence)
                if self.command != Command::REQ_SEND_BROADCAST_MESSAGE =>
            {
                Verdict::Done(Err(Failure::silent(self.target, *silence)))
            }
            _ => Verdict::Unrelated,
        }
    }

    fn without_marker(&self) -> Result<(), Failure> {
        if self.expects_marker { Err(Failure::Lost(self.command)) } else { Ok(()) }
    }

    fn deadline(&self, timing: &Timing) -> Duration {
        match self.command {
            // The wait for a free channel is not documented, but is useless beyond this window.
            Command::REQ_SEND_BROADCAST_RESPONSE => timing.first_hop() + timing.broadcast_window,
            _ => timing.first_hop(),
        }
    }

    fn overrun(&self, timing: &Timing) -> Duration {
        timing.round_trip(self.target.route()) - timing.first_hop()
    }
}
