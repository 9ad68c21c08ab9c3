//! What outlives a session: the card's state, and what callers are told about the link.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tracing::{debug, warn};

use super::card::{Card, CardInfo};
use super::cause::Cause;
use super::rates::Rates;
use super::stop::{LinkLost, Stop};
use super::{Error, LOSS, LinkState, Shared, lock};
use crate::protocol::param::{self, Entry};

/// How far the call that opens the client has got.
enum Opening {
    Waiting(oneshot::Sender<Result<(), Error>>),
    /// Opening failed or was cancelled, so no `Client` exists and nobody could subscribe.
    Failed,
    Done,
}

pub(super) struct Gateway {
    pub(super) shared: Arc<Shared>,
    pub(super) card: Card,
    pub(super) rates: Rates,
    /// Whether closing has given up an exchange that was under way.
    pub(super) gave_up_exchange: bool,
    opening: Opening,
    pub(super) has_been_up: bool,
    backoff: Duration,
}

impl Gateway {
    pub(super) fn new(shared: Arc<Shared>, opener: oneshot::Sender<Result<(), Error>>) -> Self {
        Self {
            card: Card::default(),
            rates: Rates::new(shared.settings.baud, shared.settings.detect_baud),
            gave_up_exchange: false,
            opening: Opening::Waiting(opener),
            has_been_up: false,
            backoff: shared.settings.first_backoff,
            shared,
        }
    }

    /// Notes some of the card's own settings.
    pub(super) fn learn(&mut self, entries: impl IntoIterator<Item = Entry>) {
        let mut info = lock(&self.shared.card);
        for entry in entries {
            info.firmware.phy_mode = entry.get(param::PhyConfig).unwrap_or(info.firmware.phy_mode);
            self.card.remember(entry);
        }
        (info.timing, info.group) = (self.card.timing_with(&[]), self.card.group());
    }

    pub(super) fn update_info(&self, update: impl FnOnce(&mut CardInfo)) {
        update(&mut lock(&self.shared.card));
    }

    pub(super) fn is_opening(&self) -> bool {
        matches!(self.opening, Opening::Waiting(_))
    }

    /// Answers the call that opens the client, if it is still waiting.
    pub(super) fn finish_opening(&mut self, result: Result<(), Error>) {
        self.opening = match std::mem::replace(&mut self.opening, Opening::Failed) {
            Opening::Waiting(opener) => match (result.is_ok(), opener.send(result)) {
                (true, Ok(())) => Opening::Done,
                _ => Opening::Failed,
            },
            finished => finished,
        };
    }

    /// The wait before the next attempt to restore the link.
    pub(super) fn next_backoff(&mut self) -> Duration {
        let doubled = (self.backoff * 2).min(self.shared.settings.max_backoff);
        std::mem::replace(&mut self.backoff, doubled)
    }

    pub(super) fn report_up(&mut self) {
        let is_back = std::mem::replace(&mut self.has_been_up, true);
        self.shared.count(|stats| stats.reconnections += u64::from(is_back));
        self.backoff = self.shared.settings.first_backoff;
        self.shared.queue.admit();
        self.shared.link_state.send_replace(LinkState::Up);
        self.finish_opening(Ok(()));
    }

    /// Reports that the link is down. If it is down already, the failure is only logged.
    pub(super) fn report_down(&mut self, lost: &LinkLost) {
        let LinkLost(reason) = lost;
        let opening_fails = self.is_opening() && !self.shared.settings.allow_absent;
        if opening_fails || !self.shared.link_state.borrow().is_up() {
            return debug!(%reason, "no link");
        }
        warn!(%reason, "the link is down");
        self.shared.link_state.send_replace(LinkState::Down(reason.clone()));
        self.shared.queue.refuse(Stop::from(lost.clone()).to_error());
        self.finish_opening(Ok(()));
    }

    pub(super) fn warn_not_restored(&self, own_values: &[Entry], why: &str) {
        let (port, settings) = (&self.shared.name, list(own_values));
        warn!(target: LOSS, "the card on {port} may not be back at {settings}, because {why}");
    }
}

fn list(entries: &[Entry]) -> String {
    let named = entries.iter().map(|entry| format!("{} = {entry}", entry.key()));
    named.collect::<Vec<_>>().join(", ")
}

/// Wakes everyone who is waiting and reports any unfinished work. This is done in `Drop` so that it
/// also happens if the task panics or the runtime shuts down.
impl Drop for Gateway {
    fn drop(&mut self) {
        if !matches!(self.opening, Opening::Done) {
            self.shared.topics.log_unread();
        }
        let to_restore = self.card.pending_restores();
        if !to_restore.is_empty() {
            self.warn_not_restored(
                &to_restore,
                "the client closed while it was busy or out of reach",
            );
        }
        if !to_restore.is_empty() || self.gave_up_exchange {
            let settings = (!to_restore.is_empty()).then(|| list(&to_restore));
            let cause = Cause::UnfinishedShutdown { busy: self.gave_up_exchange, settings };
            super::lock(&self.shared.unfinished).get_or_insert(Error::new(cause));
        }
        self.shared.close();
        self.shared.topics.close();
        self.shared.link_state.send_replace(LinkState::Closed);
    }
}
