//! The dispatcher's own reads and writes, which restore the card's settings and keep our copy of
//! them up to date.

use tracing::{debug, warn};

use super::Error;
use super::card::RouteState;
use super::cause::Cause;
use super::session::Session;
use super::stop::LinkLost;
use crate::exchange::{Ending, Exchange, Plan};
use crate::protocol::param::{self, Entry, Key, Parameter};
use crate::protocol::{Frame, Route};

pub(super) enum WriteError {
    /// This write failed, and the link may well be in order.
    Failed(Error),
    LinkLost(LinkLost),
}

impl Session<'_> {
    /// Runs a read or a write, and tries once more if it times out. Either is safe to repeat, and a
    /// second try is cheaper than reconnecting.
    pub(super) async fn run_local(&mut self, request: Frame) -> Result<Exchange, LinkLost> {
        let plan = Plan::new(request);
        let first = self.run_once(&plan).await?;
        match first.ending() {
            Ending::Marked | Ending::Rejected => Ok(first),
            Ending::CardIdle | Ending::CardMute => self.run_once(&plan).await,
        }
    }

    async fn run_once(&mut self, plan: &Plan) -> Result<Exchange, LinkLost> {
        self.line.get_ready().await?;
        let mut exchange = self.line.start(plan, self.gateway.card.timing_with(&[]));
        self.line.finish(&mut exchange).await?;
        self.gateway.card.note_exchange(&exchange);
        Ok(exchange)
    }

    /// `None` if the card lacks the parameter.
    pub(super) async fn read(&mut self, key: Key) -> Result<Option<Entry>, LinkLost> {
        let exchange = self.run_local(key.read_request()).await?;
        match self.line.result_of(&exchange) {
            Ok(()) => Ok(exchange.frames().first().and_then(|it| key.value_in(it.data()))),
            Err(error) if error.is_refusal() => Ok(None),
            Err(error) => Err(LinkLost(error)),
        }
    }

    pub(super) async fn write(&mut self, entry: &Entry) -> Result<(), WriteError> {
        let request = entry.write_request().map_err(|why| WriteError::Failed(why.into()))?;
        let route = entry.get(param::RelayRoute);
        if route.is_some() {
            self.gateway.card.route = RouteState::Leftover;
        }
        let exchange = self.run_local(request).await.map_err(WriteError::LinkLost)?;
        self.line.result_of(&exchange).map_err(WriteError::Failed)?;
        if route == Some(Route::DIRECT) {
            self.gateway.card.route = RouteState::Clear;
        }
        Ok(())
    }

    /// Returns whether the card took the value. Any failure but a refusal counts as a lost link.
    pub(super) async fn write_if_possible(&mut self, entry: &Entry) -> Result<bool, LinkLost> {
        match self.write(entry).await {
            Ok(()) => Ok(true),
            Err(WriteError::Failed(error)) if error.is_refusal() => {
                warn!(key = %entry.key(), %error, "the card did not take a setting");
                Ok(false)
            }
            Err(WriteError::Failed(error)) => Err(LinkLost(error)),
            Err(WriteError::LinkLost(lost)) => Err(lost),
        }
    }

    /// Clears a leftover route and restores borrowed settings. Each stays pending until the card
    /// has answered, so that it is tried again after a lost link.
    pub(super) async fn restore_card_state(&mut self) -> Result<(), LinkLost> {
        for own in self.gateway.card.pending_restores() {
            let is_back = self.write_if_possible(&own).await?
                || self.read(own.key()).await?.is_none_or(|found| found == own);
            if !is_back {
                self.gateway.warn_not_restored(std::slice::from_ref(&own), "it refused the write");
            }
            self.gateway.card.finish_restoring(own.key(), is_back);
        }
        Ok(())
    }

    /// Reads back what a caller has written, and looks for a reset if there has been a sign of one.
    pub(super) async fn refresh_card_state(&mut self) -> Result<(), LinkLost> {
        while let Some(key) = self.gateway.card.stale.pop() {
            let entry = self.read(key).await?;
            self.gateway.learn(entry);
        }
        if self.gateway.card.may_be_reset && self.gateway.card.reset_marker().is_some() {
            self.check_card().await?;
        }
        Ok(())
    }

    /// Checks that the card answers, and that it has not gone back to its factory settings.
    pub(super) async fn check_card(&mut self) -> Result<(), LinkLost> {
        debug!("checking the card");
        let marker = self.gateway.card.reset_marker().cloned();
        let found = self.read(marker.as_ref().map_or(param::RadioAddress::KEY, Entry::key)).await?;
        self.gateway.card.may_be_reset = false;
        match marker.zip(found) {
            Some((expected, found)) if found != expected => {
                Err(LinkLost::because(Cause::CardReset))
            }
            _ => Ok(()),
        }
    }
}
