//! What the planner asks of each target's script.
//!
//! A script decides what to ask one module, and the planner decides when, how and through which
//! gateway. A plain campaign is a script of one question.

use std::time::{Duration, SystemTime};

use bytes::Bytes;

use crate::{Address, Error, Reply, Route};

/// One request to one module. Targets whose next questions are equal can share a table.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Question {
    pub(crate) payload: Bytes,
    /// The byte with which the reply must start.
    pub(crate) reply_code: Option<u8>,
    /// The polling slot that the answer needs, if the module is slow to give it.
    pub(crate) slot: Option<Duration>,
    /// Whether the reply fits a slot, which one of several frames does not.
    pub(crate) fits_table: bool,
    /// Whether it is worth more than one try on each gateway.
    pub(crate) is_worth_retries: bool,
    /// How many questions are likely to follow. Those closest to their outcome go first.
    pub(crate) followed_by: u8,
    /// Where to ask, if the script and not the planner is to choose.
    pub(crate) way: Option<Way>,
    /// Whether `slot` is to be used even if it is shorter than the campaign's.
    pub(crate) is_slot_exact: bool,
}

/// A gateway, by its place among the campaign's, and the route from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Way {
    pub(crate) gateway: usize,
    pub(crate) route: Route,
}

impl Question {
    pub(crate) fn new(payload: Bytes) -> Self {
        Self {
            payload,
            reply_code: None,
            slot: None,
            fits_table: true,
            is_worth_retries: true,
            followed_by: 0,
            way: None,
            is_slot_exact: false,
        }
    }
}

/// A module's reply, and what a script may want to know of its way.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ReceivedReply {
    pub(crate) payload: Bytes,
    pub(crate) frames: Vec<Bytes>,
    /// The card that got it.
    pub(crate) card: Address,
    /// About when it was on the air. A table's replies reach the host only at its end.
    pub(crate) time: SystemTime,
    pub(crate) was_polled: bool,
}

impl ReceivedReply {
    pub(crate) fn new(reply: Reply, card: Address, time: SystemTime) -> Self {
        Self { payload: reply.payload, frames: reply.frames, card, time, was_polled: false }
    }

    pub(crate) fn into_reply(self, from: Address) -> Reply {
        Reply { from, payload: self.payload, frames: self.frames }
    }
}

pub(crate) type Answer = Result<ReceivedReply, Error>;

pub(crate) enum Next<T> {
    Ask(Question),
    Done(T),
}

pub(crate) trait Script {
    type Output;

    /// Takes the answer to the last question, or `None` at the start.
    ///
    /// An error is final: the planner has made its retries. A script must come to an end if all
    /// its questions fail, since that is how a campaign stops.
    fn advance(&mut self, answer: Option<Answer>) -> Next<Self::Output>;

    fn is_success(output: &Self::Output) -> bool;
}

/// The script of one question.
impl Script for Question {
    type Output = Answer;

    fn advance(&mut self, answer: Option<Answer>) -> Next<Answer> {
        answer.map_or_else(|| Next::Ask(self.clone()), Next::Done)
    }

    fn is_success(answer: &Answer) -> bool {
        answer.is_ok()
    }
}
