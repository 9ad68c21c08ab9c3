//! What a module's script is asked.

use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::identity::Identity;
use super::{Response, Speaker};
use crate::{Address, Route};

pub(super) type Script = Arc<Mutex<dyn FnMut(&Request) -> Response + Send>>;

/// How a [`Request`] was sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Point to point, with a reply window.
    Exchange,
    /// Point to point, without a reply window. The script's response is dropped.
    Message,
    /// In a polling slot.
    Poll,
    /// As a broadcast to all modules or to a group. The response is dropped if the card does not
    /// collect replies.
    Broadcast,
}

/// A radio frame that a module received.
#[derive(Debug, Clone)]
pub struct Request {
    pub(super) payload: Bytes,
    pub(super) sender: Address,
    pub(super) mode: Mode,
    pub(super) route: Route,
    pub(super) speaker: Speaker,
    /// The identity of the module that received the request.
    pub(super) identity: Identity,
}

impl Request {
    /// The application's bytes.
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// The address of the card that sent it.
    pub fn sender(&self) -> Address {
        self.sender
    }

    /// How it was sent.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The repeaters that it came through, first hop first.
    pub fn route(&self) -> Route {
        self.route
    }

    /// A handle with which this module can send unsolicited frames to the sender later.
    pub fn speaker(&self) -> Speaker {
        self.speaker.clone()
    }

    /// The standard reply to payload `20` (the module's type, and the level at which it heard the
    /// request) or `28` (its firmware version). Any other payload gives [`Response::none`].
    pub fn identity(&self) -> Response {
        self.identity.answer_service(&self.payload)
    }
}
