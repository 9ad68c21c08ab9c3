//! How a card is set up before it starts.

use bytes::Bytes;

use super::Behaviour;
use crate::Address;

/// The settings that [`CardBuilder`](super::CardBuilder) collects.
#[derive(Debug, Clone)]
pub(super) struct Setup {
    pub(super) address: Address,
    pub(super) behaviour: Behaviour,
    pub(super) seed: u64,
    pub(super) baud: u32,
    pub(super) firmware: u16,
    pub(super) parameters: Vec<(u8, Bytes)>,
    pub(super) missing: Vec<u8>,
}
