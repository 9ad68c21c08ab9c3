//! Matching the card's ACKs and responses with our sends, to find those that answer someone else.
//!
//! The card gives each send at most one ACK and one response, in order. An extra ACK or an extra
//! response alone may be a duplicate. An extra ACK followed by a response that we did not ask for
//! means that another host is talking to the card.

use std::collections::VecDeque;

use super::Novelty;
use crate::protocol::{Command, Frame};

/// The limit on remembered sends. It is more than a card can buffer while its radio is busy.
const MAX_SENDS: usize = 256;

#[derive(Debug)]
struct Send {
    response: Option<Command>,
    /// Whether any ACK has arrived since this send.
    acknowledged: bool,
}

/// Which of our sends an ACK is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum AckFor {
    Latest,
    /// Some send has had no ACK yet, so it is not certain which.
    Unknown,
    Nothing,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum UnexplainedAck {
    #[default]
    None,
    JustNow,
    Earlier,
}

#[derive(Debug, Default)]
pub(super) struct Outstanding {
    sends: VecDeque<Send>,
    acks_due: usize,
    unexplained_ack: UnexplainedAck,
}

impl Outstanding {
    pub(super) fn on_sent(&mut self, request: Command) {
        self.sends.drain(..self.sends.len().saturating_sub(MAX_SENDS - 1));
        self.sends.push_back(Send { response: request.response(), acknowledged: false });
        self.acks_due = MAX_SENDS.min(self.acks_due + 1);
    }

    pub(super) fn on_ack(&mut self) -> AckFor {
        self.sends.iter_mut().for_each(|send| send.acknowledged = true);
        let Some(left) = self.acks_due.checked_sub(1) else {
            self.unexplained_ack = UnexplainedAck::JustNow;
            return AckFor::Nothing;
        };
        self.acks_due = left;
        if left == 0 { AckFor::Latest } else { AckFor::Unknown }
    }

    /// Whether any request other than a probe may still get its response.
    pub(super) fn has_request(&self) -> bool {
        self.sends.iter().any(|send| send.response != Some(Command::RES_FIRMWARE_VERSION))
    }

    /// Takes any data frame, and returns whether it is the response to another host's request.
    pub(super) fn on_data(&mut self, frame: &Frame, novelty: Novelty) -> bool {
        let ack = self.unexplained_ack;
        if ack == UnexplainedAck::JustNow {
            self.unexplained_ack = UnexplainedAck::Earlier;
        }
        let is_response = frame.command().is_known_response() && !frame.data().is_empty();
        if novelty == Novelty::Repeat {
            // Two hosts that ask the same thing get equal responses, each after an ACK of its own.
            return is_response && ack == UnexplainedAck::JustNow && self.sends.is_empty();
        }
        !self.remove_answered(frame.command()) && is_response && ack != UnexplainedAck::None
    }

    /// Removes the send that `response` answers, and the earlier ones, which were lost. Returns
    /// whether there was such a send.
    fn remove_answered(&mut self, response: Command) -> bool {
        let Some(place) = self.sends.iter().position(|send| send.response == Some(response)) else {
            return false;
        };
        if self.sends.drain(..=place).next_back().is_some_and(|send| send.acknowledged) {
            self.acks_due = self.acks_due.min(self.sends.len());
        }
        // A probe follows each unexplained ACK, and nothing older can come after its answer.
        if response == Command::RES_FIRMWARE_VERSION {
            self.unexplained_ack = UnexplainedAck::None;
        }
        true
    }
}
