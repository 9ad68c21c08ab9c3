//! Reading a site again and again, as a service does, in simulated time.
//!
//! No target names its gateway, and each meter is in range of one gateway only.

mod support;

use std::time::Duration;

use futures::StreamExt;
use futures::future::join_all;
use support::{address, card_address, in_simulated_time};
use tokio::time::Instant;
use wavecard::modules::{Kind, LogSpan, Memory, Module, Profile, ReadCampaign, ReadTarget};
use wavecard::sim::{self, Behaviour, Card, Incident, Meter, MeterKind, Network, Switch};
use wavecard::{Client, Route, Target};

/// "Steady" is the mean of the runs from this one to the last.
const FIRST_STEADY_RUN: usize = 10;
const RUNS: usize = 30;
const SAMPLES: usize = 24;

#[derive(Clone, Copy)]
enum Job {
    Values,
    Logs,
    Health,
    Events,
}

#[derive(Clone, Copy)]
struct Plan {
    job: Job,
    meters: usize,
    gateways: usize,
    behaviour: Behaviour,
    /// Each meter's family and its number of channels, its repeaters, and whether it is alive.
    meter: fn(usize) -> (MeterKind, usize, usize, bool),
}

const FLOWS: Plan = Plan {
    job: Job::Values,
    meters: 1000,
    gateways: 1,
    behaviour: Behaviour::new(),
    meter: |number| (MeterKind::Flow, 1, 0, number % 20 != 19),
};

const MIXED: Plan = Plan {
    meter: |number| {
        let (family, repeaters) = (MeterKind::ALL[number % 7], usize::from(number % 10 == 3));
        // Through a repeater, two probes would miss the card's default reply window.
        let channels = if repeaters > 0 { 1 } else { family.max_channels().min(2) };
        (family, channels, repeaters, number % 20 != 19)
    },
    ..FLOWS
};

fn main() {
    println!(
        "{:44} {:>9} {:>9} {:>11} {:>14}",
        "", "first run", "steady", "radio needs", "one at a time"
    );
    for (name, plan) in [
        ("1,000 WaveFlows, one gateway", FLOWS),
        ("  on eight gateways", Plan { gateways: 8, ..FLOWS }),
        (
            "  one gateway, SlotAfterTransmission",
            Plan { behaviour: Switch::SlotAfterTransmission.into(), ..FLOWS },
        ),
        ("  24 logged samples from each, one gateway", Plan { job: Job::Logs, ..FLOWS }),
        ("  their status, one gateway", Plan { job: Job::Health, ..FLOWS }),
        ("  their events, one gateway", Plan { job: Job::Events, ..FLOWS }),
        ("1,000 of all families, a tenth relayed", MIXED),
    ] {
        let times = in_simulated_time(campaigns(plan));
        let steady = &times[FIRST_STEADY_RUN - 1..];
        let steady = steady.iter().sum::<Duration>() / steady.len() as u32;
        let [first, steady, plain] =
            [times[0], steady, in_simulated_time(one_at_a_time(plan))].map(|it| it.as_secs_f64());
        println!(
            "{name:44} {first:7.0} s {steady:7.0} s {:9.0} s {plain:12.0} s",
            minimum_radio_seconds(plan)
        );
    }
    let probes = Plan { meters: 400, meter: |_| (MeterKind::ThermPt100, 2, 0, true), ..FLOWS };
    let ((time, exchanges), plain) =
        (in_simulated_time(known_probes(probes)), in_simulated_time(one_at_a_time(probes)));
    println!(
        "400 PT100s with two probes, profiles known: {:.0} s in {exchanges} exchanges; the radio needs {:.0} s; one at a time {:.0} s",
        time.as_secs_f64(),
        minimum_radio_seconds(probes),
        plain.as_secs_f64()
    );
}

/// A lower bound on the radio time for the live meters: a slot for each and a preamble for each
/// table, or one request for a meter behind the repeater. Dead meters and the serial line are not
/// counted.
fn minimum_radio_seconds(plan: Plan) -> f64 {
    let extra = if plan.behaviour.has(Switch::SlotAfterTransmission) { 0.25 } else { 0.0 };
    let cost = |(family, _, repeaters, is_alive)| {
        let (slot, measuring) = match family {
            MeterKind::ThermDallas => (1.8, 0.8),
            MeterKind::ThermPt100 | MeterKind::ThermPt1000 => (3.2, 1.2),
            _ => (1.0, 0.0),
        };
        match (is_alive, repeaters) {
            (false, _) => 0.0,
            (true, 0) => slot + extra + 1.1 / 40.0,
            (true, _) => 2.08 + 1.51 + measuring,
        }
    };
    let all_questions = |number| cost((plan.meter)(number)) * questions(plan.job, number);
    (0..plan.meters).map(all_questions).sum::<f64>() / plan.gateways as f64
}

