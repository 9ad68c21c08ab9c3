//! Who hears whom, at what level, and which transmissions are lost.

use crate::sim::identity::Identity;
use crate::sim::station::CardId;
use crate::sim::world::World;
use crate::{Address, Route};

impl World {
    /// The other card at `address`, unless it is in a test mode.
    pub(super) fn peer(&self, card: CardId, address: Address) -> Option<CardId> {
        let listens = |&peer: &CardId| self.stations[peer].settings.test_mode.is_none();
        self.cards.get(&address).copied().filter(|&peer| peer != card).filter(listens)
    }

    /// The two ends of each hop from `card` to `to`.
    fn hops(&self, card: CardId, route: &Route, to: Address) -> Vec<[Address; 2]> {
        let senders = [self.stations[card].address].into_iter().chain(route.iter().copied());
        senders.zip(route.iter().copied().chain([to])).map(Into::into).collect()
    }

    /// The first hop, counted from 0, at which a frame from `card` to `to` can never be heard.
    pub(super) fn first_unreachable_hop(
        &self,
        card: CardId,
        route: &Route,
        to: Address,
    ) -> Option<usize> {
        // `Module::behind` describes the route from a gateway to a module, so it does not apply
        // between cards. With terrain, the links decide instead.
        let ignores_behind = self.cards.contains_key(&to) || !self.terrain.is_disabled();
        let is_heard = |hop: usize, [sender, hearer]: [Address; 2]| {
            let listens = match self.modules.get(&hearer) {
                Some(module) => {
                    (ignores_behind || module.in_range_after(&route[..hop]))
                        && module.is_heard_by(self.stations[card].address)
                }
                None => self.peer(card, hearer).is_some(),
            };
            listens && (self.terrain.is_disabled() || self.terrain.link(sender, hearer).is_some())
        };
        (0..).zip(self.hops(card, route, to)).position(|(hop, ends)| !is_heard(hop, ends))
    }

    /// Simulates one transmission by `card` along `route`, where each repeater tries up to
    /// `attempts` times. Returns how many of the repeaters' transmissions were lost, or as an error
    /// the hop that the frame did not get past.
    pub(super) fn try_route(
        &mut self,
        card: CardId,
        route: &Route,
        to: Address,
        attempts: u32,
    ) -> Result<u32, usize> {
        let (silent, mut lost) = (self.first_unreachable_hop(card, route, to), 0);
        for (hop, [sender, hearer]) in self.hops(card, route, to).into_iter().enumerate() {
            let mut tries = 0..if hop == 0 { 1 } else { attempts };
            let passed = tries.find(|_| silent != Some(hop) && !self.terrain.loses(sender, hearer));
            lost += passed.ok_or(hop)?;
        }
        Ok(lost)
    }

    /// Decides at random whether a frame from `from` is lost on its way back along `route`. No
    /// source says that a reply is ever resent, so each hop has one try.
    pub(super) fn loses_on_return(&mut self, card: CardId, route: &Route, from: Address) -> bool {
        !self.terrain.is_disabled()
            && self.hops(card, route, from).iter().any(|&[near, far]| self.terrain.loses(near, far))
    }

    /// `identity`, with the levels of the first and the last link from `card` to `to`.
    pub(super) fn with_levels(
        &self,
        mut identity: Identity,
        card: CardId,
        route: &Route,
        to: Address,
    ) -> Identity {
        let hops = self.hops(card, route, to);
        let level = |hop: Option<&[Address; 2]>| {
            hop.and_then(|&[near, far]| self.terrain.link(near, far)).map(|link| link.level)
        };
        identity.local_rssi = level(hops.first()).unwrap_or(identity.local_rssi);
        identity.remote_rssi = level(hops.last()).unwrap_or(identity.remote_rssi);
        identity
    }
}
