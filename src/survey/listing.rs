//! The modules that the user has asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::station::{ListedRoute, Station};
use crate::campaign::Assignment;
use crate::{Address, Route};

/// A station for each target and each repeater, including the repeaters on the targets' routes.
pub(super) fn stations(
    targets: &[Assignment],
    repeaters: &[Address],
    gateways: &[Arc<str>],
) -> BTreeMap<Address, Station> {
    let mut stations = BTreeMap::new();
    for (index, Assignment { target, gateway, .. }) in targets.iter().enumerate() {
        let gateway = gateways.iter().position(|name| Some(&**name) == gateway.as_deref());
        let route = target.route();
        add(&mut stations, target.address(), gateway, route).index.get_or_insert(index);
        for (hop, &repeater) in route.iter().enumerate() {
            let before = Route::new(route[..hop].iter().copied()).unwrap_or_default();
            add(&mut stations, repeater, gateway, before).is_listed_repeater = true;
        }
    }
    for &repeater in repeaters {
        add(&mut stations, repeater, None, Route::DIRECT).is_listed_repeater = true;
    }
    stations
}

fn add(
    stations: &mut BTreeMap<Address, Station>,
    address: Address,
    gateway: Option<usize>,
    route: Route,
) -> &mut Station {
    let station = stations.entry(address).or_insert_with(|| Station::new(address));
    let listed = ListedRoute { gateway, route };
    if !route.is_direct() && !station.listed_routes.contains(&listed) {
        station.listed_routes.push(listed);
    }
    station
}
