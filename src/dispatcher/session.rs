//! Running one exchange at a time on an open port, and routing each frame that arrives.

use std::time::{Duration, Instant};

use tracing::debug;

use super::error::{Advice, Cause};
use super::fanout::is_always_published;
use super::job::Caller;
use super::supervisor::Gateway;
use super::wire::{Event, Wire};
use super::{Error, now};
use crate::exchange::{Ending, Exchange, Failure, Plan};
use crate::link::{self, Novelty, Undelivered};
use crate::protocol::{Command, Frame};

/// Two rounds of probes, so that a lossy line is not taken for a dead card.
const MIN_PATIENCE: Duration = Duration::from_secs(3);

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
    /// The card may still be working off requests of ours, for at most this long.
    unsettled: Option<Duration>,
    /// Whether the last new frame went to subscribers alone, as its repeats then must.
    last_was_unclaimed: bool,
}

impl<'a> Session<'a> {
    pub(super) fn new(wire: Wire, gateway: &'a mut Gateway) -> Self {
        Self {
            wire,
            gateway,
            current: None,
            caller: None,
            caller_is_on_the_wire: false,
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

    /// Waits until nothing that the card may still say could pass for the next answer.
    pub(super) async fn get_ready(&mut self) -> Result<(), Error> {
        if let Some(patience) = self.unsettled {
            let limit = now() + patience.max(MIN_PATIENCE);
            while let Some(probe) = self.probe(true).await? {
                match probe.result() {
                    Some(Ok(())) => break,
                    _ if now() < limit => {}
                    _ => return Err(self.error_of(&probe)),
                }
            }
            self.unsettled = None;
        }
        self.await_quiet().await
    }

    /// Makes the next request wait until the card has answered a probe.
    pub(super) fn require_probe(&mut self) {
        self.unsettled = Some(Duration::ZERO);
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

    fn exchange_for(&self, plan: &Plan) -> Exchange {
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
            // The card may have run a resent request twice, and then it answers twice.
            Ending::Marked if self.wire.link.was_resent() => {
                self.unsettled = Some(exchange.duration())
            }
            Ending::Marked => {}
            Ending::CardIdle | Ending::CardMute => {
                self.unsettled = (exchange.ending() == Ending::CardMute).then_some(Duration::ZERO);
                self.gateway.shared.count(|stats| stats.timeouts += 1);
                self.gateway.card.may_be_reset = true;
            }
        }
    }

    async fn check_overdue(&mut self) -> Result<(), Error> {
        debug!("overdue; checking that the card listens");
        // The probe's answer may still be on its way when the exchange ends.
        self.unsettled = self.current.as_ref().map(Exchange::duration);
        if let Some(probe) = self.probe(true).await?
            && let Some(current) = &mut self.current
        {
            match probe.result() {
                Some(Ok(())) => {
                    current.on_card_listening(now());
                    self.unsettled = None;
                }
                _ => current.on_card_deaf(now()),
            }
        }
        Ok(())
    }

    /// Asks for the firmware version, which is harmless and looks like no other answer.
    ///
    /// Returns `None` if the current exchange moved on meanwhile.
    pub(super) async fn probe(&mut self, resend: bool) -> Result<Option<Exchange>, Error> {
        let plan = Plan::new(Frame::empty(Command::REQ_FIRMWARE_VERSION));
        let mut probe = self.exchange_for(&plan);
        self.await_quiet().await?;
        let mut submitted = false;
        while probe.result().is_none() {
            if self.current.as_ref().is_some_and(|current| !current.is_overdue(now())) {
                self.wire.link.abandon();
                return Ok(None);
            }
            if !std::mem::replace(&mut submitted, true) {
                self.wire.link.submit(plan.request.clone(), resend);
            }
            self.pump(probe.next_timer(), Some(&mut probe)).await?;
            if probe.is_overdue(now()) {
                probe.give_up();
            }
        }
        if self.wire.link.was_resent() && probe.result() == Some(Ok(())) {
            self.wire.link.require_settling();
        }
        Ok(Some(probe))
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

    /// Handles one event of the wire. Returns whether that was `deadline`. Cancel-safe.
    ///
    /// The link layer is delivering `probe` if there is one, and the current request otherwise.
    pub(super) async fn pump(
        &mut self,
        deadline: Option<Instant>,
        mut probe: Option<&mut Exchange>,
    ) -> Result<bool, Error> {
        let event = self.wire.next(deadline).await?;
        let now = now();
        let sender = probe.as_deref_mut().or(self.current.as_mut());
        match (event, sender) {
            (Event::Link(link::Event::Data(frame, novelty)), _) => {
                self.route(&frame, novelty, probe)
            }
            (Event::Link(link::Event::Acknowledged), Some(sender)) => sender.on_acknowledged(now),
            (Event::Link(link::Event::Undelivered(how)), Some(sender)) => {
                let command = sender.request().command();
                match how {
                    Undelivered::Unsupported => sender.on_rejected(Failure::Unsupported(command)),
                    Undelivered::NotUnderstood => {
                        sender.on_rejected(Failure::NotUnderstood(command))
                    }
                    Undelivered::Unanswered => sender.on_unanswered(now),
                }
            }
            (Event::Link(_), None) => {}
            (Event::Damage(bytes), _) => {
                probe.into_iter().chain(&mut self.current).for_each(|it| it.on_damage(bytes));
            }
            (Event::Deadline, sender) => {
                sender.into_iter().for_each(|sender| sender.on_time(now));
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn route(&mut self, frame: &Frame, novelty: Novelty, probe: Option<&mut Exchange>) {
        if novelty == Novelty::Repeat {
            self.gateway.shared.count(|stats| stats.repeats += 1);
            if self.last_was_unclaimed {
                self.gateway.fanout.publish_repeat(frame);
            }
            return;
        }
        let offer =
            |exchange: &mut Exchange| exchange.offer(frame, novelty == Novelty::Doubtful, now());
        let probing = probe.is_some();
        let for_probe = probe.is_some_and(offer);
        let for_current = !for_probe && self.current.as_mut().is_some_and(offer);
        if for_probe || for_current && !probing {
            // A response that comes without its ACK counts as the ACK.
            self.wire.link.on_answered();
        }
        self.last_was_unclaimed = !for_probe && !for_current;
        if self.last_was_unclaimed || is_always_published(frame) {
            self.publish(frame);
        }
    }

    pub(super) fn publish(&self, frame: &Frame) {
        if !self.gateway.fanout.publish(frame) {
            self.gateway.shared.count(|stats| stats.strays += 1);
        }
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
