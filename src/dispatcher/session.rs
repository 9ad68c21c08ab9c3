//! Running one exchange at a time on an open port.

use std::{sync::Arc, time::Duration};

use tokio::sync::Semaphore;

use super::error::{Advice, Cause};
use super::job::Caller;
use super::supervisor::Gateway;
use super::wire::Wire;
use super::{Error, now};
use crate::exchange::{Ending, Exchange, Failure, Plan};
use crate::protocol::Frame;

/// An `Err` from a session's methods means that the link is lost. Whatever goes wrong with one
/// exchange alone is in the [`Exchange`].
pub(super) struct Session<'a> {
    pub(super) wire: Wire,
    pub(super) gateway: &'a mut Gateway,
    /// These two live here, not in a future, so that closing can still reach them.
    pub(super) current: Option<Exchange>,
    pub(super) caller: Option<Caller>,
    /// Whether `current` is the caller's own request, and not a write that prepares it.
    pub(super) caller_is_on_the_wire: bool,
    /// Closing waits while its one permit is held.
    pub(super) reprieve: Arc<Semaphore>,
    /// The card may still be working off requests of ours, for at most this long.
    pub(super) unsettled: Option<Duration>,
    /// Whether the last new frame went to subscribers alone, as its repeats then must.
    pub(super) last_was_unclaimed: bool,
}

impl<'a> Session<'a> {
    pub(super) fn new(wire: Wire, gateway: &'a mut Gateway) -> Self {
        Self {
            wire,
            gateway,
            current: None,
            caller: None,
            caller_is_on_the_wire: false,
            reprieve: Arc::new(Semaphore::new(1)),
            unsettled: None,
            last_was_unclaimed: false,
        }
    }

    /// Runs a read or a write of the dispatcher's own. Either is safe to repeat, and a second try
    /// is cheaper than a lost link.
    pub(super) async fn run(&mut self, request: Frame) -> Result<Exchange, Error> {
        let plan = Plan::new(request);
        let first = self.run_once(&plan).await?;
        match first.ending() {
            Ending::Marked | Ending::Rejected => Ok(first),
            Ending::CardIdle | Ending::CardMute => self.run_once(&plan).await,
        }
    }

    async fn run_once(&mut self, plan: &Plan) -> Result<Exchange, Error> {
        self.get_ready().await?;
        self.start(plan);
        self.finish().await
    }

    /// Drops what was under way, before starting up again on the same port.
    pub(super) fn forget_exchange(&mut self) {
        self.wire.link.abandon();
        self.current = None;
        self.unsettled = None;
    }

    pub(super) fn start(&mut self, plan: &Plan) {
        self.wire.link.submit(plan.request.clone(), true);
        self.current = Some(self.exchange_for(plan));
    }

    pub(super) fn exchange_for(&self, plan: &Plan) -> Exchange {
        Exchange::new(plan, self.gateway.shared.card().timing, self.wire.link.baud())
    }

    /// Drives the current exchange to its end.
    pub(super) async fn finish(&mut self) -> Result<Exchange, Error> {
        loop {
            if let Some(exchange) = self.current.take_if(|current| current.result().is_some()) {
                self.take_stock(&exchange);
                return Ok(exchange);
            }
            let Some(current) = &self.current else { return Err(Error::new(Cause::Closed)) };
            if current.is_overdue(now()) {
                self.check_overdue().await?;
            } else {
                self.pump(current.next_timer(), None).await?;
            }
        }
    }

    fn take_stock(&mut self, exchange: &Exchange) {
        match exchange.ending() {
            Ending::Rejected => {}
            // The card may run each copy of a resent request, and then it answers each.
            Ending::Marked if self.wire.link.was_resent() => {
                self.unsettled = Some(exchange.duration() * self.wire.link.sends())
            }
            Ending::Marked => {}
            Ending::CardIdle | Ending::CardMute => {
                self.unsettled = (exchange.ending() == Ending::CardMute).then_some(Duration::ZERO);
                self.gateway.shared.count(|stats| stats.timeouts += 1);
                self.gateway.card.may_be_reset = true;
            }
        }
    }

    pub(super) async fn await_quiet(&mut self) -> Result<(), Error> {
        let since = now();
        loop {
            let reached = self.pump(Some(self.wire.link.clear_at(since)), None).await?;
            if reached && self.wire.link.clear_at(since) <= now() {
                return Ok(());
            }
        }
    }

    /// Waits until the port has taken every ACK that we owe.
    pub(super) async fn drain(&mut self) -> Result<(), Error> {
        loop {
            self.wire.catch_up().await?;
            while !self.pump(Some(now()), None).await? {}
            self.wire.catch_up().await?;
            if self.wire.is_drained() {
                return Ok(());
            }
            self.pause(self.gateway.shared.settings.link.ack_delay).await?;
        }
    }

    /// Lets time pass while frames are still acknowledged and published.
    pub(super) async fn pause(&mut self, duration: Duration) -> Result<(), Error> {
        let end = now() + duration;
        while !self.pump(Some(end), None).await? {}
        Ok(())
    }

    /// The error for an exchange that did not succeed.
    pub(super) fn error_of(&self, exchange: &Exchange) -> Error {
        let mute = Failure::Mute(exchange.request().command());
        let failure = exchange.result().and_then(Result::err).unwrap_or(mute);
        let line_is_suspect = match failure {
            Failure::Mute(_) | Failure::NotUnderstood(_) | Failure::Garbled(_) => true,
            Failure::Gap { .. } => exchange.saw_damage(),
            _ => false,
        };
        let advice = match line_is_suspect {
            true => Advice::CheckLine(self.gateway.shared.medium),
            false => Advice::None,
        };
        Error::new(Cause::Exchange { failure, advice })
    }
}