/// How many requests a meter needs once its profile is known.
fn questions(job: Job, meter: usize) -> f64 {
    match job {
        Job::Values | Job::Logs => 1.0,
        Job::Health => 2.0,
        Job::Events => 2.0 + f64::from(has_events(meter)),
    }
}

fn has_events(meter: usize) -> bool {
    meter % 10 == 4
}

struct Site {
    cards: Vec<Card>,
    clients: Vec<Client>,
    targets: Vec<Target>,
    alive: usize,
}

/// Neighbours on the list are on different gateways, which is the worst order for a search.
fn gateway_of(meter: usize, plan: Plan) -> usize {
    meter % plan.gateways
}

async fn build(plan: Plan) -> Site {
    let (network, repeater) = (Network::new(), address(0x15, 0));
    network.add(sim::Module::repeater(repeater));
    let add = |number| {
        let (family, channels, repeaters, is_alive) = (plan.meter)(number);
        let route = Route::new(vec![repeater; repeaters]).unwrap();
        let meter = Meter::new(family, address(0x16, number)).values(vec![5.0; channels]);
        let meter = match plan.job {
            Job::Events if has_events(number) => {
                meter.past_incident(Incident::residual_leak(15), Duration::from_secs(3600))
            }
            _ => meter,
        };
        let module =
            meter.module().behind(route).heard_by([card_address(gateway_of(number, plan))]);
        network.add(if is_alive { module } else { module.silent() });
        Target::new(meter.address(), route)
    };
    let targets = (0..plan.meters).map(add).collect();
    let card = |number| network.card(card_address(number)).behaviour(plan.behaviour).start();
    let cards: Vec<Card> = (0..plan.gateways).map(card).collect();
    let open = |card: &Card| Client::builder().attach(card.connect().unwrap());
    let clients = join_all(cards.iter().map(open)).await.into_iter().map(Result::unwrap).collect();
    let alive = (0..plan.meters).filter(|&number| (plan.meter)(number).3).count();
    Site { cards, clients, targets, alive }
}

async fn run<T: Send + Sync + 'static>(
    site: &Site,
    campaign: ReadCampaign<T>,
    memory: &mut Memory,
) -> Duration {
    let (started, mut outcomes, mut read) = (Instant::now(), campaign.memory(memory).run(), 0);
    while let Some(outcome) = outcomes.next().await {
        read += usize::from(outcome.result.is_ok());
        outcome.remember_in(memory);
    }
    assert_eq!(read, site.alive);
    site.cards.iter().for_each(Card::assert_no_breach);
    started.elapsed()
}

/// The time of each run, given the memory of the one before.
async fn campaigns(plan: Plan) -> Vec<Duration> {
    let (site, mut memory, mut times) = (build(plan).await, Memory::new(), Vec::new());
    for _ in 0..RUNS {
        let (clients, targets) = (&site.clients, site.targets.iter().copied());
        times.push(match plan.job {
            Job::Values => run(&site, ReadCampaign::new(clients, targets), &mut memory).await,
            Job::Health => run(&site, ReadCampaign::health(clients, targets), &mut memory).await,
            Job::Events => run(&site, ReadCampaign::events(clients, targets), &mut memory).await,
            Job::Logs => {
                let spans = targets.map(|target| (target, LogSpan::Newest(SAMPLES)));
                run(&site, ReadCampaign::logs(clients, spans), &mut memory).await
            }
        });
    }
    times
}

async fn known_probes(plan: Plan) -> (Duration, u64) {
    let site = build(plan).await;
    let targets = site.targets.iter().map(|&it| ReadTarget::new(it, Profile::of(Kind::ThermPt100)));
    let time = run(&site, ReadCampaign::new(&site.clients, targets), &mut Memory::new()).await;
    (time, site.cards[0].radio_requests())
}

/// The baseline in its best case: each gateway loops over the meters that it hears, with one try
/// for each. Only the second pass is timed, when the profiles are known.
async fn one_at_a_time(plan: Plan) -> Duration {
    let site = build(plan).await;
    let pass_twice = async |(gateway, client)| {
        let own =
            site.targets.iter().enumerate().filter(|&(it, _)| gateway_of(it, plan) == gateway);
        let mut modules: Vec<_> = own.map(|(_, &target)| Module::new(client, target)).collect();
        let mut last_pass = (Duration::ZERO, 0);
        for _ in 0..2 {
            let (started, mut read) = (Instant::now(), 0);
            for module in &mut modules {
                read += usize::from(match plan.job {
                    Job::Values => module.read().await.is_ok(),
                    Job::Logs => module.log(SAMPLES).await.is_ok(),
                    Job::Health => module.health().await.is_ok(),
                    Job::Events => module.events().await.is_ok(),
                });
            }
            last_pass = (started.elapsed(), read);
        }
        last_pass
    };
    let passes = join_all(site.clients.iter().enumerate().map(pass_twice)).await;
    assert_eq!(passes.iter().map(|&(_, read)| read).sum::<usize>(), site.alive);
    passes.into_iter().map(|(time, _)| time).max().unwrap()
}
