//! What is known of one module: the ways that have been tried, and how each has fared.

use std::cmp::Reverse;
use std::sync::Arc;

use super::{Finding, FoundRoute, Reach};
use crate::campaign::script::Way;
use crate::modules::ModuleError;
use crate::{Address, Identity, ModuleType, Route, Rssi};

/// Below this, jwavelib advises a repeater. No threshold of the vendor's is known.
const WEAK_LEVEL: Rssi = Rssi::new(7);
const TRIALS: u8 = 3;
/// One miss says little, so it calls for more trials.
const TRIALS_AFTER_A_MISS: u8 = 8;
/// How many tries that a repeater did not pass on count as one that the module missed.
const BLOCKED_PER_MISS: u8 = 3;

/// One way to a module, and how it has fared.
#[derive(Debug, Clone)]
pub(super) struct Path {
    pub(super) way: Way,
    /// The level at each repeater.
    pub(super) repeater_levels: Vec<Option<Rssi>>,
    /// The lowest level at which the module has heard a request that came this way.
    pub(super) level: Option<Rssi>,
    /// The tries before its first answer, in which the module was silent, or a repeater was.
    misses: u8,
    blocked: u8,
    /// The tries since its first answer, and that one if no miss came before it.
    pub(super) trials: u8,
    pub(super) answered: u8,
}

impl Path {
    pub(super) fn new(way: Way, repeater_levels: Vec<Option<Rssi>>) -> Self {
        Self { way, repeater_levels, level: None, misses: 0, blocked: 0, trials: 0, answered: 0 }
    }

    /// The lowest level that is known on it, which a further link can only lower.
    pub(super) fn weakest(&self) -> Rssi {
        let known = self.repeater_levels.iter().chain([&self.level]).flatten();
        known.copied().min().unwrap_or(Rssi::new(u8::MAX))
    }

    /// Lower is better.
    pub(super) fn rank(&self) -> (usize, Reverse<Rssi>) {
        (self.way.route.len(), Reverse(self.weakest()))
    }

    /// Whether it has never been answered, and has had fewer than `tries`.
    pub(super) fn is_open(&self, tries: u8) -> bool {
        self.level.is_none() && self.misses + self.blocked / BLOCKED_PER_MISS < tries
    }

    pub(super) fn is_rated(&self) -> bool {
        self.trials >= if self.answered == self.trials { TRIALS } else { TRIALS_AFTER_A_MISS }
            || self.mostly_fails()
    }

    fn mostly_fails(&self) -> bool {
        2 * (self.trials - self.answered) >= TRIALS_AFTER_A_MISS
    }

    fn is_weak(&self) -> bool {
        self.weakest() < WEAK_LEVEL || 3 * self.answered < 2 * self.trials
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
    }
}

/// A route that the user has listed, and its gateway if that was listed too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct ListedRoute {
    pub(super) gateway: Option<usize>,
    pub(super) route: Route,
}

#[derive(Debug)]
pub(super) struct Station {
    pub(super) address: Address,
    pub(super) index: Option<usize>,
    pub(super) is_listed_repeater: bool,
    pub(super) listed_routes: Vec<ListedRoute>,
    pub(super) module_type: Option<ModuleType>,
    /// Only those that have been tried.
    pub(super) paths: Vec<Path>,
    /// Why its last search could not try all that it wanted to.
    pub(super) hindrance: Option<ModuleError>,
    /// Whether the progress has it as finished.
    pub(super) is_counted: bool,
}

impl Station {
    pub(super) fn new(address: Address) -> Self {
        Self {
            address,
            index: None,
            is_listed_repeater: false,
            listed_routes: Vec::new(),
            module_type: None,
            paths: Vec::new(),
            hindrance: None,
            is_counted: false,
        }
    }

    pub(super) fn is_repeater(&self) -> bool {
        self.is_listed_repeater || self.module_type == Some(ModuleType::WAVETALK)
    }

    /// The second byte of an address is usually the module's type.
    pub(super) fn may_be_repeater(&self) -> bool {
        let hints_at_it = self.address.to_bytes()[1] == ModuleType::WAVETALK.code();
        self.is_repeater() || self.module_type.is_none() && hints_at_it
    }

    pub(super) fn path(&self, way: Way) -> Option<&Path> {
        self.paths.iter().find(|path| path.way == way)
    }

    /// Its record of the way that `untried` describes.
    pub(super) fn path_mut(&mut self, untried: &Path) -> &mut Path {
        let place =
            self.paths.iter().position(|path| path.way == untried.way).unwrap_or_else(|| {
                self.paths.push(untried.clone());
                self.paths.len() - 1
            });
        &mut self.paths[place]
    }

    pub(super) fn on_answer(&mut self, path: &Path, identity: Identity) {
        self.module_type = Some(identity.module_type);
        self.path_mut(path).on_answer(identity.rssi);
    }

    /// The best way that has been answered and has not mostly failed since.
    pub(super) fn favourite(&self) -> Option<&Path> {
        let usable = self.paths.iter().filter(|path| path.level.is_some() && !path.mostly_fails());
        usable.min_by_key(|path| (path.rank(), Reverse(path.trials)))
    }

    pub(super) fn reliable_path(&self) -> Option<&Path> {
        self.favourite().filter(|path| path.is_rated())
    }

    /// The favourite, or else the way that has failed least.
    pub(super) fn best_path(&self) -> Option<&Path> {
        let answered = self.paths.iter().filter(|path| path.level.is_some());
        self.favourite().or(answered.min_by_key(|path| (Reverse(path.answered), path.rank())))
    }

    /// `doubt` is why a way to it may have been overlooked, beside its own hindrance.
    pub(super) fn finding(&self, gateways: &[Arc<str>], doubt: Option<&ModuleError>) -> Finding {
        let best = self.best_path();
        let error = self.hindrance.as_ref().or(doubt).filter(|_| best.is_none()).cloned();
        let reach = match best {
            Some(path) if path.is_weak() => Reach::Weak,
            Some(_) => Reach::Ok,
            None if error.is_some() => Reach::Untested,
            None => Reach::Silent,
        };
        let name = |path: &Path| Arc::clone(&gateways[path.way.gateway]);
        let direct = self.paths.iter().filter(|path| path.way.route.is_direct());
        Finding {
            address: self.address,
            index: self.index,
            is_listed: self.index.is_some() || self.is_listed_repeater,
            is_repeater: self.is_repeater(),
            reach,
            module_type: self.module_type,
            route: best.map(|path| FoundRoute {
                gateway: name(path),
                via: path.way.route,
                levels: path.repeater_levels.iter().copied().chain([path.level]).collect(),
                weakest: path.weakest(),
                trials: path.trials,
                answered: path.answered,
            }),
            heard_by: direct.filter_map(|path| Some((name(path), path.level?))).collect(),
            error,
        }
    }
}
