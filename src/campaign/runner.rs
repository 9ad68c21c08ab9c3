//! Carrying out the planner's steps: one at a time on each gateway.

use std::pin::Pin;
use std::time::{Duration, SystemTime};

use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use tokio::time::{Instant, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::planner::{Batch, Planner, Step};
use super::script::{Answer, ReceivedReply, Script};
use super::{Assignment, Contact, Options};
use crate::{CardInfo, Client, Error, LinkState, PollOutcome, Timing};

type Work<T> = Pin<Box<dyn Future<Output = T> + Send + Sync>>;

/// The result of a gateway's step.
enum StepResult {
    Batch(Batch, Vec<Answer>),
    Wait(Result<(), Error>),
}

pub(super) struct Runner<S: Script> {
    pub(super) planner: Planner<S>,
    /// Cancelled to stop the campaign. It also withdraws the calls that have not been sent.
    pub(super) stop: CancellationToken,
    has_stopped: bool,
    clients: Vec<Client>,
    idle: Vec<usize>,
    running: FuturesUnordered<Work<(usize, StepResult)>>,
}

impl<S: Script> Runner<S> {
    pub(super) fn new(
        clients: Vec<Client>,
        targets: impl Iterator<Item = (Assignment, Contact, S)>,
        options: Options,
    ) -> Self {
        let mut planner = Planner::new(options, clients.iter().map(|it| (it.name(), it.card())));
        planner.add_all(targets);
        let (stop, running) = Default::default();
        Self {
            planner,
            stop,
            has_stopped: false,
            idle: (0..clients.len()).collect(),
            clients,
            running,
        }
    }

    /// Gives work to each idle gateway for which there is some.
    pub(super) fn start_steps(&mut self) {
        let deadline = self.planner.options().deadline;
        let time_left = deadline.map(|deadline| deadline.duration_since(Instant::now()));
        if self.stop.is_cancelled() || time_left == Some(Duration::ZERO) {
            return;
        }
        let idle = std::mem::take(&mut self.idle);
        for (place, &gateway) in idle.iter().enumerate() {
            let client = &self.clients[gateway];
            let work: Work<StepResult> =
                match self.planner.next_step(gateway, idle.len() - place, time_left) {
                    Some(Step::Ask(batch)) => Box::pin(
                        self.ask(client, &batch).map(|answers| StepResult::Batch(batch, answers)),
                    ),
                    Some(Step::AwaitLink { error, limit }) => {
                        Box::pin(await_link(client.clone(), error, limit).map(StepResult::Wait))
                    }
                    None => {
                        self.idle.push(gateway);
                        continue;
                    }
                };
            self.running.push(Box::pin(work.map(move |done| (gateway, done))));
        }
    }

    /// Waits until a step has ended or the campaign is to stop, and tells the planner. Returns
    /// `false` if neither can happen any more. Cancel-safe.
    pub(super) async fn next_event(&mut self) -> bool {
        let deadline = self.planner.options().deadline;
        let is_to_stop = self.stop.run_until_cancelled(async {
            match deadline {
                Some(deadline) => sleep_until(deadline).await,
                None => std::future::pending().await,
            }
        });
        tokio::select! {
            biased;
            _ = is_to_stop, if !self.has_stopped => {
                self.has_stopped = true;
                self.stop.cancel();
                self.planner.stop();
            }
            Some((gateway, done)) = self.running.next() => {
                self.idle.push(gateway);
                match done {
                    StepResult::Batch(batch, answers) => self.planner.on_answers(gateway, &batch, answers),
                    StepResult::Wait(state) => self.planner.on_link(gateway, state),
                }
            }
            else => return false,
        }
        true
    }

    fn ask(&self, client: &Client, batch: &Batch) -> Work<Vec<Answer>> {
        let (options, question) = (self.planner.options(), &batch.question);
        let (code, test) = (question.reply_code, options.test.clone());
        let test = move |payload: &[u8]| {
            code.is_none_or(|code| payload.first() == Some(&code))
                && test.as_ref().is_none_or(|test| test.accepts(payload))
        };
        let CardInfo { address: card, timing, .. } = client.card();
        if let ([(_, target)], false) = (&batch.targets[..], batch.is_table) {
            let call = client.request(*target, &question.payload).matching(test);
            let call = call.priority(options.priority).withdrawn_by(self.stop.clone());
            let received = move |reply| ReceivedReply::new(reply, card, SystemTime::now());
            return Box::pin(call.map(move |answer| vec![answer.map(received)]));
        }
        let addresses = batch.targets.iter().map(|(_, target)| target.address());
        let mut call = client.poll(addresses, &question.payload).matching(test);
        if let Some(slot) = batch.slot {
            call = call.slot(slot);
        }
        if let Some(group) = options.group {
            call = call.group(group);
        }
        let (entries, submitted) = (batch.targets.len(), Instant::now());
        let longest_slot = batch.slot.unwrap_or(timing.polling_slot) + Timing::SLOT_ALLOWANCE;
        let call = call.priority(options.priority).withdrawn_by(self.stop.clone());
        Box::pin(call.map(move |polled| {
            let outcomes = match polled {
                Ok(outcomes) => outcomes,
                Err(error) => return vec![Err(error); entries],
            };
            // The time since the call includes any wait in the queue, so the estimate is capped at
            // the longest that a slot can take.
            let slot = (submitted.elapsed() / entries as u32).min(longest_slot);
            let (end, slots_left) = (SystemTime::now(), (1..=entries as u32).rev());
            let answer = |(outcome, left): (PollOutcome, u32)| {
                let time = end - slot * left + slot / 2;
                outcome.result.map(|it| ReceivedReply {
                    was_polled: true,
                    ..ReceivedReply::new(it, card, time)
                })
            };
            outcomes.into_iter().zip(slots_left).map(answer).collect()
        }))
    }
}

async fn await_link(client: Client, error: Error, limit: Option<Duration>) -> Result<(), Error> {
    let reason = match client.link_state() {
        LinkState::Down(reason) => reason,
        _ => error,
    };
    timeout(limit.unwrap_or(Duration::MAX), client.link_up()).await.unwrap_or(Err(reason))
}
