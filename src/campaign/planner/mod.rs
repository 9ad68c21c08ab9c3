//! Deciding which gateway asks whom next. There is no I/O here.

mod turns;

use std::collections::VecDeque;
use std::{sync::Arc, time::Duration};

use super::estimate::{Costs, Estimate};
use super::options::Options;
use super::{Outcome, Progress};
use crate::{Error, ErrorKind, Reply, Target};

/// After this many tables in a row that brought no report, a gateway stops polling.
const MAX_FAILED_TABLES: u8 = 2;

/// Targets by their index in the campaign's list.
#[derive(Debug)]
pub(super) enum Step {
    Table(Vec<usize>),
    Single(usize),
}

#[derive(Debug)]
struct Pending {
    target: Target,
    pinned: bool,
    /// Where its rounds start. `None` until some gateway takes it.
    home: Option<usize>,
    /// The attempts made or skipped so far.
    turn: usize,
    attempts: u32,
    /// The most telling failure so far, and its gateway.
    failure: Option<(Error, usize)>,
}

#[derive(Debug, Default)]
struct Backlog {
    to_poll: VecDeque<usize>,
    to_ask: VecDeque<usize>,
}

#[derive(Debug)]
struct Gateway {
    name: Arc<str>,
    costs: Costs,
    backlog: Backlog,
    failed_tables: u8,
    /// Why it has been given up.
    lost: Option<Error>,
}

pub(super) struct Planner {
    options: Options,
    gateways: Vec<Gateway>,
    targets: Vec<Pending>,
    /// Targets that any gateway may take.
    unassigned: Backlog,
    estimate: Estimate,
    finished: usize,
    answered: usize,
    pub(super) outcomes: VecDeque<Outcome>,
}

impl Planner {
    pub(super) fn new(options: Options, gateways: impl Iterator<Item = (Arc<str>, Costs)>) -> Self {
        let gateway = |(name, costs)| Gateway {
            name,
            costs,
            backlog: Backlog::default(),
            failed_tables: 0,
            lost: None,
        };
        Self {
            options,
            gateways: gateways.map(gateway).collect(),
            targets: Vec::new(),
            unassigned: Backlog::default(),
            estimate: Estimate::default(),
            finished: 0,
            answered: 0,
            outcomes: VecDeque::new(),
        }
    }

    /// Adds the next target, with the gateway that it is pinned to or the reason to refuse it.
    pub(super) fn add(&mut self, target: Target, placement: Result<Option<usize>, Error>) {
        let index = self.targets.len();
        let home = placement.as_ref().ok().copied().flatten();
        self.targets.push(Pending {
            target,
            pinned: home.is_some(),
            home,
            turn: 0,
            attempts: 0,
            failure: None,
        });
        match placement {
            Ok(_) => {
                self.estimate.add_target(self.first_cost(index));
                self.enqueue(index);
            }
            Err(refusal) => self.finish(index, Err(refusal), None),
        }
    }

    pub(super) fn target(&self, index: usize) -> Target {
        self.targets[index].target
    }

    pub(super) fn is_finished(&self) -> bool {
        self.finished == self.targets.len()
    }

    /// The next step for `gateway`, which is one of `idle` gateways that look for work.
    pub(super) fn next_step(&mut self, gateway: usize, idle: usize) -> Option<Step> {
        let Gateway { backlog, costs, failed_tables, lost, .. } = &mut self.gateways[gateway];
        if lost.is_some() {
            return None;
        }
        let size = self.options.table_size;
        let own = backlog.to_poll.len().min(size);
        let shared = self.unassigned.to_poll.len().div_ceil(idle).min(size - own);
        // Someone who sets the slot or the group wants a table, even if singles would be faster.
        let wanted = self.options.slot.is_some() || self.options.group.is_some();
        let worthwhile = own + shared > 1 && (wanted || costs.table_beats_singles(own + shared));
        let step = if worthwhile && *failed_tables < MAX_FAILED_TABLES {
            Step::Table(
                backlog
                    .to_poll
                    .drain(..own)
                    .chain(self.unassigned.to_poll.drain(..shared))
                    .collect(),
            )
        } else {
            let Backlog { to_poll, to_ask } = &mut self.unassigned;
            let queues = [to_ask, to_poll, &mut backlog.to_ask, &mut backlog.to_poll];
            Step::Single(queues.into_iter().find_map(VecDeque::pop_front)?)
        };
        Some(step)
    }

