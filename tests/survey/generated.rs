//! Compares surveys of generated sites with the routes that their links allow.

use wavecard::Target;
use wavecard::sim::{GeneratedSite, Meter, SitePlan};
use wavecard::survey::{Finding, Reach, Survey};

use crate::rig::collect;
use crate::truth::*;

async fn survey(seed: u64, loss: f64) -> (GeneratedSite, Vec<Finding>) {
    let site =
        SitePlan::new(seed).meters(40).relayed(0.5).repeaters(6).gateways(2).loss(loss).build();
    let survey = Survey::new(connect(&site).await).repeaters(site.repeaters.clone());
    let findings = collect(&mut survey.targets(site.meters.iter().map(Meter::address)).run()).await;
    site.cards.iter().for_each(|card| card.assert_no_breach());
    (site, findings)
}

#[tokio::test(start_paused = true)]
async fn without_loss_every_module_gets_the_best_route_that_there_is() {
    for seed in 0..8 {
        let (site, findings) = survey(seed, 0.0).await;
        for Finding { address, route, reach, .. } in findings {
            let hops = fewest_hops(&site, address);
            let shortest = all_ways(&site).into_iter().filter(|(_, via)| Some(via.len()) == hops);
            let level = |(card, via)| weakest_link(&site, card, Target::new(address, via));
            let best = hops.zip(shortest.filter_map(level).max());
            assert_eq!(route.map(|it| (it.via.len(), it.weakest.raw())), best, "seed {seed}");
            assert_eq!(reach == Reach::Silent, site.dead.contains(&address));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn with_loss_no_route_is_made_up_and_hardly_any_is_missed() {
    let mut missed = 0;
    for seed in 0..8 {
        let (site, findings) = survey(seed, 0.1).await;
        for finding in findings {
            match finding.route.as_ref().zip(finding.target()) {
                Some((route, it)) => assert!(is_real(&site, route.gateway.parse().unwrap(), it)),
                None => missed += usize::from(!site.dead.contains(&finding.address)),
            }
        }
    }
    assert!(missed <= 3, "{missed} of 304");
}
