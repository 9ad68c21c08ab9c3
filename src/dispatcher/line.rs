//! Running single exchanges on an open port, and publishing the frames that belong to none.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::cause::{Advice, Cause};
use super::fanout::is_always_published;
use super::stop::LinkLost;
use super::wire::{Event, Wire};
use super::{Error, Shared, now};
use crate::exchange::{Ending, Exchange, Failure, Plan, Timing};
use crate::link::{self, Novelty, Undelivered};
use crate::protocol::Frame;

/// Closing waits this long for a response, and then this long for the port to take its ACK.
const RESPONSE_LIMIT: Duration = Duration::from_millis(600);
const FLUSH_LIMIT: Duration = Duration::from_millis(400);

/// The exchanges that may claim frames. The link layer is delivering the first one's request.
pub(super) type Listeners<'a, 'b> = &'a mut [&'b mut Exchange];

/// An open port. Each exchange belongs to whoever started it, so every method can be cancelled
/// without losing what the exchange has collected.
pub(super) struct Line {
    pub(super) wire: Wire,
    pub(super) shared: Arc<Shared>,
    /// Set if the card may still be processing earlier requests, to the longest that this can take.
    /// The next request then waits for an answered probe.
    pub(super) card_busy_for: Option<Duration>,
    /// Whether the card has told its address. Until then, responses that we did not ask for may be
    /// left over from an earlier connection, and the card may not be the one that we knew.
    pub(super) card_is_identified: bool,
    /// The latest new frame, if only subscribers got it. They then get its repeats too.
    unclaimed: Option<Frame>,
}

impl Line {
    pub(super) fn new(wire: Wire, shared: Arc<Shared>) -> Self {
        Self { wire, shared, card_busy_for: None, card_is_identified: false, unclaimed: None }
    }

    /// Hands the request to the link layer. Wait for [`Self::get_ready`] first.
    pub(super) fn start(&mut self, plan: &Plan, timing: Timing) -> Exchange {
        self.wire.link.submit(plan.request.clone(), true);
        Exchange::new(plan, timing, self.wire.link.baud())
    }

    /// Drives `exchange` to its end.
    pub(super) async fn finish(&mut self, exchange: &mut Exchange) -> Result<(), LinkLost> {
        while exchange.result().is_none() {
            if exchange.is_overdue(self.wire.clock.read_up_to()) {
                self.check_overdue(exchange).await?;
            } else {
                self.handle_event(exchange.next_timer(), &mut [exchange]).await?;
            }
        }
        self.record_outcome(exchange);
        Ok(())
    }

    fn record_outcome(&mut self, exchange: &Exchange) {
        match exchange.ending() {
            // The card may run each copy of a resent request, and then it answers each.
            Ending::Marked if self.wire.link.was_resent() => {
                self.card_busy_for = Some(exchange.duration() * self.wire.link.sends())
            }
            Ending::Marked | Ending::Rejected => {}
            Ending::CardIdle | Ending::CardMute => {
                self.card_busy_for =
                    (exchange.ending() == Ending::CardMute).then_some(Duration::ZERO);
                self.shared.count(|stats| stats.timeouts += 1);
            }
        }
    }

    /// Stops resending, and waits briefly for the response to what has been sent. If that response
    /// were not acknowledged, the card would repeat it to the next process that opens the port.
    pub(super) async fn await_response(
        &mut self,
        listeners: Listeners<'_, '_>,
    ) -> Result<(), LinkLost> {
        self.wire.link.stop_resending();
        let limit = now() + RESPONSE_LIMIT;
        while let Some(due) = self.wire.link.response_due()
            && !self.handle_event(Some(due.min(limit)), listeners).await?
        {}
        self.wire.link.abandon();
        Ok(())
    }

    /// Waits for the gap that must precede a request.
    pub(super) async fn await_quiet(
        &mut self,
        listeners: Listeners<'_, '_>,
    ) -> Result<(), LinkLost> {
        let since = now();
        while !self.handle_event(Some(self.wire.link.ready_at(since)), listeners).await?
            || !self.wire.clock.has_passed(Some(self.wire.link.ready_at(since)))
        {}
        Ok(())
    }

