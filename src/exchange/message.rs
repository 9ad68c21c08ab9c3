//! Sends that await no reply: a message, a broadcast message, or the answer to a broadcast.

use std::time::Duration;

use super::mode::{Mode, Verdict};
use super::{Failure, Timing};
use crate::protocol::indication::{Indication, Silence};
use crate::protocol::{Command, Target};

#[derive(Debug)]
pub(super) struct Message {
    command: Command,
    target: Target,
    expects_marker: bool,
    radio_acknowledge: bool,
}

impl Message {
    pub(super) fn new(command: Command, target: Target, timing: &Timing) -> Self {
        Self {
            command,
            target,
            expects_marker: timing.marks_end_of_message(),
            radio_acknowledge: timing.radio_acknowledge,
        }
    }
}

impl Mode for Message {
    fn offer(&mut self, indication: &Indication) -> Verdict {
        match indication {
            Indication::EndOfMessage => Verdict::Done(Ok(())),
            // Without radio ACKs the card cannot know who heard the message. By one page of the
            // manual it then reports that no reply came, though none was wanted.
            Indication::ReceptionError(silence)
                if self.command == Command::REQ_SEND_MESSAGE
                    && !self.radio_acknowledge
                    && *silence != Silence::NoAcknowledgement =>
            {
                Verdict::Done(Ok(()))
            }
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
            // The manual does not say how long the card waits for a free channel, but an answer is
            // useless once the broadcast window has passed.
            Command::REQ_SEND_BROADCAST_RESPONSE => timing.first_hop() + timing.broadcast_window,
            Command::REQ_SEND_MESSAGE if self.expects_marker && !self.radio_acknowledge => {
                timing.first_hop() + timing.reply_window
            }
            _ => timing.first_hop(),
        }
    }

    fn overrun(&self, timing: &Timing) -> Duration {
        timing.round_trip(self.target.route()) - timing.first_hop()
    }
}
