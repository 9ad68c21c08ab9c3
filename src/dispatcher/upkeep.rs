//! The dispatcher's own reads and writes, which keep the card and our picture of it in step.

use std::time::Duration;

use tracing::{debug, warn};

use super::card::RouteState;
use super::error::Cause;
use super::session::Session;
use super::{Error, LOSS};
use crate::protocol::Route;
use crate::protocol::param::{self, Entry, Key, Parameter};

/// How long closing waits for the card to take a write, or for the port to take an ACK.
const CLOSING_TIME: Duration = Duration::from_secs(1);

impl Session<'_> {
    /// `None` if the card lacks the parameter.
    pub(super) async fn read(&mut self, key: Key) -> Result<Option<Entry>, Error> {
        let exchange = self.run(key.read_request()).await?;
        match (exchange.result(), exchange.frames()) {
            (Some(Ok(())), [response]) => Ok(key.value_in(response.data())),
            _ => match self.error_of(&exchange) {
                error if error.is_refusal() => Ok(None),
                error => Err(error),
            },
        }
    }

    /// The inner error concerns this write alone.
    pub(super) async fn write(&mut self, entry: Entry) -> Result<Result<(), Error>, Error> {
        let route = entry.get(param::RelayRoute);
        if route.is_some() {
            self.gateway.card.route = RouteState::Stray;
        }
        let exchange = self.run(entry.write_request()?).await?;
        if exchange.result() != Some(Ok(())) {
            return Ok(Err(self.error_of(&exchange)));
        }
        if route == Some(Route::DIRECT) {
            self.gateway.card.route = RouteState::Clear;
        }
        self.gateway.learn(entry);
        Ok(Ok(()))
    }

    /// Returns whether the card took the value. Any failure but a refusal loses the link.
    pub(super) async fn write_if_possible(&mut self, entry: Entry) -> Result<bool, Error> {
        let key = entry.key();
        match self.write(entry).await? {
            Ok(()) => Ok(true),
            Err(error) if error.is_refusal() => {
                warn!(%key, %error, "the card did not take a setting");
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    /// Settles what the last job left open, before the next one starts.
    pub(super) async fn tidy(&mut self) -> Result<(), Error> {
        self.restore().await?;
        while let Some(key) = self.gateway.card.stale.pop() {
            self.read(key).await?.into_iter().for_each(|entry| self.gateway.learn(entry));
        }
        if self.gateway.card.may_be_reset && self.gateway.card.witness().is_some() {
            self.check_card().await?;
        }
        Ok(())
    }

    /// Clears a stray route and puts borrowed settings back.
    pub(super) async fn restore(&mut self) -> Result<(), Error> {
        if self.gateway.card.route == RouteState::Stray
            && !self.write_if_possible(Entry::new(param::RelayRoute, Route::DIRECT)?).await?
        {
            // Each radio request now tries again, and fails rather than take the wrong way.
            self.gateway.card.route = RouteState::Kept;
        }
        // Each stays listed until it is written, so that it survives a lost link.
        while let Some(original) = self.gateway.card.borrowed.last().cloned() {
            self.write_if_possible(original).await?;
            self.gateway.card.borrowed.pop();
        }
        Ok(())
    }

    /// Checks that the card answers, and that it has not gone back to its factory settings.
    pub(super) async fn check_card(&mut self) -> Result<(), Error> {
        debug!("checking the card");
        let witness = self.gateway.card.witness().cloned();
        let key = witness.as_ref().map_or(param::RadioAddress::KEY, Entry::key);
        let found = self.read(key).await?;
        self.gateway.card.may_be_reset = false;
        match (witness, found) {
            (Some(expected), Some(found)) if found != expected => Err(Error::new(Cause::CardReset)),
            _ => Ok(()),
        }
    }

    /// Leaves the card as it should be left, within a bounded time.
    pub(super) async fn wind_up(&mut self) {
        self.current.iter().for_each(|exchange| self.gateway.card.note_route_use(exchange));
        let card = &self.gateway.card;
        if !card.borrowed.is_empty() || card.route == RouteState::Stray {
            let limit = CLOSING_TIME * (1 + card.borrowed.len() as u32);
            let restored = tokio::time::timeout(limit, self.finish_and_restore()).await;
            if !matches!(restored, Ok(Ok(()))) {
                warn!(target: LOSS, "closed before the card's route and settings could be put back");
            }
        }
        self.leave().await;
    }

    /// Acknowledges what has arrived, before the port is closed.
    pub(super) async fn leave(&mut self) {
        self.forget_exchange();
        if !matches!(tokio::time::timeout(CLOSING_TIME, self.drain()).await, Ok(Ok(()))) {
            debug!("closed before the last ACK could be written");
        }
    }

    async fn finish_and_restore(&mut self) -> Result<(), Error> {
        if self.current.is_some() {
            let exchange = self.finish().await?;
            self.gateway.card.note_route_use(&exchange);
        }
        self.restore().await
    }
}
