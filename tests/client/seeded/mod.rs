//! The whole system on the paused clock: random mixes of every mode and of campaigns, from
//! concurrent callers, on bad lines, in processes that are frozen, closed and started again.
//!
//! A failure names its seed, and `WAVECARD_SEED=N cargo test seeded` runs that one alone and
//! prints all that its cards saw.

mod calls;
mod campaigns;
mod ledger;
mod mishaps;
mod process;
mod readings;
mod site;
mod survey;
mod tally;

use std::cell::RefCell;
use std::ops::Range;

use tokio::time::sleep;
use wavecard::sim::{Behaviour, LineNoise, Switch};

use crate::rig::*;
use crate::warnings;
use mishaps::Mishaps;
use process::{Gateway, Process};
use site::Site;
use tally::Tally;

#[derive(Debug, Clone, Copy)]
struct Conditions {
    noise: LineNoise,
    /// Whether the noise only splits frames, and loses none.
    line_is_clean: bool,
    disconnections: bool,
    /// The chance of loss on each radio link, if the site has terrain.
    terrain: Option<f64>,
    calls: usize,
}

fn faulty_conditions(seed: u64) -> Conditions {
    let rate = [0.0, 0.01, 0.03, 0.08][seed as usize % 4];
    let noise = LineNoise::new().lose_frames(rate).drop_bytes(rate / 2.0).flip_bits(rate / 2.0);
    Conditions {
        noise: noise.delay(rate, ms(300)).split(0.1, ms(150)),
        line_is_clean: rate == 0.0,
        disconnections: true,
        terrain: [None, Some(0.02), Some(0.1)][seed as usize % 3],
        calls: 60,
    }
}

async fn simulate(seed: u64, behaviour: Behaviour, conditions: Conditions) -> Tally {
    warnings::collect();
    let mut rng = fastrand::Rng::with_seed(seed);
    let site = &Site::new(seed, behaviour, rng.choice([1, 1, 2, 3]).unwrap(), conditions.terrain);
    let (mishaps, tally) = (&Mishaps::new(site), RefCell::new(Tally::default()));
    for (number, card) in site.cards.iter().enumerate() {
        card.noise(conditions.noise);
        if std::env::var_os("WAVECARD_SEED").is_some() {
            card.observe(move |event| println!("{number} {event}"));
        }
    }

    let process = Process { site, mishaps, tally: &tally, line_is_clean: conditions.line_is_clean };
    let mut process_rng = rng.fork();
    let work = async {
        while tally.borrow().calls < conditions.calls {
            process.run(conditions.calls, process_rng.fork()).await;
        }
    };
    tokio::select! {
        biased;
        () = work => {}
        () = mishaps.raise_alarms(rng.fork()) => unreachable!(),
        () = mishaps.freeze_the_host(rng.fork()) => unreachable!(),
        () = mishaps.pull_cables(rng.fork()), if conditions.disconnections => unreachable!(),
    }
    assert_recovers(site).await;

    let breaches = site.cards.iter().flat_map(|card| card.breaches());
    assert_eq!(breaches.into_iter().find(|breach| !mishaps.excuses(breach)), None, "breach");
    site.ledger.warned(&warnings::take(warnings::LOSS));
    let (frames, run_twice) = (site.ledger.assert_balanced(), site.run_twice());
    assert!(
        run_twice == 0 || !conditions.line_is_clean,
        "aired twice: on a line that loses nothing"
    );
    let (freezes, outages) = mishaps.counts();
    Tally { frames, run_twice, freezes, outages, ..tally.take() }
}

async fn assert_recovers(site: &Site) {
    site.freezer.thaw();
    for card in &site.cards {
        card.plug();
        card.noise(LineNoise::new());
        let gateway = Gateway::open(site, card, false).await;
        sleep(secs(120)).await;
        let token = site.token();
        let reply = gateway.client.request(A, token).matching(is_answer).await.unwrap();
        site::assert_answers(&reply.payload, A, token);
        site.ledger.returned(Ok(&[reply]));
        gateway.finish().await;
    }
}

fn run(seeds: Range<u64>, setup: impl Fn(u64) -> (Behaviour, Conditions)) -> Tally {
    let chosen = std::env::var("WAVECARD_SEED").map(|seed| seed.parse().unwrap());
    let seeds = seeds.filter(|seed| chosen.as_ref().map_or(true, |chosen: &u64| chosen == seed));
    let mut failed = Vec::new();
    let one = |seed| {
        let (behaviour, conditions) = setup(seed);
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
        let simulation = std::panic::AssertUnwindSafe(|| {
            runtime.unwrap().block_on(simulate(seed, behaviour, conditions))
        });
        std::panic::catch_unwind(simulation).map_err(|_| {
            eprintln!("seed {seed} failed: {behaviour:?}, {conditions:?}");
            failed.push(seed);
        })
    };
    let tally = seeds.flat_map(one).sum();
    assert_eq!(failed, [0; 0], "these seeds failed");
    tally
}

#[test]
fn no_caller_gets_a_wrong_answer_under_each_switch() {
    let variants: Vec<_> = Behaviour::variants().map(|(_, behaviour)| behaviour).collect();
    let tally = run(0..4 * variants.len() as u64, |seed| {
        (variants[seed as usize / 4], faulty_conditions(seed))
    });
    assert!(tally.succeeded >= tally.answerable / 2, "{tally:?}");
}

#[test]
fn no_caller_gets_a_wrong_answer_under_mixed_switches() {
    let tally = run(1000..1120, |seed| (Behaviour::random(seed), faulty_conditions(seed)));
    assert!(tally.succeeded >= tally.answerable / 2, "{tally:?}");
}

#[test]
#[ignore = "takes minutes; use --release and --nocapture"]
fn soak_in_a_storm() {
    println!(
        "{:?}",
        run(10_000..30_000, |seed| (Behaviour::random(seed), faulty_conditions(seed)))
    );
}

#[test]
#[ignore = "takes minutes; use --release and --nocapture"]
fn soak_a_million_exchanges_at_each_loss_rate() {
    for (loss, first_seed) in [(0.01, 100_000), (0.10, 200_000)] {
        let conditions = Conditions {
            noise: LineNoise::new().lose_frames(loss),
            line_is_clean: false,
            disconnections: false,
            terrain: None,
            calls: 1020,
        };
        // A card that refuses polling would only lower the share that can succeed.
        let polling = |seed| {
            Behaviour::random(seed)
                .without(Switch::PollingRejected)
                .without(Switch::PollingUnsupported)
        };
        let tally = run(first_seed..first_seed + 1000, |seed| (polling(seed), conditions));
        println!(
            "loss {loss}: {:.3} % succeeded; {tally:?}",
            100.0 * tally.succeeded as f64 / tally.answerable as f64
        );
    }
}
