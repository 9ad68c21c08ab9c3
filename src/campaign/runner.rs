//! The task that carries out a campaign: one step at a time on each gateway.

use std::collections::HashMap;
use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;
use tracing::Instrument;

use super::estimate::Costs;
use super::options::Options;
use super::planner::{Planner, Step, is_link_failure};
use super::{Assignment, Outcome, Outcomes, Progress};
use crate::{Client, Error, InvalidArgument, LinkState, PollOutcome, Priority, Reply};

/// How far a campaign runs ahead of its consumer, beyond the steps under way.
const BUFFERED_OUTCOMES: usize = 64;
/// A gateway whose link breaks on this many steps in a row is given up for good.
const MAX_BROKEN_STEPS: u8 = 5;

pub(super) fn spawn(
    clients: Vec<Client>,
    assignments: Vec<Assignment>,
    options: Options,
) -> Outcomes {
    let started = Instant::now();
    let planner = plan(&clients, assignments, &options);
    let (sender, receiver) = mpsc::channel(BUFFERED_OUTCOMES);
    let (progress, progress_receiver) = watch::channel(planner.progress(started.elapsed()));
    let span = tracing::debug_span!("campaign", targets = progress.borrow().total);
    let runner = Runner {
        idle: (0..clients.len()).collect(),
        broken_steps: vec![0; clients.len()],
        running: FuturesUnordered::new(),
        clients,
        options,
        planner,
    };
    let task = tokio::spawn(runner.run(sender, progress, started).instrument(span));
    Outcomes::new(receiver, progress_receiver, task.abort_handle(), started)
}

fn plan(clients: &[Client], assignments: Vec<Assignment>, options: &Options) -> Planner {
    let gateways = clients
        .iter()
        .map(|client| (Arc::from(client.name()), Costs::new(client.card().timing, options)));
    let mut planner = Planner::new(options.clone(), gateways);
    let mut by_name = HashMap::new();
    for (index, client) in clients.iter().enumerate() {
        by_name.entry(client.name()).and_modify(|place| *place = None).or_insert(Some(index));
    }
    let usable = match clients {
        [] => Err(InvalidArgument::new("a campaign needs at least one gateway")),
        _ => options.check(),
    };
    for Assignment { target, gateway } in assignments {
        let fits = usable.clone().and_then(|()| target.route().check_payload(&options.payload));
        let pin = |name: String| match by_name.get(name.as_str()) {
            Some(&Some(index)) => Ok(index),
            Some(None) => Err(InvalidArgument::new(format!("several gateways are named {name:?}"))),
            None => Err(InvalidArgument::new(format!("no gateway is named {name:?}"))),
        };
        planner.add(target, fits.and_then(|()| gateway.map(pin).transpose()).map_err(Error::from));
    }
    planner
}

/// What a gateway was busy with.
enum Finished {
    Step(Step, Vec<Result<Reply, Error>>),
    /// A wait for the link, and the reason to give the gateway up if it was in vain.
    Wait(Result<(), Error>),
    Return,
}

struct Runner {
    clients: Vec<Client>,
    options: Options,
    planner: Planner,
    idle: Vec<usize>,
    broken_steps: Vec<u8>,
    running: FuturesUnordered<BoxFuture<'static, (usize, Finished)>>,
}

impl Runner {
    async fn run(
        mut self,
        outcomes: mpsc::Sender<Outcome>,
        progress: watch::Sender<Progress>,
        started: Instant,
    ) {
        while !(self.planner.is_finished() && self.planner.outcomes.is_empty()) {
            if self.planner.outcomes.is_empty() {
                self.start_steps();
            }
            // Calls are polled even while the consumer stalls, so that none sits on a place in a
            // client's queue.
            tokio::select! {
                biased;
                room = outcomes.reserve(), if !self.planner.outcomes.is_empty() => {
                    let (Ok(room), Some(outcome)) = (room, self.planner.outcomes.pop_front()) else { return };
                    room.send(outcome);
                }
                Some((gateway, finished)) = self.running.next() => {
                    self.on_finished(gateway, finished);
                    progress.send_replace(self.planner.progress(started.elapsed()));
                }
                else => return,
            }
        }
    }