    /// Takes a step's results, one for each of its targets.
    pub(super) fn on_results(
        &mut self,
        gateway: usize,
        step: &Step,
        results: Vec<Result<Reply, Error>>,
    ) {
        let Gateway { costs, failed_tables, .. } = &mut self.gateways[gateway];
        let indexes = match step {
            Step::Table(indexes) => {
                let kinds = || results.iter().map(|result| result.as_ref().err().map(Error::kind));
                if kinds().any(|kind| matches!(kind, None | Some(ErrorKind::Silent))) {
                    *failed_tables = 0;
                    self.estimate.on_work(costs.table(indexes.len()));
                } else if !results.iter().any(|result| result.as_ref().is_err_and(is_link_failure))
                {
                    *failed_tables += 1;
                }
                &indexes[..]
            }
            Step::Single(index) => {
                let repeaters = self.targets[*index].target.route().len();
                self.estimate.on_work(costs.single(repeaters, results.iter().all(Result::is_ok)));
                std::slice::from_ref(index)
            }
        };
        for (&index, result) in indexes.iter().zip(results) {
            match result {
                Err(error) if was_no_attempt(step, &error) => self.enqueue(index),
                result => {
                    self.targets[index].attempts += 1;
                    self.end_turn(index, gateway, result);
                }
            }
        }
    }

    /// Stops using `gateway`. What waits for it moves on, or fails.
    pub(super) fn on_lost(&mut self, gateway: usize, reason: Error) {
        self.gateways[gateway].lost = Some(reason);
        let mut backlogs = vec![std::mem::take(&mut self.gateways[gateway].backlog)];
        if self.gateways.iter().all(|gateway| gateway.lost.is_some()) {
            backlogs.push(std::mem::take(&mut self.unassigned));
        }
        for index in backlogs.into_iter().flat_map(|it| it.to_poll.into_iter().chain(it.to_ask)) {
            self.targets[index].home.get_or_insert(gateway);
            self.enqueue(index);
        }
    }

    pub(super) fn on_back(&mut self, gateway: usize) {
        self.gateways[gateway].lost = None;
    }

    fn first_cost(&self, index: usize) -> f64 {
        let (costs, size) = (self.gateways[0].costs, self.options.table_size);
        match self.targets[index].target.route().len() {
            0 if !self.options.singles_only => costs.table(size) / size as f64,
            repeaters => costs.single(repeaters, true),
        }
    }

    fn finish(&mut self, index: usize, result: Result<Reply, Error>, gateway: Option<usize>) {
        self.finished += 1;
        self.answered += usize::from(result.is_ok());
        let Pending { target, attempts, .. } = self.targets[index];
        let gateway = gateway.map(|gateway| Arc::clone(&self.gateways[gateway].name));
        self.outcomes.push_back(Outcome { index, target, result, attempts, gateway });
    }

    pub(super) fn progress(&self, elapsed: Duration) -> Progress {
        let retries = usize::from(self.options.attempts).saturating_sub(1);
        let remaining = self.gateways.first().map_or(Duration::ZERO, |first| {
            self.estimate.remaining(&first.costs, retries, self.gateways.len(), elapsed)
        });
        Progress {
            total: self.targets.len(),
            finished: self.finished,
            answered: self.answered,
            elapsed,
            remaining,
        }
    }
}

pub(super) fn is_link_failure(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::LinkDown | ErrorKind::Closed)
}

/// Whether the target was never asked, so that asking it costs no attempt.
fn was_no_attempt(step: &Step, error: &Error) -> bool {
    !error.may_have_transmitted() && (matches!(step, Step::Table(_)) || is_link_failure(error))
}
