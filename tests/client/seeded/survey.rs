//! The simulated radio links (the terrain) of the seeded runs, and the surveys among their calls.

use futures::StreamExt;
use tokio::time::{Instant, timeout};
use wavecard::sim::{Card, Link, Network};
use wavecard::survey::{Reach, Survey};
use wavecard::{Address, ModuleType};

use super::calls::{Caller, Verdict};
use super::readings::{self, METERS};
use super::site::{LOGGER, NEAR, SOMETIMES_LATE, far};
use crate::rig::*;

/// Gives each module the links of its one route. A station's level is the last byte of its address.
pub(super) fn lay_out(network: &Network, cards: &[Card], loss: f64) {
    let direct = NEAR.into_iter().chain([SOMETIMES_LATE, LOGGER]).map(Into::into);
    for target in direct.chain((1..=3).map(far)).chain((0..METERS.len()).map(readings::target)) {
        for card in cards {
            let stations = [&[card.address()], &target.route()[..], &[target.address()]].concat();
            for ends in stations.windows(2) {
                // These three links lose nothing, because broadcasts must get all three replies.
                let loss = if NEAR[..3].contains(&ends[1]) { 0.0 } else { loss };
                network.link(ends[0], ends[1], Link::new(level_at(ends[1])).with_loss(loss));
            }
        }
    }
}

pub(super) fn level_at(station: Address) -> u8 {
    station.to_bytes()[5] + 20
}

impl Caller<'_> {
    /// Only the meters and the repeaters tell their type.
    pub(super) async fn survey(&mut self) -> Verdict {
        let clients = self.gateways.iter().map(|gateway| &gateway.client);
        let survey = Survey::new(clients).targets(METERS).targets([DEAD]).repeaters([REPEATERS[0]]);
        let survey = survey.deadline(Instant::now() + secs(self.rng.u64(..400)));
        let (mut findings, mut listed) = (survey.advise_slot(self.rng.bool()).run(), 0);
        self.tally.borrow_mut().campaigns += 1;
        let bound = secs(400) + self.campaign_bound();
        while let Some(finding) = timeout(bound, findings.next()).await.expect("hang: a survey") {
            listed += usize::from(finding.is_listed);
            finding.remember_in(&mut self.site.records.borrow_mut());
            let (Some(route), Some(target)) = (&finding.route, finding.target()) else {
                assert!(finding.reach == Reach::Silent || finding.error.is_some());
                continue;
            };
            let Some(number) = METERS.iter().position(|&meter| meter == finding.address) else {
                assert_eq!(finding.module_type, Some(ModuleType::WAVETALK), "wrong answer");
                continue;
            };
            let card = self.site.cards[number % self.site.cards.len()].address().to_string();
            // Without terrain, a module in direct range hears every repeater too.
            let is_real =
                target == readings::target(number) || !self.site.has_terrain && number < 3;
            let level = route.levels.last().unwrap().unwrap().raw();
            let is_right = *route.gateway == card && level == level_at(finding.address);
            assert!(is_real && is_right, "wrong answer: {finding:?}");
        }
        assert_eq!(listed, METERS.len() + 2, "lost outcome");
        None
    }
}
