//! One target's attempts.
//!
//! A target makes rounds over its gateways, one attempt on each. The first round may be polled,
//! so a module that only one gateway hears costs the others a slot each and no more.

use super::{Pending, Planner};
use crate::{Error, ErrorKind, Reply};

impl Planner {
    pub(super) fn end_turn(&mut self, index: usize, gateway: usize, result: Result<Reply, Error>) {
        match result {
            Ok(reply) => {
                self.count_turn(index, true);
                self.finish(index, Ok(reply), Some(gateway));
            }
            Err(error) => {
                self.fail_turn(index, gateway, error);
                self.enqueue(index);
            }
        }
    }

    fn fail_turn(&mut self, index: usize, gateway: usize, error: Error) {
        self.count_turn(index, false);
        let pending = &mut self.targets[index];
        pending.home.get_or_insert(gateway);
        pending.turn += 1;
        // That a module was silent says more about it than that some gateway was down.
        let weight =
            |error: &Error| (error.may_have_transmitted(), error.kind() == ErrorKind::Silent);
        if pending.failure.as_ref().is_none_or(|(earlier, _)| weight(&error) >= weight(earlier)) {
            pending.failure = Some((error, gateway));
        }
    }

    fn count_turn(&mut self, index: usize, answered: bool) {
        let turn = self.targets[index].turn;
        let turns_left = self.turns(index) - turn;
        if turn == 0 {
            self.estimate.on_first_attempt(self.first_cost(index), !answered);
        }
        let before = if turn == 0 { 0 } else { turns_left };
        self.estimate.change_retries(before, if answered { 0 } else { turns_left - 1 });
    }

    /// Puts a target where its next turn is, skipping lost gateways, or ends it if none is left.
    pub(super) fn enqueue(&mut self, index: usize) {
        let (round_length, turns) = (self.round_length(index), self.turns(index));
        loop {
            let Pending { target, home, turn, .. } = self.targets[index];
            if turn == turns {
                if let Some((error, gateway)) = self.targets[index].failure.take() {
                    self.finish(index, Err(error), Some(gateway));
                }
                return;
            }
            let gateway = home.map(|home| (home + turn % round_length) % self.gateways.len());
            if let Some(gateway) = gateway
                && let Some(reason) = self.gateways[gateway].lost.clone()
            {
                self.fail_turn(index, gateway, reason);
                continue;
            }
            let backlog = gateway.map_or(&mut self.unassigned, |it| &mut self.gateways[it].backlog);
            let may_poll =
                turn < round_length && target.route().is_direct() && !self.options.singles_only;
            return if may_poll { &mut backlog.to_poll } else { &mut backlog.to_ask }
                .push_back(index);
        }
    }

    fn round_length(&self, index: usize) -> usize {
        if self.targets[index].pinned { 1 } else { self.gateways.len() }
    }

    fn turns(&self, index: usize) -> usize {
        self.round_length(index) * usize::from(self.options.attempts)
    }
}
