//! The interface between the planner and each target's script.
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
    /// Whether the reply fits in a polling slot. A multiframe reply does not.
    pub(crate) fits_table: bool,
    /// Whether it is worth more than one try on each gateway.
    pub(crate) is_worth_retries: bool,
    /// How many questions are likely to follow this one. The planner prefers targets with few left.
    pub(crate) followed_by: u8,
    /// The gateway and route to use, if the script chooses them instead of the planner.
    pub(crate) way: Option<Way>,
    /// Whether `slot` is to be used even if it is shorter than the campaign's.
    pub(crate) is_slot_exact: bool,
}

/// One way to reach a module: the index of a gateway in the campaign's list, and a route from it.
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

/// A module's reply, with where, when and how it was received.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ReceivedReply {
    pub(crate) payload: Bytes,
    pub(crate) frames: Vec<Bytes>,
    /// The card that received it.
    pub(crate) card: Address,
    /// The estimated time at which it was sent. The time of arrival would not do, because a table's
    /// replies all reach the host when the table ends.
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
    /// An error is final, because the planner has already made its retries. A script must end if
    /// all its questions fail, because a campaign is stopped by failing every further question.
    fn advance(&mut self, answer: Option<Answer>) -> Next<Self::Output>;

    fn is_success(output: &Self::Output) -> bool;
}

/// A question is itself a script, which asks once and returns the answer.
impl Script for Question {
    type Output = Answer;

    fn advance(&mut self, answer: Option<Answer>) -> Next<Answer> {
        answer.map_or_else(|| Next::Ask(self.clone()), Next::Done)
    }

    fn is_success(answer: &Answer) -> bool {
        answer.is_ok()
    }
}
