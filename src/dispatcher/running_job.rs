//! A caller's job from the queue to its end. However it ends, it ends in [`Session::end_job`].

use std::time::{Duration, Instant};

use tracing::{Instrument, debug};

use super::card::RouteState;
use super::job::{Completion, Job};
use super::session::Session;
use super::stop::{Cutoffs, LinkLost, Stop};
use super::upkeep::WriteError;
use super::{Error, now};
use crate::exchange::{Ending, Exchange, Plan};
use crate::protocol::indication::Indication;
use crate::protocol::param::{self, Entry, Key, MAX_POLLING_TABLE};
use crate::protocol::{BaudRate, Command, Frame};

/// The time for the last ACK at the old rate to leave a USB adapter, and for the card to switch.
const BAUD_SWITCH_TIME: Duration = Duration::from_millis(50);

/// How far a job has got. The settings that it has borrowed are recorded in the card's state
/// instead, because they must be restored even after a lost link.
enum Stage {
    /// Writing its route, its table and the settings that it borrows.
    Preparing,
    OnTheWire {
        exchange: Box<Exchange>,
        since: Instant,
    },
}

impl Stage {
    fn go_on_the_wire(&mut self, exchange: Exchange) -> &mut Exchange {
        *self = Self::OnTheWire { exchange: Box::new(exchange), since: now() };
        match self {
            Self::OnTheWire { exchange, .. } => exchange,
            Self::Preparing => unreachable!("the stage has just been set"),
        }
    }
}

/// Why a job ended before its exchange did.
enum Interruption {
    /// The caller gave up before the request was sent.
    Withdrawn,
    /// The card did not take one of the writes that prepare the request.
    Failed(Error),
    Stopped(Stop),
}

impl<T: Into<Stop>> From<T> for Interruption {
    fn from(stop: T) -> Self {
        Self::Stopped(stop.into())
    }
}

