//! What is known about one module: the paths that have been tried, and their results.

use std::cmp::Reverse;
use std::sync::Arc;

use super::path::Path;
use super::{Finding, FoundRoute, Reach};
use crate::campaign::script::Way;
use crate::modules::ModuleError;
use crate::{Address, Identity, ModuleType, Route};

/// A route that the user has listed, and its gateway if that was listed too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct ListedRoute {
    pub(super) gateway: Option<usize>,
    pub(super) route: Route,
}

/// A module or repeater that is being surveyed.
#[derive(Debug)]
pub(super) struct Station {
    pub(super) address: Address,
    pub(super) index: Option<usize>,
    pub(super) is_listed_repeater: bool,
    pub(super) listed_routes: Vec<ListedRoute>,
    pub(super) module_type: Option<ModuleType>,
    /// The paths that have been tried.
    pub(super) paths: Vec<Path>,
    /// The error that kept its last search from trying every path that was due.
    pub(super) search_error: Option<ModuleError>,
    /// Whether the survey's progress already counts it as finished.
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
            search_error: None,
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

    /// The station's record of the same gateway and route as `untried`, which is added if there is
    /// none.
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

    /// The best path that has been answered and has not mostly failed since.
    pub(super) fn preferred_path(&self) -> Option<&Path> {
        let usable = self.paths.iter().filter(|path| path.level.is_some() && !path.mostly_fails());
        usable.min_by_key(|path| (path.rank(), Reverse(path.trials)))
    }

    pub(super) fn reliable_path(&self) -> Option<&Path> {
        self.preferred_path().filter(|path| path.is_rated())
    }

    /// The preferred path, or else the path with the most answers.
    pub(super) fn best_path(&self) -> Option<&Path> {
        let answered = self.paths.iter().filter(|path| path.level.is_some());
        self.preferred_path().or(answered.min_by_key(|path| (Reverse(path.answered), path.rank())))
    }

    /// `site_error` is a failure elsewhere in the survey that may have hidden a path to this
    /// station. The station's own `search_error` takes precedence.
    pub(super) fn finding(
        &self,
        gateways: &[Arc<str>],
        site_error: Option<&ModuleError>,
    ) -> Finding {
        let best = self.best_path();
        let error = self.search_error.as_ref().or(site_error).filter(|_| best.is_none()).cloned();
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
                gateway: name(path).to_string(),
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
