//! Compares a survey of generated sites with trying every route in turn, in simulated time.

mod support;
#[path = "../tests/survey/truth.rs"]
mod truth;

use std::time::Duration;

use futures::StreamExt;
use futures::future::join_all;
use support::in_simulated_time;
use tokio::time::Instant;
use truth::{connect, fewest_hops, is_real};
use wavecard::modules::{Memory, ReadCampaign};
use wavecard::sim::{GeneratedSite, Meter, SitePlan};
use wavecard::survey::{Finding, Survey};
use wavecard::{Address, Client, Route, Target};

const SITES: u64 = 20;
/// "Steady" is the mean of the runs from this one to the last.
const FIRST_STEADY_RUN: usize = 10;
const RUNS: usize = 30;

fn main() {
    println!(
        "{:22} {:>7} {:>8} {:>10} {:>8} {:>12} {:>8}",
        "", "mean", "longest", "reachable", "routed", "fewest hops", "made up"
    );
    for loss in [0.0, 0.1] {
        let plan = |seed| SitePlan::new(seed).meters(300).repeaters(8).gateways(2).loss(loss);
        let scores = (0..SITES).map(|seed| in_simulated_time(survey(plan(seed))));
        report(&format!("survey, {:.0} % loss", 100.0 * loss), &scores.collect::<Vec<_>>());
        let scores = (0..SITES).map(|seed| in_simulated_time(every_route_in_turn(plan(seed))));
        report("  every route in turn", &scores.collect::<Vec<_>>());
    }
    in_simulated_time(advised_slot());
}

struct Score {
    time: Duration,
    /// The numbers of live meters, meters given a real route, meters given a shortest route, and
    /// routes that do not exist.
    counts: [usize; 4],
}

impl Score {
    /// `routes` has each meter that was given a route, with the gateway's card.
    fn of(site: &GeneratedSite, time: Duration, routes: &[(Address, Target)]) -> Self {
        let real = routes.iter().filter(|&&(card, target)| is_real(site, card, target));
        let is_shortest =
            |(_, it): &&(_, Target)| fewest_hops(site, it.address()) == Some(it.route().len());
        let (routed, shortest) = (real.clone().count(), real.filter(is_shortest).count());
        Self {
            time,
            counts: [site.meters.len() - site.dead.len(), routed, shortest, routes.len() - routed],
        }
    }
}

fn report(name: &str, scores: &[Score]) {
    let times = scores.iter().map(|score| score.time.as_secs());
    let (mean, longest) = (times.clone().sum::<u64>() / SITES, times.max().unwrap());
    let [living, routed, shortest, made_up] =
        std::array::from_fn(|it| scores.iter().map(|score| score.counts[it]).sum::<usize>());
    let worst = scores.iter().map(|it| it.counts[0] - it.counts[1]).max().unwrap();
    println!(
        "{name:22} {mean:5} s {longest:6} s {living:10} {routed:8} {shortest:12} {made_up:8}   at most {worst} missed on a site"
    );
}

fn addresses(site: &GeneratedSite) -> impl Iterator<Item = Address> + Clone {
    site.meters.iter().map(Meter::address)
}

async fn survey(plan: SitePlan) -> Score {
    let site = plan.build();
    let clients = connect(&site).await;
    let started = Instant::now();
    let survey = Survey::new(&clients).targets(addresses(&site)).repeaters(site.repeaters.clone());
    let findings: Vec<Finding> = survey.run().collect().await;
    let route = |it: &Finding| Some((it.route.as_ref()?.gateway.parse().unwrap(), it.target()?));
    let routes: Vec<_> = findings.iter().filter(|it| !it.is_repeater).filter_map(route).collect();
    Score::of(&site, started.elapsed(), &routes)
}

/// The baseline: tries the direct route and then every route of one, two and three repeaters, once
/// each, until the meter answers. The gateways try each route at the same time. It does not rate
/// the routes that it finds.
async fn every_route_in_turn(plan: SitePlan) -> Score {
    let site = plan.build();
    let clients = connect(&site).await;
    let mut all = vec![Route::DIRECT];
    for place in 0.. {
        let Some(&shorter) = all.get(place) else { break };
        let further = site.repeaters.iter().filter(|repeater| !shorter.contains(repeater));
        all.extend(further.filter_map(|it| Route::new(shorter.iter().chain([it]).copied()).ok()));
    }
    let (started, mut routes) = (Instant::now(), Vec::new());
    for meter in addresses(&site) {
        for target in all.iter().map(|&route| Target::new(meter, route)) {
            let ask =
                async |it: &Client| it.request(target, [0x20]).await.map(|_| it.card().address);
            if let Some(card) = join_all(clients.iter().map(ask)).await.into_iter().flatten().next()
            {
                routes.push((card, target));
                break;
            }
        }
    }
    Score::of(&site, started.elapsed(), &routes)
}

async fn advised_slot() {
    let site = SitePlan::new(1).meters(1000).repeaters(0).build();
    let (clients, mut memory) = (connect(&site).await, Memory::new());
    let mut findings = Survey::new(&clients).targets(addresses(&site)).advise_slot(true).run();
    while let Some(finding) = findings.next().await {
        finding.remember_in(&mut memory);
    }
    let (advice, took) = (findings.slot_advice().unwrap(), findings.progress().elapsed);
    println!("1,000 WaveFlows on one gateway: surveyed in {took:.0?}; {advice:?}");
    for slot in [advice.slot, clients[0].card().timing.polling_slot] {
        let (mut memory, mut times, mut lost) = (memory.clone(), Vec::new(), 0);
        for run in 1..=RUNS {
            let campaign = ReadCampaign::new(&clients, addresses(&site)).memory(&memory).slot(slot);
            let (started, mut outcomes) = (Instant::now(), campaign.run());
            while let Some(outcome) = outcomes.next().await {
                // A meter that misses its slot is asked again, so a second attempt indicates a
                // miss.
                let has_missed = outcome.result.is_err() || run > 1 && outcome.attempts > 1;
                lost += usize::from(has_missed && !site.dead.contains(&outcome.target.address()));
                outcome.remember_in(&mut memory);
            }
            times.push(started.elapsed());
        }
        let steady = &times[FIRST_STEADY_RUN - 1..];
        let steady = steady.iter().sum::<Duration>() / steady.len() as u32;
        println!(
            "  litres with slots of {slot:?}: first {:.0?}, steady {steady:.0?}, {lost} slots missed",
            times[0]
        );
    }
}
