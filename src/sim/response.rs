//! What a module answers.

use std::time::Duration;

use bytes::Bytes;

/// A module's answer to a [`Request`](super::Request).
///
/// A frame that is too long for its route is lost, and recorded as such.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Response {
    pub(super) frames: Vec<Bytes>,
    pub(super) multiframe: bool,
    pub(super) delay: Duration,
}

impl Response {
    /// No reply. The module still sends its radio ACK.
    pub fn none() -> Self {
        Self::default()
    }

    /// A reply of one frame.
    pub fn frame(payload: impl AsRef<[u8]>) -> Self {
        Self { frames: vec![Bytes::copy_from_slice(payload.as_ref())], ..Self::none() }
    }

    /// A reply that the card delivers as a series of RECEIVED_MULTIFRAME frames.
    ///
    /// The protocol allows that only in a direct [`Mode::Exchange`](super::Mode::Exchange). Elsewhere the reply is lost.
    pub fn multiframe(payloads: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let frames = payloads.into_iter().map(|each| Bytes::copy_from_slice(each.as_ref()));
        Self { frames: frames.collect(), multiframe: true, ..Self::none() }
    }

    /// Makes the module take this much longer than usual to reply.
    ///
    /// A delay beyond RADIO_USER_TIMEOUT, POLLING_TIME or BCST_RECEPTION_TIMEOUT makes the reply
    /// late. It is then lost, unless [`LateReplyDelivered`](super::Switch::LateReplyDelivered) is
    /// on.
    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }
}