    fn start_steps(&mut self) {
        let idle = std::mem::take(&mut self.idle);
        for (place, &gateway) in idle.iter().enumerate() {
            match self.planner.next_step(gateway, idle.len() - place) {
                Some(step) => {
                    let results = self.carry_out(gateway, &step);
                    self.occupy(gateway, results.map(|results| Finished::Step(step, results)));
                }
                None => self.idle.push(gateway),
            }
        }
    }

    fn occupy(&mut self, gateway: usize, work: impl Future<Output = Finished> + Send + 'static) {
        self.running.push(work.map(move |finished| (gateway, finished)).boxed());
    }

    fn carry_out(
        &self,
        gateway: usize,
        step: &Step,
    ) -> BoxFuture<'static, Vec<Result<Reply, Error>>> {
        let (client, options) = (&self.clients[gateway], &self.options);
        let test = options.test.clone();
        let test = move |payload: &[u8]| test.as_ref().is_none_or(|test| test(payload));
        match step {
            Step::Single(index) => {
                let call =
                    client.request(self.planner.target(*index), &options.payload).matching(test);
                call.priority(Priority::Background).map(|result| vec![result]).boxed()
            }
            Step::Table(indexes) => {
                let addresses = indexes.iter().map(|&index| self.planner.target(index).address());
                let mut call = client.poll(addresses, &options.payload).matching(test);
                if let Some(slot) = options.slot {
                    call = call.slot(slot);
                }
                if let Some(group) = options.group {
                    call = call.group(group);
                }
                let entries = indexes.len();
                let results = move |polled: Result<Vec<PollOutcome>, Error>| match polled {
                    Ok(outcomes) => outcomes.into_iter().map(|outcome| outcome.result).collect(),
                    Err(error) => vec![Err(error); entries],
                };
                call.priority(Priority::Background).map(results).boxed()
            }
        }
    }

    fn on_finished(&mut self, gateway: usize, finished: Finished) {
        let client = self.clients[gateway].clone();
        match finished {
            Finished::Step(step, results) => {
                let broken = results
                    .iter()
                    .filter_map(|it| it.as_ref().err())
                    .find(|it| is_link_failure(it))
                    .cloned();
                self.planner.on_results(gateway, &step, results);
                match broken {
                    Some(reason) => self.await_link(gateway, reason),
                    None => {
                        self.broken_steps[gateway] = 0;
                        self.idle.push(gateway);
                    }
                }
            }
            Finished::Wait(Ok(())) => self.idle.push(gateway),
            Finished::Wait(Err(reason)) => {
                self.planner.on_lost(gateway, reason);
                // A long campaign can still use a gateway that comes back late.
                self.occupy(gateway, async move {
                    match client.link_up().await {
                        Ok(()) => Finished::Return,
                        Err(_) => std::future::pending().await,
                    }
                });
            }
            Finished::Return => {
                self.planner.on_back(gateway);
                self.idle.push(gateway);
            }
        }
    }

    fn await_link(&mut self, gateway: usize, broken: Error) {
        let client = self.clients[gateway].clone();
        // The link's own reason says nothing of the last request, so it suits any target.
        let reason = match client.link_state() {
            LinkState::Down(reason) => reason,
            _ => broken,
        };
        self.broken_steps[gateway] += 1;
        if self.broken_steps[gateway] >= MAX_BROKEN_STEPS {
            return self.planner.on_lost(gateway, reason);
        }
        let grace = self.options.link_grace;
        self.occupy(gateway, async move {
            let back = tokio::time::timeout(grace, client.link_up()).await;
            Finished::Wait(back.unwrap_or(Err(reason)))
        });
    }
}
