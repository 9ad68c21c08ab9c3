//! A path is one gateway and route to one module, with its signal levels and the record of its
//! tries.

use std::cmp::Reverse;

use crate::Rssi;
use crate::campaign::script::Way;

/// Below this level, the jwavelib driver advises a repeater. The vendor is not known to give a
/// threshold.
const WEAK_LEVEL: Rssi = Rssi::new(7);
/// How many times a path that has answered is tried, to rate its reliability.
const TRIALS: u8 = 3;
/// One miss says little, so it calls for more trials.
const TRIALS_AFTER_A_MISS: u8 = 8;
/// How many tries that a repeater did not pass on count as one that the module missed.
const BLOCKED_PER_MISS: u8 = 3;

/// A gateway and route to a module, and the results of trying it.
#[derive(Debug, Clone)]
pub(super) struct Path {
    pub(super) way: Way,
    /// The level at each repeater.
    pub(super) repeater_levels: Vec<Option<Rssi>>,
    /// The lowest level at which the module has heard a request that came this way.
    pub(super) level: Option<Rssi>,
    /// The tries before the first answer in which the module was silent.
    misses: u8,
    /// The tries before the first answer in which a repeater was silent.
    blocked: u8,
    /// The tries after the first answer. That answer counts too if no miss came before it.
    pub(super) trials: u8,
    pub(super) answered: u8,
    pub(super) polling: Polling,
}

/// What polling tables have shown about a direct path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Polling {
    Unproven,
    Works,
    /// The module answers broadcasts but misses its slots, so it may need longer than a slot lasts.
    /// It is rated by single requests, which is how a campaign's retries would reach it.
    Missed,
}

impl Path {
    pub(super) fn new(way: Way, repeater_levels: Vec<Option<Rssi>>) -> Self {
        let (level, polling) = (None, Polling::Unproven);
        Self { way, repeater_levels, level, misses: 0, blocked: 0, trials: 0, answered: 0, polling }
    }

    /// The lowest known level on the path. Measuring another of its links can only lower this.
    pub(super) fn weakest(&self) -> Rssi {
        let known = self.repeater_levels.iter().chain([&self.level]).flatten();
        known.copied().min().unwrap_or(Rssi::new(u8::MAX))
    }

    /// A sort key that puts better paths first: the fewest repeaters, then the strongest weakest
    /// link.
    pub(super) fn rank(&self) -> (usize, Reverse<Rssi>) {
        (self.way.route.len(), Reverse(self.weakest()))
    }

    /// Whether the path has never been answered, and has been tried fewer than `tries` times.
    pub(super) fn has_tries_left(&self, tries: u8) -> bool {
        self.level.is_none() && self.misses + self.blocked / BLOCKED_PER_MISS < tries
    }

    /// Whether the path has had enough trials to judge its reliability.
    pub(super) fn is_rated(&self) -> bool {
        let has_missed = self.answered < self.trials || self.polling == Polling::Missed;
        self.trials >= if has_missed { TRIALS_AFTER_A_MISS } else { TRIALS } || self.mostly_fails()
    }

    pub(super) fn mostly_fails(&self) -> bool {
        // A module that is merely slow answers nearly every single request.
        let limit = if self.polling == Polling::Missed { 2 } else { TRIALS_AFTER_A_MISS / 2 };
        self.trials - self.answered >= limit
    }

    pub(super) fn is_weak(&self) -> bool {
        self.weakest() < WEAK_LEVEL || 3 * self.answered < 2 * self.trials || self.mostly_fails()
    }

    pub(super) fn on_answer(&mut self, level: Rssi) {
        if self.level.is_some() || self.misses + self.blocked == 0 {
            (self.trials, self.answered) = (self.trials + 1, self.answered + 1);
        }
        self.level = Some(self.level.map_or(level, |before| before.min(level)));
    }

    pub(super) fn on_silence(&mut self, was_blocked: bool) {
        match (self.level, was_blocked) {
            (Some(_), _) => self.trials += 1,
            (None, true) => self.blocked += 1,
            (None, false) => self.misses += 1,
        }
        if self.mostly_fails() && self.way.route.is_direct() && self.polling == Polling::Unproven {
            (self.trials, self.answered, self.polling) = (0, 0, Polling::Missed);
        }
    }
}
