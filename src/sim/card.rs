//! The handle to a simulated card, and what it shows of the card.

use std::{
    fmt::{self, Write},
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use tokio::time::Instant;

use super::station::{CardId, Station};
use super::{Breach, Event, Network};
use crate::Address;

/// A simulated Wavecard. Made by [`Network::card`]; clones refer to the same card.
///
/// It serves one host at a time, and its state outlives each of them.
#[derive(Clone)]
pub struct Card {
    network: Network,
    id: CardId,
    address: Address,
}

impl Card {
    pub(super) fn new(network: Network, id: CardId, address: Address) -> Self {
        Self { network, id, address }
    }

    /// The card's radio address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// A parameter's present value in wire order, unless the card lacks it.
    pub fn parameter(&self, id: u8) -> Option<Bytes> {
        self.read(|station| station.settings.parameters.get(id))
    }

    /// The present baud rate.
    pub fn baud(&self) -> u32 {
        self.read(|station| station.settings.baud)
    }

    /// How many requests the card has transmitted by radio. Its own radio retries do not count, and
    /// a poll counts once.
    pub fn radio_requests(&self) -> u64 {
        self.read(|station| station.radio_requests)
    }

    /// The last 256 events, oldest first.
    pub fn history(&self) -> Vec<Event> {
        self.read(|station| station.log.recent.iter().cloned().collect())
    }

    /// Calls `observer` with every event from now on, in order.
    ///
    /// It runs on the network's task, so it must not block. It may use the network's handles.
    pub fn observe(&self, observer: impl FnMut(&Event) + Send + 'static) {
        self.change(|station, _| station.log.observers.push(Arc::new(Mutex::new(observer))));
    }

    /// The breaches of the protocol by this card's hosts: the first 256, oldest first.
    pub fn breaches(&self) -> Vec<Breach> {
        self.read(|station| station.checker.breaches().to_vec())
    }

    /// Checks that the hosts have kept to the protocol.
    ///
    /// # Panics
    ///
    /// If there was a breach. The message lists them, and the recent history.
    #[track_caller]
    pub fn assert_no_breach(&self) {
        let breaches = self.breaches();
        assert!(
            breaches.is_empty(),
            "the host of card {} broke the protocol:{}\nrecent history:{}",
            self.address,
            lines(&breaches),
            lines(&self.history())
        );
    }

    pub(super) fn read<T>(&self, read: impl FnOnce(&Station) -> T) -> T {
        self.network.shared().read(|world| read(&world.stations[self.id]))
    }

    pub(super) fn change<T>(&self, change: impl FnOnce(&mut Station, Instant) -> T) -> T {
        let shared = self.network.shared();
        shared.change(|world, now| world.update(self.id, |station| change(station, now)))
    }
}

fn lines(items: &[impl fmt::Display]) -> String {
    items.iter().fold(String::new(), |mut text, item| {
        let _ = write!(text, "\n  {item}");
        text
    })
}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Card").field("address", &self.address).finish_non_exhaustive()
    }
}
