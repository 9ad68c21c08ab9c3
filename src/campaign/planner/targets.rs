//! Taking each target through its script: where it waits, and how it ends.

use std::sync::Arc;

use super::turns::{History, Home, Turn, Turns};
use super::{Finished, Planner};
use crate::campaign::script::{Answer, Next, Question, Script};
use crate::campaign::{Assignment, Contact, Effort};
use crate::{Address, Bytes, Error, ErrorKind, InvalidArgument, Target};

pub(super) struct Pending<S> {
    pub(super) target: Target,
    pub(super) question: Question,
    pub(super) turns: Turns,
    script: S,
    contact: Contact,
    attempts: u32,
    /// The gateway that last heard the target. It is cleared when that gateway finds the target
    /// silent. Until then, silence on other gateways does not count as a silent run.
    awaited_gateway: Option<usize>,
    /// Whether a question has ended in anything but an answer or silence.
    was_cut_short: bool,
    /// The modelled time that it still needs.
    cost: f64,
}

impl<S: Script> Planner<S> {
    pub(super) fn pending(&self, index: usize) -> Option<&Pending<S>> {
        self.targets[index].as_ref()
    }

    pub(super) fn add(&mut self, assignment: Assignment, contact: Contact, script: S) {
        let (index, history) = (self.targets.len(), History::of(&contact, &self.options));
        let heard_by = contact.gateway.as_deref().and_then(|name| self.gateway_named(name).ok());
        let pin = assignment.gateway.map(|name| self.gateway_named(&name)).transpose();
        // A target that gets only one try starts on the next gateway after each silent run.
        let start = heard_by.unwrap_or_else(|| address_hash(assignment.target.address()));
        let in_turn =
            start.wrapping_add(contact.silent_runs as usize).checked_rem(self.gateways.len());
        let home = match (&pin, heard_by, history) {
            (Ok(Some(gateway)), ..) => Home::Pinned(*gateway),
            (_, Some(gateway), History::Good | History::Silent) => Home::HeardBy(gateway),
            (_, None, History::Good) => Home::Undecided,
            _ => in_turn.map_or(Home::Undecided, Home::Guessed),
        };
        self.targets.push(Some(Pending {
            target: assignment.target,
            question: Question::new(Bytes::new()),
            turns: Turns { home, history, taken: 0, failure: None },
            script,
            contact,
            attempts: 0,
            awaited_gateway: matches!(home, Home::HeardBy(_)).then_some(heard_by).flatten(),
            was_cut_short: false,
            cost: 0.0,
        }));
        self.unfinished += 1;
        let forced_error = self.forced_error.clone().or(pin.err().map(Error::from));
        self.advance(index, None, forced_error);
    }

    fn gateway_named(&self, name: &str) -> Result<usize, InvalidArgument> {
        let mut named = (0..self.gateways.len()).filter(|&it| *self.gateways[it].name == *name);
        match (named.next(), named.next()) {
            (Some(gateway), None) => Ok(gateway),
            (Some(_), _) => {
                Err(InvalidArgument::new(format!("several gateways are named {name:?}")))
            }
            (None, _) => Err(InvalidArgument::new(format!("no gateway is named {name:?}"))),
        }
    }

    pub(super) fn end_turn(&mut self, index: usize, gateway: usize, answer: Answer) {
        let Some(pending) = &mut self.targets[index] else { return };
        if pending.attempts == 0 {
            self.estimate.on_first_try(pending.cost);
        }
        pending.attempts += 1;
        match answer {
            Ok(reply) => {
                pending.turns.on_answer(gateway);
                self.advance(index, Some((Ok(reply), Some(gateway))), None);
            }
            Err(error) => {
                pending
                    .awaited_gateway
                    .take_if(|it| *it == gateway && error.kind() == ErrorKind::Silent);
                pending.turns.on_failure(gateway, error);
                self.enqueue(index);
            }
        }
    }

    /// Gives the script the answer to its question, and queues its next one. With a `forced_error`,
    /// every further question fails with that error without being asked.
    fn advance(
        &mut self,
        index: usize,
        last: Option<(Answer, Option<usize>)>,
        forced_error: Option<Error>,
    ) {
        let Some(pending) = &mut self.targets[index] else { return };
        let (mut answer, gateway) = last.map_or((None, None), |(answer, it)| (Some(answer), it));
        let output = loop {
            pending.was_cut_short |=
                matches!(&answer, Some(Err(it)) if it.kind() != ErrorKind::Silent);
            match pending.script.advance(answer.take()) {
                Next::Done(output) => break output,
                Next::Ask(question) => {
                    if let Some(way) = question.way {
                        pending.target = Target::new(pending.target.address(), way.route);
                        pending.turns.home = Home::Pinned(way.gateway);
                    }
                    let too_long = pending.target.route().check_payload(&question.payload).err();
                    answer = forced_error.clone().or(too_long.map(Error::from)).map(Err);
                    if answer.is_none() {
                        (pending.question, pending.turns.taken) = (question, 0);
                        return self.enqueue(index);
                    }
                }
            }
        };
        self.answered += usize::from(S::is_success(&output));
        self.finish(index, output, gateway);
    }

