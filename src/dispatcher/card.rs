//! What the dispatcher knows about the card, and which settings it still has to restore.
//!
//! A job *borrows* a setting when it changes it for one request. The card's *own* value is written
//! back afterwards.

use crate::exchange::{Ending, Exchange, Timing};
use crate::protocol::param::{self, Config, Entry, Key, Parameter};
use crate::protocol::{Address, BaudRate, Command, Firmware, PhyMode, Route};

/// The card behind a client, as start-up and later writes have shown it.
///
/// These are the card's own settings, never values that a call has set temporarily.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CardInfo {
    /// Its radio address.
    pub address: Address,
    /// Its firmware. The physical mode here is the one last written, or else the one that comes
    /// with the version, which may be the factory's. Read [`PhyConfig`](param::PhyConfig) to be
    /// sure.
    pub firmware: Firmware,
    /// The serial rate. Behind a bridge this is only what the builder was told.
    pub baud: BaudRate,
    /// The parameters from which the client takes its deadlines.
    pub timing: Timing,
    /// Its GROUP_NUMBER. Unless that is 0, a poll that names no [group](crate::Call::group) wakes
    /// only the members of this one.
    #[cfg_attr(feature = "serde", serde(default))]
    pub group: u8,
    /// Whether it puts the parameter's number before the value that it returns.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) echoes_parameter_ids: bool,
}

impl CardInfo {
    pub(crate) fn unknown(baud: BaudRate) -> Self {
        Self {
            address: Address::new([0; 6]),
            firmware: Firmware { version: 0, phy_mode: PhyMode::new(0) },
            baud,
            timing: Timing::of(&Config::new()),
            group: 0,
            echoes_parameter_ids: false,
        }
    }
}

/// The parameters that the dispatcher relies on, with their factory values where the manuals agree.
///
/// Start-up reads them in this order. Adjacent entries usually have different values, because a
/// response that equals the previous one takes a probe to confirm.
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

/// What the card's RELAY_ROUTE parameter holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum RouteState {
    #[default]
    Clear,
    /// A route that a caller wrote, or that is not to be cleared. Each radio request overwrites it
    /// first.
    Kept,
    /// A route that was written for a request which did not consume it. It has to be cleared.
    Leftover,
}

#[derive(Debug, Default)]
pub(super) struct Card {
    /// The card's own settings. A job's temporary values are never stored here.
    own: Config,
    /// The parameters that may hold a job's value instead of the card's own.
    borrowed: Vec<Key>,
    pub(super) route: RouteState,
    /// Tracked parameters that may have changed, to be read again.
    pub(super) stale: Vec<Key>,
    /// A missing end marker may mean that the card has been reset.
    pub(super) may_be_reset: bool,
}

impl Card {
    pub(super) fn remember(&mut self, entry: Entry) {
        if is_tracked(entry.key()) {
            // A configuration refuses only addresses and routes, which are not tracked.
            drop(self.own.insert(entry));
        }
    }

    pub(super) fn has(&self, key: Key) -> bool {
        self.own.entry(key).is_some()
    }

    pub(super) fn has_own_value(&self, entry: &Entry) -> bool {
        self.own.entry(entry.key()) == Some(entry)
    }

    pub(super) fn group(&self) -> u8 {
        self.own.get(param::GroupNumber).unwrap_or_default()
    }

    /// The timing while a job's `overrides` take the place of the card's own settings.
    pub(super) fn timing_with(&self, overrides: &[Entry]) -> Timing {
        if overrides.is_empty() {
            return Timing::of(&self.own);
        }
        let mut settings = self.own.clone();
        overrides.iter().for_each(|entry| drop(settings.insert(entry.clone())));
        Timing::of(&settings)
    }

    /// Notes that a job is about to write `key`, in case it is one of the card's own settings.
    pub(super) fn borrow(&mut self, key: Key) {
        self.borrowed.extend(self.has(key).then_some(key));
    }

    pub(super) fn has_borrowed(&self) -> bool {
        !self.borrowed.is_empty()
    }

    /// The writes that would undo what jobs have left on the card.
    pub(super) fn pending_restores(&self) -> Vec<Entry> {
        let route = (self.route == RouteState::Leftover).then_some(Route::DIRECT);
        let route = route.and_then(|direct| Entry::new(param::RelayRoute, direct).ok());
        let settings = self.borrowed.iter().rev().filter_map(|&key| self.own.entry(key).cloned());
        route.into_iter().chain(settings).collect()
    }

    /// Marks `key` as no longer waiting to be restored. If the card refused to take the old value
    /// back, the value that it holds counts as its own.
    pub(super) fn finish_restoring(&mut self, key: Key, is_back: bool) {
        self.borrowed.retain(|&other| other != key);
        if !is_back {
            self.note_write(key);
        } else if key == param::RelayRoute::KEY {
            self.route = RouteState::Clear;
        }
    }

    pub(super) fn note_write(&mut self, key: Key) {
        if key == param::RelayRoute::KEY {
            self.route = RouteState::Kept;
        } else if is_tracked(key) {
            self.stale.push(key);
        }
    }

    /// Notes what an exchange shows of the card, whether or not it has reached its end.
    pub(super) fn note_exchange(&mut self, exchange: &Exchange) {
        let command = exchange.request().command();
        // Only for these two does the manual say that the card forgets the route by itself.
        let clears = matches!(command, Command::REQ_SEND_FRAME | Command::REQ_SEND_MESSAGE);
        if clears && exchange.was_accepted() {
            self.route = RouteState::Clear;
        }
        // Some exchanges succeed without a marker, such as a broadcast that nobody answers.
        let lacks_marker = matches!(exchange.ending(), Ending::CardIdle | Ending::CardMute);
        self.may_be_reset |= lacks_marker && exchange.result() != Some(Ok(()));
    }

    /// Returns a setting that differs from its factory value, so that reading it back reveals a
    /// reset.
    pub(super) fn reset_marker(&self) -> Option<&Entry> {
        TRACKED.iter().find_map(|&(key, factory)| {
            let factory = factory?;
            self.own.entry(key).filter(|entry| entry.as_bytes() != factory)
        })
    }
}
