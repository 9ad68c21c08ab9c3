//! Received radio frames, in the forms that callers and subscribers get.

use bytes::Bytes;

#[cfg(feature = "serde")]
use super::serde_text::{self, payload};
use super::{Address, Route, Target};

/// A module's answer to a request or to a broadcast.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Reply {
    /// The module that answered.
    pub from: Address,
    /// The whole answer: all of [`frames`](Self::frames), one after another.
    #[cfg_attr(feature = "serde", serde(with = "payload"))]
    pub payload: Bytes,
    /// The payload of each radio frame, in order. Only a multiframe reply has more than one.
    #[cfg_attr(feature = "serde", serde(with = "serde_text::payloads"))]
    pub frames: Vec<Bytes>,
}

impl Reply {
    pub(crate) fn new(from: Address, frames: Vec<Bytes>) -> Self {
        let payload = match &frames[..] {
            [only] => only.clone(),
            several => several.concat().into(),
        };
        Self { from, payload, frames }
    }
}

/// The replies to a broadcast. There are none if nobody answered.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct BroadcastReplies {
    /// The replies, in the order in which the card delivered them.
    pub replies: Vec<Reply>,
    /// More than 255 modules answered, and the card kept only the first 255.
    pub truncated: bool,
}

/// A radio frame that no caller took: an alarm, another card's request, or a late reply.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ReceivedFrame {
    /// The sender.
    pub from: Address,
    /// The repeaters that it passed, the sender's nearest first. A card before firmware 2.00 (4.00
    /// for a 500 mW card) does not report them.
    pub via: Route,
    /// What the sender said.
    #[cfg_attr(feature = "serde", serde(with = "payload"))]
    pub payload: Bytes,
    /// The card sent the same bytes a moment ago, so it has probably only missed our ACK.
    pub repeat: bool,
}

impl ReceivedFrame {
    /// The sender, and the way back to it.
    pub fn return_target(&self) -> Target {
        Target::new(self.from, self.via.reversed())
    }
}

/// Another card's broadcast. Only the client can construct this type, so only a broadcast that was
/// really received can be answered.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ReceivedBroadcast {
    /// The broadcaster.
    pub from: Address,
    /// What it said. Nothing shows whether it awaits replies.
    #[cfg_attr(feature = "serde", serde(with = "payload"))]
    pub payload: Bytes,
    /// As [`ReceivedFrame::repeat`].
    pub repeat: bool,
    /// A copy of `from` that callers cannot change.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) answer_to: Address,
}

/// The card's report on one entry of a polling table.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PollReport {
    /// The polled module.
    pub address: Address,
    /// What came in its slot, if anything did.
    #[cfg_attr(feature = "serde", serde(with = "serde_text::optional_payload"))]
    pub payload: Option<Bytes>,
}
