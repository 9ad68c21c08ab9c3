//! The correct results for a generated site, worked out from its links. The benchmark uses this
//! too.

use futures::future::join_all;
use wavecard::sim::{Card, GeneratedSite};
use wavecard::{Address, Client, Route, Target};

/// A client for each card, named by the card's address.
pub(crate) async fn connect(site: &GeneratedSite) -> Vec<Client> {
    let open = |card: &Card| {
        Client::builder().name(card.address().to_string()).attach(card.connect().unwrap())
    };
    join_all(site.cards.iter().map(open)).await.into_iter().map(Result::unwrap).collect()
}

/// The level of a route's weakest link, if all its links exist.
pub(crate) fn weakest_link(site: &GeneratedSite, card: Address, target: Target) -> Option<u8> {
    let stations = [&[card], &target.route()[..], &[target.address()]].concat();
    let levels = stations.windows(2).map(|ends| site.network.link_between(ends[0], ends[1]));
    levels.map(|link| link.map(|link| link.level)).min()?
}

pub(crate) fn is_real(site: &GeneratedSite, card: Address, target: Target) -> bool {
    weakest_link(site, card, target).is_some() && !site.dead.contains(&target.address())
}

/// Every route from each card whose links exist as far as its last repeater, the shortest first.
pub(crate) fn all_ways(site: &GeneratedSite) -> Vec<(Address, Route)> {
    let mut ways: Vec<_> = site.cards.iter().map(|card| (card.address(), Route::DIRECT)).collect();
    let mut place = 0;
    while let Some(&(card, route)) = ways.get(place) {
        let heard =
            site.repeaters.iter().filter(|&&it| is_real(site, card, Target::new(it, route)));
        let longer = heard.filter_map(|it| Route::new(route.iter().chain([it]).copied()).ok());
        ways.extend(longer.map(|route| (card, route)).collect::<Vec<_>>());
        place += 1;
    }
    ways
}

pub(crate) fn fewest_hops(site: &GeneratedSite, module: Address) -> Option<usize> {
    let mut ways = all_ways(site).into_iter();
    ways.find(|&(card, route)| is_real(site, card, Target::new(module, route))).map(|it| it.1.len())
}
