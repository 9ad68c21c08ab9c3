//! What the dispatcher knows of the card, and what it owes it.

use crate::exchange::{Exchange, Timing};
use crate::protocol::param::{self, Config, Entry, Key, Parameter};
use crate::protocol::{Address, BaudRate, Command, Firmware, PhyMode};

/// The card behind a client, as start-up and later writes have shown it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CardInfo {
    /// Its radio address.
    pub address: Address,
    /// Its firmware.
    pub firmware: Firmware,
    /// The serial rate. Behind a bridge this is only what the builder was told.
    pub baud: BaudRate,
    /// The parameters from which the client takes its deadlines.
    pub timing: Timing,
    /// Whether it puts the parameter's number before the value that it returns.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) echoes_parameter_ids: bool,
}

impl CardInfo {
    pub(super) fn unknown(baud: BaudRate) -> Self {
        Self {
            address: Address::new([0; 6]),
            firmware: Firmware { version: 0, phy_mode: PhyMode::new(0) },
            baud,
            timing: Timing::of(&Config::new()),
            echoes_parameter_ids: false,
        }
    }
}

/// The parameters that the dispatcher relies on, with their factory values where the manuals agree.
///
/// Neighbours differ in their usual values, because an answer that equals the one before it costs
/// a probe to confirm.
pub(super) const TRACKED: [(Key, Option<&[u8]>); 9] = [
    (param::ExchangeStatus::KEY, Some(&[0x00])),
    (param::WakeupLength::KEY, Some(&[0x4C, 0x04])),
    (param::WakeupType::KEY, Some(&[0x00])),
    (param::PollingTime::KEY, Some(&[0x0A])),
    (param::RelayRouteStatus::KEY, Some(&[0x00])),
    (param::RadioUserTimeout::KEY, Some(&[0x14])),
    (param::RadioAcknowledge::KEY, None),
    (param::BroadcastTimeout::KEY, Some(&[0x3C])),
    (param::GroupNumber::KEY, Some(&[0x00])),
];

fn is_tracked(key: Key) -> bool {
    TRACKED.iter().any(|&(tracked, _)| tracked == key)
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum RouteState {
    #[default]
    Clear,
    /// Written on purpose, so it stays until a radio request is due.
    Kept,
    /// Left by a request that did not use it up.
    Stray,
}

#[derive(Debug, Default)]
pub(super) struct Card {
    pub(super) known: Config,
    pub(super) route: RouteState,
    /// The values to put back after a request that overrode them.
    pub(super) borrowed: Vec<Entry>,
    /// Tracked parameters that a caller has written, to be read again.
    pub(super) stale: Vec<Key>,
    /// A missing end marker may mean that the card has been reset.
    pub(super) may_be_reset: bool,
}

impl Card {
    pub(super) fn remember(&mut self, entry: Entry) {
        if is_tracked(entry.key()) {
            // A configuration refuses only addresses and routes, which are not tracked.
            drop(self.known.insert(entry));
        }
    }

    pub(super) fn note_write(&mut self, key: Key) {
        if key == param::RelayRoute::KEY {
            self.route = RouteState::Kept;
        } else if is_tracked(key) {
            self.stale.push(key);
        }
    }

    /// Only for these two requests does the manual say that the card forgets the route by itself.
    pub(super) fn note_route_use(&mut self, exchange: &Exchange) {
        let command = exchange.request().command();
        let clears = matches!(command, Command::REQ_SEND_FRAME | Command::REQ_SEND_MESSAGE);
        if clears && exchange.was_taken() {
            self.route = RouteState::Clear;
        }
    }

    /// A value that a reset would change.
    pub(super) fn witness(&self) -> Option<&Entry> {
        TRACKED.iter().find_map(|&(key, factory)| {
            let factory = factory?;
            self.known.entry(key).filter(|entry| entry.as_bytes() != factory)
        })
    }
}

/// The serial rates at which the card may be found, the likeliest first.
#[derive(Debug)]
pub(super) struct Rates(Vec<BaudRate>);

impl Rates {
    pub(super) fn new(configured: BaudRate, detect: bool) -> Self {
        let mut rates = Self(if detect { BaudRate::ALL.into() } else { Vec::new() });
        rates.prefer(configured);
        rates
    }

    pub(super) fn all(&self) -> &[BaudRate] {
        &self.0
    }

    pub(super) fn best(&self) -> BaudRate {
        self.0[0]
    }

    /// Earlier rates stay on the list, since a reset may bring one back.
    pub(super) fn prefer(&mut self, rate: BaudRate) {
        self.0.retain(|&other| other != rate);
        self.0.insert(0, rate);
    }

    pub(super) fn add(&mut self, rate: Option<BaudRate>) {
        let new = rate.filter(|rate| !self.0.contains(rate));
        self.0.extend(new);
    }
}
