//! A model of what each step costs in air time, for planning and for the time left.

use std::time::Duration;

use super::options::Options;
use crate::Timing;

/// In seconds beyond the preamble, from the durations that other drivers' authors report.
const QUERY: f64 = 1.0;
const TRANSMISSION: f64 = 0.34;
const REPEATER: f64 = 1.5;
/// Writing the table before a poll, and delivering its reports after.
const TABLE_OVERHEAD: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
pub(super) struct Costs {
    preamble: f64,
    slot: f64,
    silence: f64,
}

impl Costs {
    pub(super) fn new(timing: Timing, options: &Options) -> Self {
        let preamble = timing.preamble.as_secs_f64();
        let silence = match timing.radio_acknowledge {
            true => 4.0 * (preamble + TRANSMISSION),
            false => preamble + TRANSMISSION + timing.reply_window.as_secs_f64(),
        };
        Self { preamble, slot: options.slot.unwrap_or(timing.polling_slot).as_secs_f64(), silence }
    }

    pub(super) fn table(&self, modules: usize) -> f64 {
        self.preamble + TABLE_OVERHEAD + self.slot * modules as f64
    }

    pub(super) fn single(&self, repeaters: usize, answered: bool) -> f64 {
        let last_hop = if answered { self.preamble + QUERY } else { self.silence };
        last_hop + REPEATER * repeaters as f64
    }

    pub(super) fn table_beats_singles(&self, modules: usize) -> bool {
        self.table(modules) < self.single(0, true) * modules as f64
    }
}

/// Tracks the modelled work that is left, and how fast modelled work has really been done.
///
/// The ratio of the two takes in whatever the model lacks: other users of the card, parallel
/// gateways, a simulator that runs fast.
#[derive(Debug, Default)]
pub(super) struct Estimate {
    done: f64,
    /// The first attempts still to be made, by count and by cost.
    untried: usize,
    untried_cost: f64,
    tried: usize,
    missed: usize,
    /// The further attempts that targets which have missed may still use.
    retries_left: usize,
}

impl Estimate {
    pub(super) fn add_target(&mut self, first_cost: f64) {
        self.untried += 1;
        self.untried_cost += first_cost;
    }

    pub(super) fn on_work(&mut self, cost: f64) {
        self.done += cost;
    }

    pub(super) fn on_first_attempt(&mut self, first_cost: f64, missed: bool) {
        self.untried -= 1;
        self.untried_cost -= first_cost;
        self.tried += 1;
        self.missed += usize::from(missed);
    }

    pub(super) fn change_retries(&mut self, before: usize, after: usize) {
        self.retries_left = self.retries_left + after - before;
    }

    pub(super) fn remaining(
        &self,
        costs: &Costs,
        retries: usize,
        gateways: usize,
        elapsed: Duration,
    ) -> Duration {
        let miss_rate = self.missed as f64 / self.tried.max(1) as f64;
        let retries = self.retries_left as f64 + miss_rate * (self.untried * retries) as f64;
        let left = if self.untried > 0 { self.untried_cost } else { 0.0 } + retries * costs.silence;
        let pace = match self.done > 0.0 {
            true => elapsed.as_secs_f64() / self.done,
            false => 1.0 / gateways.max(1) as f64,
        };
        Duration::try_from_secs_f64(left * pace).unwrap_or_default()
    }
}
