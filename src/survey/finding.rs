//! What a survey has found out about one module.

use std::fmt;
use std::sync::Arc;

use crate::modules::{Memory, ModuleError, Profile};
use crate::{Address, ModuleType, Route, Rssi, Target};

/// How well a module can be reached. It displays as `ok`, `weak`, `silent` or `untested`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reach {
    /// It has a route that is not weak.
    Ok,
    /// It has a route, but a link on it is below level 7, or over a third of its trials failed, or
    /// it missed its polling slots and then two single requests as well.
    Weak,
    /// Every gateway and route was tried, and none reached it.
    Silent,
    /// No route was found, but some were not tried, because the survey was stopped or a gateway
    /// failed.
    Untested,
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ok => "ok",
            Self::Weak => "weak",
            Self::Silent => "silent",
            Self::Untested => "untested",
        })
    }
}

/// A route by which a module has answered.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct FoundRoute {
    /// The [name](crate::Client::name) of the gateway that it starts from.
    pub gateway: String,
    /// Its repeaters.
    pub via: Route,
    /// The level at which each repeater, and then the module, heard the station before it. On a
    /// listed route, a repeater's level may be unknown.
    pub levels: Vec<Option<Rssi>>,
    /// The lowest of those.
    pub weakest: Rssi,
    /// How many trials were made to rate it: 3, or up to 8 if one of those failed. A survey that is
    /// stopped may have made fewer.
    pub trials: u8,
    /// How many of those were answered.
    pub answered: u8,
}

/// What a survey has found out about one module or repeater.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// The module.
    pub address: Address,
    /// Its index among the survey's [targets](super::Survey::targets), if it is one.
    pub index: Option<usize>,
    /// Whether it was asked for, as a target or a repeater, and not just discovered.
    pub is_listed: bool,
    /// Whether it was listed as a repeater, or is a WaveTalk.
    pub is_repeater: bool,
    /// How well it can be reached.
    pub reach: Reach,
    /// The type that it reported.
    pub module_type: Option<ModuleType>,
    /// The best route. A reliable route is preferred to one that mostly fails, then the route with
    /// the fewest repeaters, and then the one whose weakest link is strongest.
    pub route: Option<FoundRoute>,
    /// The gateways that hear it without a repeater, each with the level at which it hears them.
    pub heard_by: Vec<(Arc<str>, Rssi)>,
    /// Why it is [`Untested`](Reach::Untested).
    pub error: Option<ModuleError>,
}

impl Finding {
    /// The module and its route, for a campaign's list. The gateway is passed on separately,
    /// through a [memory](Self::remember_in).
    pub fn target(&self) -> Option<Target> {
        self.route.as_ref().map(|route| Target::new(self.address, route.via))
    }

    /// Adds its type and its gateway to what campaigns know. Pulse weights that the memory has
    /// are kept, unless the module has turned out to be of another kind. A memory holds no
    /// routes, so keep its [`target`](Self::target) too.
    pub fn remember_in(&self, memory: &mut Memory) {
        let mut record = memory.get(self.address).cloned().unwrap_or_default();
        match (&self.route, self.reach) {
            (Some(route), _) => {
                record.contact.gateway = Some(route.gateway.clone());
                record.contact.silent_runs = 0;
            }
            (None, Reach::Silent) => record.contact.silent_runs = record.contact.silent_runs.max(1),
            (None, _) => return,
        }
        if let Some(module_type) = self.module_type {
            let mut profile = Profile::default().with_tank(record.profile.tank);
            let kind = profile.learn_kind(module_type).ok();
            let is_repeater = module_type == ModuleType::WAVETALK;
            if (record.profile.kind, record.is_repeater) != (kind, is_repeater) {
                (record.profile, record.variant, record.is_repeater) = (profile, None, is_repeater);
            }
        }
        memory.insert(self.address, record);
    }
}
