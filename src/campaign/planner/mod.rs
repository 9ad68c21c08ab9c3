//! Deciding which gateway asks whom next. There is no I/O and no clock here.
//!
//! The caller [adds](Planner::add) the targets, and asks for a [step](Planner::next_step) for each
//! idle gateway. It reports how each step went, and takes the targets that have
//! [finished](Planner::finished). Whenever it has room for more of those, it calls
//! [`end_stranded`](Planner::end_stranded) to finish targets that cannot be asked any more.

mod backlog;
mod costs;
mod estimate;
mod gateway;
mod steps;
mod targets;
#[cfg(test)]
mod tests;
mod turns;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::script::{Answer, Script};
use super::{Assignment, Contact, Effort, Options, Progress};
use crate::dispatcher::Cause;
use crate::{CardInfo, Error, ErrorKind, InvalidArgument, Target};
use backlog::{Backlog, GroupIds};
use costs::Costs;
use estimate::Estimate;
use gateway::{Gateway, Link, is_link_failure, was_on_the_air};
use targets::Pending;

pub(super) use steps::{Batch, Step};

/// The limit on how many outcomes one call of [`Planner::end_stranded`] lets pile up.
const MAX_OUTCOMES_AT_ONCE: usize = 256;

/// How a target's script has ended.
#[derive(Debug)]
pub(crate) struct Finished<T> {
    pub(crate) index: usize,
    pub(crate) target: Target,
    pub(crate) output: T,
    /// The tries at all its questions, on all gateways.
    pub(crate) attempts: u32,
    /// The gateway that the answer to its last question is from.
    pub(crate) gateway: Option<Arc<str>>,
    pub(crate) effort: Effort,
    pub(crate) contact: Contact,
}

pub(super) struct Planner<S: Script> {
    options: Options,
    gateways: Vec<Gateway>,
    /// The targets, in the order of the campaign's list. A finished one is `None`.
    targets: Vec<Option<Pending<S>>>,
    /// Targets that any gateway may take.
    unassigned: Backlog,
    /// Targets that cannot be asked, after a stop or the loss of every gateway.
    stranded: VecDeque<usize>,
    group_ids: GroupIds,
    estimate: Estimate,
    /// The error with which every question fails unasked, after an invalid option or a stop.
    forced_error: Option<Error>,
    unfinished: usize,
    answered: usize,
    pub(super) finished: VecDeque<Finished<S::Output>>,
}

impl<S: Script> Planner<S> {
    pub(super) fn new<'a>(
        options: Options,
        gateways: impl Iterator<Item = (&'a str, CardInfo)>,
    ) -> Self {
        let gateway =
            |(name, card): (&str, _)| Gateway::new(name.into(), Costs::new(&card, &options));
        let gateways: Vec<Gateway> = gateways.map(gateway).collect();
        let usable = match gateways[..] {
            [] => Err(InvalidArgument::new("a campaign needs at least one gateway")),
            _ => options.check(),
        };
        Self {
            options,
            gateways,
            targets: Vec::new(),
            unassigned: Backlog::default(),
            stranded: VecDeque::new(),
            group_ids: GroupIds::default(),
            estimate: Estimate::default(),
            forced_error: usable.err().map(Error::from),
            unfinished: 0,
            answered: 0,
            finished: VecDeque::new(),
        }
    }

    pub(super) fn add_all(&mut self, targets: impl Iterator<Item = (Assignment, Contact, S)>) {
        self.targets.reserve_exact(targets.size_hint().0);
        targets.for_each(|(assignment, contact, script)| self.add(assignment, contact, script));
    }

    pub(super) fn options(&self) -> &Options {
        &self.options
    }

    pub(super) fn is_finished(&self) -> bool {
        self.unfinished == 0
    }

    /// Handles a batch's answers, one for each of its targets.
    pub(super) fn on_answers(&mut self, gateway: usize, batch: &Batch, answers: Vec<Answer>) {
        let may_wait = !self.options.link_grace.is_zero();
        self.gateways[gateway].on_answers(batch.is_table, &answers, may_wait);
        if answers.iter().any(was_on_the_air) {
            let costs = self.gateways[gateway].costs;
            self.estimate.on_work(match batch.targets[..] {
                [(_, target)] if !batch.is_table => {
                    costs.single(&batch.question, target.route().len(), answers[0].is_ok())
                }
                _ => costs.table(&batch.question, answers.len()),
            });
        }
        for (&(index, _), answer) in batch.targets.iter().zip(answers) {
            match answer {
                Err(error) if was_no_attempt(batch, &error) => self.enqueue(index),
                answer => self.end_turn(index, gateway, answer),
            }
        }
        self.fail_over(gateway);
    }

    /// Handles the end of a [wait for the link](Step::AwaitLink). An error says why the link is
    /// still down.
    pub(super) fn on_link(&mut self, gateway: usize, state: Result<(), Error>) {
        self.gateways[gateway].link = match state {
            Ok(()) => Link::Up,
            Err(reason) if reason.kind() == ErrorKind::Closed => Link::GivenUp(reason),
            Err(reason) => Link::Lost(reason),
        };
        self.fail_over(gateway);
    }

    /// If `gateway` is lost, moves the targets that wait for it to other gateways, or fails them.
    fn fail_over(&mut self, gateway: usize) {
        if self.gateways.iter().all(|gateway| gateway.lost().is_some()) {
            self.strand_all();
        } else if self.gateways[gateway].lost().is_some() {
            let Gateway { expected, deferred, .. } = &mut self.gateways[gateway];
            expected.take_all().chain(deferred.take_all()).for_each(|index| self.enqueue(index));
        }
    }

    /// Stops asking. The targets of a batch under way finish when its answers arrive.
    pub(super) fn stop(&mut self) {
        self.forced_error.get_or_insert_with(|| Error::new(Cause::Stopped));
        self.strand_all();
    }

    fn strand_all(&mut self) {
        let backlogs = self.gateways.iter_mut().flat_map(|it| [&mut it.expected, &mut it.deferred]);
        self.stranded.extend(backlogs.chain([&mut self.unassigned]).flat_map(Backlog::take_all));
        self.stranded.make_contiguous().sort_unstable();
    }

    /// Finishes a few stranded targets, and returns whether there were any. Ending a long list at
    /// once would take seconds, and would hold all its outcomes in memory.
    pub(super) fn end_stranded(&mut self) -> bool {
        let had_any = !self.stranded.is_empty();
        while self.finished.len() < MAX_OUTCOMES_AT_ONCE
            && let Some(index) = self.stranded.pop_front()
        {
            self.enqueue(index);
        }
        had_any
    }

    pub(super) fn progress(&self, elapsed: Duration) -> Progress {
        let working = self.gateways.iter().filter(|gateway| gateway.lost().is_none()).count();
        Progress {
            total: self.targets.len(),
            finished: self.targets.len() - self.unfinished,
            answered: self.answered,
            elapsed,
            remaining: match self.unfinished {
                0 => Duration::ZERO,
                _ => self.estimate.remaining(working, elapsed),
            },
        }
    }
}

/// Whether the target was never asked, so that asking it costs no attempt.
fn was_no_attempt(batch: &Batch, error: &Error) -> bool {
    let was_not_sent = is_link_failure(error) || error.kind() == ErrorKind::Stopped;
    !error.may_have_transmitted() && (batch.is_table || was_not_sent)
}