    /// Handles all that has arrived, and waits briefly until the port has taken our last ACK.
    pub(super) async fn flush_acks(&mut self) -> Result<(), LinkLost> {
        let limit = now() + FLUSH_LIMIT;
        loop {
            self.wire.catch_up().await;
            self.run_until(self.wire.clock.read_up_to()).await?;
            if self.wire.is_drained() || self.wire.clock.has_passed(Some(limit)) {
                return Ok(());
            }
            self.run_until(limit.min(now() + self.shared.settings.link.ack_delay)).await?;
        }
    }

    /// Lets time pass while frames are still acknowledged and published.
    pub(super) async fn run_until(&mut self, end: Instant) -> Result<(), LinkLost> {
        while !self.handle_event(Some(end), &mut []).await? {}
        Ok(())
    }

    /// Handles one event of the wire, and returns whether that event was `deadline` passing.
    pub(super) async fn handle_event(
        &mut self,
        deadline: Option<Instant>,
        listeners: Listeners<'_, '_>,
    ) -> Result<bool, LinkLost> {
        match self.wire.next(deadline).await? {
            Event::Link(event) => self.on_link_event(event, listeners)?,
            Event::Damage(bytes) => listeners.iter_mut().for_each(|it| it.on_damage(bytes)),
            Event::Deadline => {
                let time = self.wire.clock.read_up_to();
                listeners.iter_mut().take(1).for_each(|sender| sender.on_time(time));
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn on_link_event(&mut self, event: link::Event, listeners: Listeners) -> Result<(), LinkLost> {
        match (event, listeners.first_mut()) {
            (link::Event::Data(frame, novelty), _) => self.route(frame, novelty, listeners),
            (link::Event::UnexplainedAck, _) => {
                // If it was for another host's radio request, the response may take this long.
                let first_hop = self.shared.card().timing.first_hop();
                self.card_busy_for = self.card_busy_for.max(Some(first_hop));
            }
            (link::Event::ForeignResponse(frame), _) => {
                self.shared.publish(&frame);
                if self.card_is_identified {
                    return Err(LinkLost::because(Cause::OtherHost));
                }
            }
            (link::Event::Acknowledged, Some(sender)) => sender.on_acknowledged(now()),
            (link::Event::Undelivered(how), Some(sender)) => {
                let command = sender.request().command();
                match how {
                    Undelivered::Unsupported => sender.on_rejected(Failure::Unsupported(command)),
                    Undelivered::NotUnderstood => {
                        sender.on_rejected(Failure::NotUnderstood(command))
                    }
                    Undelivered::Unanswered => sender.on_unanswered(now()),
                }
            }
            (link::Event::Acknowledged | link::Event::Undelivered(_), None) => {}
        }
        Ok(())
    }

    fn route(&mut self, frame: Frame, novelty: Novelty, listeners: Listeners) {
        if novelty == Novelty::Repeat {
            self.shared.count(|stats| stats.repeats += 1);
            self.unclaimed.iter().for_each(|frame| self.shared.topics.publish_repeat(frame));
            return;
        }
        let may_be_repeat = novelty == Novelty::PossibleRepeat;
        let taker = listeners.iter_mut().position(|it| it.offer(&frame, may_be_repeat, now()));
        if taker == Some(0) {
            // A response that comes without its ACK counts as the ACK.
            self.wire.link.on_answered();
        }
        if taker.is_none() || is_always_published(&frame) {
            self.shared.publish(&frame);
        }
        self.unclaimed = taker.is_none().then_some(frame);
    }

    /// How `exchange` went. One that has not ended counts as unanswered.
    pub(super) fn result_of(&self, exchange: &Exchange) -> Result<(), Error> {
        let mute = Failure::Mute(exchange.request().command());
        exchange.result().unwrap_or(Err(mute)).map_err(|failure| {
            let line_is_suspect = match failure {
                Failure::Mute(_) | Failure::NotUnderstood(_) => true,
                Failure::Garbled(_) | Failure::Lost(_) => true,
                Failure::Gap { .. } => exchange.saw_damage(),
                _ => false,
            };
            let advice = Advice(line_is_suspect.then_some(self.shared.medium));
            Error::new(Cause::Exchange { failure, advice })
        })
    }
}
