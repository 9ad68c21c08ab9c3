//! The routes that lead out from the gateways and through the repeaters.
//!
//! Whether a module hears a repeater does not depend on how the request got there. So each repeater
//! is searched through by its best route alone, and not by every route that ends in it.

use std::collections::HashMap;

use super::path::Path;
use super::station::{ListedRoute, Station};
use crate::campaign::script::Way;
use crate::{Address, Route, Rssi};

/// The station that sends on a route's last link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Sender {
    Gateway(usize),
    Repeater(Address),
}

impl Sender {
    fn at(way: Way, hop: usize) -> Self {
        hop.checked_sub(1).map_or(Self::Gateway(way.gateway), |it| Self::Repeater(way.route[it]))
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Map {
    gateways: usize,
    /// The best gateway and route through each repeater that has been reached.
    relays: Vec<Way>,
    /// The level at which a repeater hears a station.
    levels: HashMap<(Sender, Address), Rssi>,
}

impl Map {
    pub(super) fn without_repeaters(gateways: usize) -> Self {
        Self { gateways, relays: Vec::new(), levels: HashMap::new() }
    }

    pub(super) fn new<'a>(gateways: usize, repeaters: impl Iterator<Item = &'a Station>) -> Self {
        let mut map = Self::without_repeaters(gateways);
        for repeater in repeaters {
            for path in &repeater.paths {
                let link = (Sender::at(path.way, path.way.route.len()), repeater.address);
                map.levels.extend(path.level.map(|level| (link, level)));
            }
            map.relays.extend(repeater.best_path().and_then(|&Path { way, .. }| {
                let route = Route::new(way.route.iter().copied().chain([repeater.address]));
                Some(Way { route: route.ok()?, ..way })
            }));
        }
        map
    }

    /// The paths by which `station` might be reached, each without any record of tries, and with
    /// whether the user listed it.
    pub(super) fn ways_to(&self, station: &Station) -> Vec<(Path, bool)> {
        let direct = (0..self.gateways).map(|gateway| Way { gateway, route: Route::DIRECT });
        let listed: Vec<Way> =
            station.listed_routes.iter().flat_map(|it| self.listed(it)).collect();
        let others = direct.chain(self.relays.iter().copied()).filter(|way| !listed.contains(way));
        let all = listed.iter().map(|&way| (way, true)).chain(others.map(|way| (way, false)));
        let possible = all.filter(|(way, _)| !way.route.contains(&station.address));
        possible.map(|(way, is_listed)| (self.path(way), is_listed)).collect()
    }

    /// The gateways from which to try a listed route: the listed gateway if the first repeater has
    /// heard it, or else every gateway that this repeater has heard.
    fn listed(&self, &ListedRoute { gateway, route }: &ListedRoute) -> impl Iterator<Item = Way> {
        let is_heard = move |it| {
            route
                .first()
                .is_some_and(|&first| self.levels.contains_key(&(Sender::Gateway(it), first)))
        };
        let starts = (0..self.gateways).filter(move |&it| is_heard(it));
        let own = gateway.filter(|&it| is_heard(it));
        starts
            .filter(move |&it| own.is_none_or(|own| own == it))
            .map(move |gateway| Way { gateway, route })
    }

    fn path(&self, way: Way) -> Path {
        let level = |(hop, &repeater)| self.levels.get(&(Sender::at(way, hop), repeater)).copied();
        Path::new(way, way.route.iter().enumerate().map(level).collect())
    }
}
