//! Taking jobs from the queue and carrying them out.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tracing::{Instrument, debug, debug_span, field};

use super::card::RouteState;
use super::fanout::is_always_published;
use super::job::{Completion, Job};
use super::queue::Next;
use super::session::Session;
use super::{Error, now};
use crate::exchange::{Ending, Plan};
use crate::protocol::indication::Indication;
use crate::protocol::param::{self, Entry, Key};
use crate::protocol::{BaudRate, Command, Frame};

/// For the last ACK at the old rate to leave a USB adapter, and for the card to switch.
const BAUD_SWITCH_TIME: Duration = Duration::from_millis(50);

impl Session<'_> {
    /// Serves callers until the link is lost.
    pub(super) async fn serve(&mut self) -> Result<Infallible, Error> {
        let shared = Arc::clone(&self.gateway.shared);
        let next_probe = || shared.settings.idle_probe.map(|period| now() + period);
        let mut probe_at = next_probe();
        loop {
            self.tidy().await?;
            // Choosing only once the gap is over lets an urgent answer that came in it go first.
            self.get_ready().await?;
            let late_replies = &mut self.gateway.late_replies;
            late_replies.expire(now());
            match shared.queue.pop(|job| late_replies.held_until(&job.plan)) {
                Next::Job(job) => self.perform(*job).await?,
                Next::Wait(_) if probe_at.is_some_and(|at| at <= now()) => {
                    self.check_card().await?
                }
                Next::Wait(release) => {
                    tokio::select! {
                        biased;
                        () = shared.queue.changed() => {}
                        pumped = self.pump(release.into_iter().chain(probe_at).min(), None) => {
                            pumped?;
                        }
                    }
                    continue;
                }
            }
            probe_at = next_probe();
        }
    }

    async fn perform(&mut self, job: Job) -> Result<(), Error> {
        let Job { plan, overrides, caller, origin } = job;
        let command = plan.request.command();
        let span = debug_span!("request", %command, to = field::Empty);
        span.follows_from(origin);
        if let Some((to, _)) = plan.request.split_address().filter(|_| is_addressed(command)) {
            span.record("to", field::display(to));
        }
        self.caller = Some(caller);
        async {
            let completion = match self.prepare(&plan, overrides).await? {
                Ok(()) => self.transmit(&plan).await?,
                Err(error) => Some(error.into()),
            };
            match completion {
                Some(completion) => self.complete(completion),
                None => self.caller = None,
            }
            Ok(())
        }
        .instrument(span)
        .await
    }

    fn is_wanted(&self) -> bool {
        self.caller.as_ref().is_some_and(|caller| !caller.ticket.is_claimed())
    }

    /// Writes what the request needs. The inner error fails this request alone.
    async fn prepare(
        &mut self,
        plan: &Plan,
        overrides: Vec<Entry>,
    ) -> Result<Result<(), Error>, Error> {
        let mut writes = overrides;
        writes.retain(|entry| self.gateway.card.known.entry(entry.key()) != Some(entry));
        if let Some(table) = &plan.table {
            writes.extend(Entry::new(param::PollingRoute, table.clone()));
        }
        let route_is_right = plan.route.is_direct() && self.gateway.card.route == RouteState::Clear;
        if plan.request.command().uses_radio() && !route_is_right {
            writes.extend(Entry::new(param::RelayRoute, plan.route));
        }
        for entry in writes {
            if !self.is_wanted() {
                break;
            }
            let card = &mut self.gateway.card;
            card.borrowed.extend(card.known.entry(entry.key()).cloned());
            if let Err(error) = self.write(entry).await? {
                return Ok(Err(error));
            }
        }
        Ok(Ok(()))
    }

    /// Sends the caller's own request. `None` if the caller has given up.
    async fn transmit(&mut self, plan: &Plan) -> Result<Option<Completion>, Error> {
        self.get_ready().await?;
        if !self.caller.as_ref().is_some_and(|caller| caller.ticket.claim()) {
            return Ok(None);
        }
        let command = plan.request.command();
        let new_baud = requested_baud(&plan.request);
        // Noted first, since the card may obey even if its answer is lost.
        self.gateway.rates.add(new_baud);
        if let Some((key, _)) = Key::written_by(&plan.request) {
            self.gateway.card.note_write(key);
        }

        // Borrowed settings can be put back only after the exchange, so its results are kept too.
        let has_borrowed = !self.gateway.card.borrowed.is_empty();
        let _reprieve = has_borrowed.then(|| Arc::clone(&self.reprieve).try_acquire_owned());
        let started = now();
        self.start(plan);
        self.caller_is_on_the_wire = true;
        let mut exchange = self.finish().await?;
        let transmitted = command.uses_radio() && exchange.ending() != Ending::Rejected;
        if transmitted {
            self.gateway.shared.count(|stats| stats.air_time += now() - started);
        }
        self.gateway.card.note_route_use(&exchange);
        let mut frames = exchange.take_frames();
        self.extract_interjections(plan, &mut frames);
        if transmitted {
            self.gateway.late_replies.record(plan, &frames, now());
        }
        let result = match exchange.result() {
            Some(Ok(())) => Ok(()),
            _ => Err(self.error_of(&exchange).transmitted(transmitted)),
        };
        if let (Ok(()), Some(baud)) = (&result, new_baud) {
            self.follow_baud(baud).await?;
        }
        // The caller may look at `Client::card` next, before the parameter has been read back.
        if let Some((key, value)) = Key::written_by(&plan.request).filter(|_| result.is_ok()) {
            key.entry(value).into_iter().for_each(|entry| self.gateway.learn(entry));
        }
        Ok(Some(Completion { frames, result }))
    }

    /// Publishes what polled modules said that was not the answer, and counts them as silent.
    fn extract_interjections(&self, plan: &Plan, frames: &mut [Frame]) {
        let Some(filter) = &plan.filter else { return };
        for frame in frames {
            if let Some(Indication::Polled { address, payload: Some(payload) }) =
                Indication::parse(frame)
                && !filter.accepts(&payload)
            {
                self.gateway.fanout.publish_interjection(address, payload);
                *frame = Frame::joining(frame.command(), &[&[1], &address.to_bytes()]);
            }
        }
    }

    /// Answers the caller. What it has stopped waiting for goes to the subscribers.
    pub(super) fn complete(&mut self, completion: Completion) {
        self.caller_is_on_the_wire = false;
        let Some(caller) = self.caller.take() else { return };
        match &completion.result {
            Ok(()) => debug!("done"),
            Err(error) => debug!(%error, "failed"),
        }
        if let Err(unwanted) = caller.completion.send(completion) {
            let from_the_radio = |frame: &&Frame| match Indication::parse(frame) {
                None | Some(Indication::ReceptionError(_) | Indication::EndOfMessage) => false,
                Some(_) => !is_always_published(frame),
            };
            unwanted.frames.iter().filter(from_the_radio).for_each(|frame| self.publish(frame));
        }
    }

    /// Fails the running job, because the link is lost or the client is closing.
    pub(super) fn interrupt(&mut self, error: Error) {
        let running = self.current.as_mut().filter(|_| self.caller_is_on_the_wire);
        let (frames, transmitted) = running.map_or((Vec::new(), false), |exchange| {
            (exchange.take_frames(), exchange.request().command().uses_radio())
        });
        self.complete(Completion { frames, result: Err(error.transmitted(transmitted)) });
    }

    async fn follow_baud(&mut self, baud: BaudRate) -> Result<(), Error> {
        self.drain().await?;
        self.pause(BAUD_SWITCH_TIME).await?;
        self.wire.set_baud(baud)?;
        self.gateway.rates.prefer(baud);
        self.require_probe();
        self.get_ready().await?;
        self.gateway.update_info(|info| info.baud = baud);
        Ok(())
    }
}

fn is_addressed(command: Command) -> bool {
    command.uses_radio()
        && !matches!(
            command,
            Command::REQ_SEND_POLLING
                | Command::REQ_SEND_BROADCAST
                | Command::REQ_SEND_BROADCAST_MESSAGE
        )
}

fn requested_baud(request: &Frame) -> Option<BaudRate> {
    let code =
        request.data().first().filter(|_| request.command() == Command::REQ_CHANGE_UART_BDRATE);
    BaudRate::from_code(*code?)
}