    /// Queues a target for its next try, skipping lost gateways. If it has no try left, its
    /// question fails.
    pub(super) fn enqueue(&mut self, index: usize) {
        let Some(pending) = &mut self.targets[index] else { return };
        let (attempts, gateways) = (self.options.attempts, self.gateways.len());
        let turn = loop {
            let Some(turn) =
                pending.turns.get(pending.turns.taken, &pending.question, attempts, gateways)
            else {
                let Some((error, gateway)) = pending.turns.failure.take() else { return };
                // A target that has long been silent gets one try in all, whatever its script would
                // ask next.
                let forced_error =
                    (pending.turns.history == History::LongSilent).then(|| error.clone());
                return self.advance(index, Some((Err(error), Some(gateway))), forced_error);
            };
            if let Some(forced_error) = &self.forced_error {
                let failure = pending.turns.failure.as_ref();
                let error = forced_error
                    .clone()
                    .transmitted(failure.is_some_and(|it| it.0.may_have_transmitted()));
                return self.advance(index, Some((Err(error.clone()), None)), Some(error));
            }
            let any_working = || self.gateways.iter().position(|gateway| gateway.lost().is_none());
            let gateway = turn.gateway.or_else(any_working).unwrap_or(0);
            match self.gateways[gateway].lost() {
                Some(reason) => pending.turns.on_failure(gateway, reason.clone()),
                None => break turn,
            }
        };
        self.revise_cost(index, Some(turn));
        self.place(index, turn);
    }

    fn place(&mut self, index: usize, turn: Turn) {
        let Some(pending) = &self.targets[index] else { return };
        let may_be_polled = self.may_be_polled(pending, turn);
        let (has_way, was_tried) = (pending.question.way.is_some(), pending.attempts > 0);
        let backlog = match turn.gateway.map(|gateway| &mut self.gateways[gateway]) {
            None => &mut self.unassigned,
            Some(gateway) if turn.is_expected_to_answer => &mut gateway.expected,
            Some(gateway) => &mut gateway.deferred,
        };
        if may_be_polled {
            backlog.push(self.group_ids.of(&pending.question), index, self.options.table_size);
        } else if has_way && was_tried {
            // A script that chooses its own route often gets no reply, and the client then waits
            // for a late one before it asks the same module again. Second place in the queue makes
            // two targets alternate, which fills that wait.
            backlog.singles.insert(backlog.singles.len().min(1), index);
        } else if turn.is_expected_to_answer && pending.turns.history == History::Answered {
            // A target that has started answering is finished first, for example all the pages of
            // its log.
            backlog.singles.push_front(index);
        } else {
            backlog.singles.push_back(index);
        }
    }

    /// Whether this try may go in a table. Unless the answer is slow, a retry is sent as a single
    /// request, because the card repeats those on the air.
    fn may_be_polled(&self, pending: &Pending<S>, turn: Turn) -> bool {
        let Pending { target, question, turns, .. } = pending;
        let poll_failed =
            turns.failure.as_ref().is_some_and(|(it, _)| it.kind() == ErrorKind::Refused);
        let is_slow =
            self.gateways[turn.gateway.unwrap_or(0)].costs.needs_table(question) && !poll_failed;
        question.fits_table
            && target.route().is_direct()
            && (is_slow || !turn.is_retry && !self.options.singles_only)
    }

    /// Updates the estimate of a target's remaining time. One that is likely to answer will cost
    /// this question and the next ones. Any other will cost the tries that it has left.
    fn revise_cost(&mut self, index: usize, turn: Option<Turn>) {
        let Some(pending) = &self.targets[index] else { return };
        let (question, size) = (&pending.question, self.options.table_size);
        let cost_of = |turn: Turn, answered| {
            let costs = self.gateways[turn.gateway.unwrap_or(0)].costs;
            match self.may_be_polled(pending, turn) {
                true => costs.table(question, size) / size as f64,
                false => costs.single(question, pending.target.route().len(), answered),
            }
        };
        let turn_at = |number| {
            pending.turns.get(number, question, self.options.attempts, self.gateways.len())
        };
        let cost = match turn {
            None => 0.0,
            Some(turn) if turn.is_expected_to_answer => {
                cost_of(turn, true) * (1.0 + f64::from(question.followed_by))
            }
            Some(turn) if pending.turns.history == History::LongSilent => cost_of(turn, false),
            Some(_) => {
                (pending.turns.taken..).map_while(turn_at).map(|it| cost_of(it, false)).sum()
            }
        };
        let Some(pending) = &mut self.targets[index] else { return };
        match (pending.attempts, std::mem::replace(&mut pending.cost, cost)) {
            (0, before) => self.estimate.add_target(cost - before),
            (_, before) => self.estimate.revise(before, cost),
        }
    }

    fn finish(&mut self, index: usize, output: S::Output, gateway: Option<usize>) {
        self.revise_cost(index, None);
        let Some(pending) = self.targets[index].take() else { return };
        let Pending { target, turns, mut contact, attempts, .. } = pending;
        let name = |gateway: usize| Arc::clone(&self.gateways[gateway].name);
        // A script may know its result without asking, which says nothing of the target.
        let was_tried = attempts > 0;
        let is_unconfirmed =
            was_tried && pending.awaited_gateway.is_some() && turns.history != History::Answered;
        let effort = match turns.history {
            _ if pending.was_cut_short || is_unconfirmed => Effort::CutShort,
            History::LongSilent => Effort::Cheap,
            _ => Effort::Full,
        };
        if turns.history == History::Answered {
            contact = Contact {
                gateway: turns.home.gateway().map(|it| name(it).to_string()),
                silent_runs: 0,
            };
        } else if was_tried && effort != Effort::CutShort {
            contact.silent_runs = contact.silent_runs.saturating_add(1);
        }
        self.unfinished -= 1;
        let gateway = gateway.map(name);
        self.finished.push_back(Finished {
            index,
            target,
            output,
            attempts,
            gateway,
            effort,
            contact,
        });
    }
}

/// A stable hash of an address, which spreads any list of addresses evenly over the gateways.
fn address_hash(address: Address) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let number = address.to_bytes().iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
    (number.wrapping_mul(GOLDEN_RATIO) >> 48) as usize
}