impl Session<'_> {
    pub(super) async fn run_job(&mut self, job: Job) -> Result<(), Stop> {
        let span = job.span();
        let run = async {
            let mut stage = Stage::Preparing;
            let interruption = self.advance(&job, &mut stage).await.err();
            self.end_job(job, stage, interruption)
        };
        run.instrument(span).await
    }

    async fn advance(&mut self, job: &Job, stage: &mut Stage) -> Result<(), Interruption> {
        let closing = self.gateway.shared.closing.clone();
        closing.interrupting::<_, Interruption>(self.prepare(job)).await?;
        if !job.caller.ticket.claim() {
            return Err(Interruption::Withdrawn);
        }
        // Noted first, since the card may obey even if its answer is lost.
        let new_baud = requested_baud(&job.plan.request);
        self.gateway.rates.add(new_baud);
        Key::written_by(&job.plan.request).inspect(|&(key, _)| self.gateway.card.note_write(key));

        let exchange = self.line.start(&job.plan, self.gateway.card.timing_with(&job.overrides));
        let exchange = stage.go_on_the_wire(exchange);
        let has_borrowed = self.gateway.card.has_borrowed();
        let cutoff = |it: Cutoffs| if has_borrowed { it.borrowing } else { it.plain };
        match closing.until(cutoff, self.line.finish(exchange)).await {
            Err(Stop::Closing) => {
                // The response completes a local request. For a radio request, it shows that the
                // card has consumed the route.
                self.line.await_response(&mut [exchange]).await?;
                exchange.result().map(drop).ok_or(Stop::Closing)?;
            }
            finished => finished?,
        }
        match new_baud.filter(|_| exchange.result() == Some(Ok(()))) {
            Some(baud) => closing.until(cutoff, self.follow_baud(baud)).await,
            None => Ok(()),
        }
    }

    async fn prepare(&mut self, job: &Job) -> Result<(), Interruption> {
        let (card, plan) = (&self.gateway.card, &job.plan);
        let mut writes: Vec<_> =
            job.overrides.iter().filter(|it| !card.has_own_value(it)).cloned().collect();
        if let Some(table) = &plan.table {
            writes.extend(Entry::new(param::PollingRoute, table.clone()));
        }
        let route_is_right = plan.route.is_direct() && card.route == RouteState::Clear;
        if plan.request.command().uses_radio() && !route_is_right {
            writes.extend(Entry::new(param::RelayRoute, plan.route));
        }
        for entry in writes {
            if job.caller.ticket.is_claimed() {
                return Err(Interruption::Withdrawn);
            }
            self.gateway.card.borrow(entry.key());
            match self.write(&entry).await {
                Ok(()) => {}
                Err(WriteError::Failed(error)) => return Err(Interruption::Failed(error)),
                Err(WriteError::LinkLost(lost)) => return Err(lost.into()),
            }
        }
        Ok(self.line.get_ready().await?)
    }

    async fn follow_baud(&mut self, baud: BaudRate) -> Result<(), LinkLost> {
        self.line.flush_acks().await?;
        self.line.run_until(now() + BAUD_SWITCH_TIME).await?;
        self.line.wire.set_baud(baud)?;
        self.gateway.rates.prefer(baud);
        self.line.require_probe();
        self.line.get_ready().await?;
        self.gateway.update_info(|info| info.baud = baud);
        Ok(())
    }

    /// Notes what the job has done to the card, and gives each of its frames to the caller or to
    /// the subscribers.
    fn end_job(
        &mut self,
        job: Job,
        stage: Stage,
        interruption: Option<Interruption>,
    ) -> Result<(), Stop> {
        let (failure, stop) = match interruption {
            None => (None, None),
            Some(Interruption::Withdrawn) => return Ok(()),
            Some(Interruption::Failed(error)) => (Some(error), None),
            Some(Interruption::Stopped(stop)) => (Some(stop.to_error()), Some(stop)),
        };
        self.gateway.gave_up_exchange =
            matches!((&stage, &stop), (Stage::OnTheWire { .. }, Some(Stop::Closing)));
        let mut completion = match stage {
            Stage::Preparing => {
                Completion { frames: Vec::new(), result: failure.map_or(Ok(()), Err) }
            }
            Stage::OnTheWire { exchange, since } => {
                self.conclude(&job.plan, *exchange, since, failure)
            }
        };
        let shared = &self.gateway.shared;
        shared.count(|stats| stats.requests.count(job.plan.request.command(), &completion.result));
        if let Some(Stop::LinkLost(lost)) = &stop {
            if lost.is_other_host() {
                // These frames may be answers to the other host's request, and not to ours.
                shared.publish_unwanted(std::mem::take(&mut completion.frames));
            }
            // The caller may look at the link's state next.
            self.gateway.report_down(lost);
        }
        match &completion.result {
            Ok(()) => debug!("done"),
            Err(error) => debug!(%error, "failed"),
        }
        if let Err(unwanted) = job.caller.completion.send(completion) {
            self.gateway.shared.publish_unwanted(unwanted.frames);
        }
        stop.map_or(Ok(()), Err)
    }

    /// `failure` is what has cut the job short, if anything has.
    fn conclude(
        &mut self,
        plan: &Plan,
        mut exchange: Exchange,
        since: Instant,
        failure: Option<Error>,
    ) -> Completion {
        let transmitted =
            plan.request.command().uses_radio() && exchange.ending() != Ending::Rejected;
        let result = failure.map_or_else(|| self.line.result_of(&exchange), Err);
        let mut frames = exchange.take_frames();
        self.apply_payload_test(plan, &mut frames);
        self.gateway.card.note_exchange(&exchange);
        if transmitted {
            let polled = plan.table.as_ref().map_or(MAX_POLLING_TABLE, Vec::len);
            self.gateway.shared.queue.record_replies(plan, &frames, now());
            self.gateway.shared.count(|stats| {
                stats.air_time += now() - since;
                stats.transmit_time += exchange.transmit_time(polled);
            });
            if exchange.result().is_none() {
                self.line.card_busy_for = Some(exchange.duration());
            }
        }
        // The caller may look at `Client::card` next, before the parameter has been read back.
        if let Some((key, value)) = Key::written_by(&plan.request).filter(|_| result.is_ok()) {
            self.gateway.learn(key.entry(value));
        }
        Completion { frames, result: result.map_err(|error| error.transmitted(transmitted)) }
    }

    /// Publishes what polled modules said that was not the answer, and counts them as silent.
    fn apply_payload_test(&self, plan: &Plan, frames: &mut [Frame]) {
        let Some(filter) = &plan.filter else { return };
        for frame in frames {
            if let Some(Indication::Polled { address, payload: Some(payload) }) =
                Indication::parse(frame)
                && !filter.accepts(&payload)
            {
                self.gateway.shared.topics.publish_non_answer(address, payload);
                *frame = Frame::joining(frame.command(), &[&[1], &address.to_bytes()]);
            }
        }
    }
}

fn requested_baud(request: &Frame) -> Option<BaudRate> {
    let code =
        request.data().first().filter(|_| request.command() == Command::REQ_CHANGE_UART_BDRATE);
    BaudRate::from_code(*code?)
}
