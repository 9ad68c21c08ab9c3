//! What travels through the air.

use bytes::Bytes;

use super::Response;
use super::job::Kind;
use super::station::CardId;
use crate::{Address, Route};

/// A radio event that is scheduled for a later time.
pub(super) enum Signal {
    /// A card's frame reaches its recipient.
    Call(Call),
    /// A reply begins.
    Answer(Answer),
    Unsolicited(CardId, UnsolicitedFrame),
    Periodic {
        from: Address,
        payload: Bytes,
    },
}

/// An unsolicited frame from a module.
pub(super) struct UnsolicitedFrame {
    pub(super) from: Address,
    /// A route from the card to the module, which the frame travels in reverse. `None` means the
    /// module's usual route.
    pub(super) route: Option<Route>,
    pub(super) payload: Bytes,
}

/// A card's frame to one recipient.
pub(super) struct Call {
    pub(super) to: Address,
    pub(super) route: Route,
    pub(super) payload: Bytes,
    pub(super) card: CardId,
    /// The sequence number of the card's exchange, which is used to recognise a late reply.
    pub(super) exchange: u64,
    pub(super) kind: Kind,
}

/// A reply on its way to a card.
pub(super) struct Answer {
    pub(super) card: CardId,
    /// The sequence number of the exchange that it answers. This is `None` for a reply from another
    /// card's host, which cannot name one, and it then matches any exchange.
    pub(super) exchange: Option<u64>,
    /// The kind of request that it answers.
    pub(super) kind: Kind,
    pub(super) from: Address,
    /// The repeaters, in the order in which the reply passes them.
    pub(super) route: Route,
    pub(super) response: Response,
}
