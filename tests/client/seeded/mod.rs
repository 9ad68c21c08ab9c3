//! Random mixes of every mode from concurrent callers, on a bad line and the paused clock.
//!
//! A failure names its seed, and `WAVECARD_SEED=N cargo test seeded` runs that one alone and
//! prints all that its card saw.

mod calls;
mod site;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use futures::StreamExt;
use futures::future::join_all;
use tokio::time::sleep;
use wavecard::sim::{Behaviour, EventKind, LineNoise, Switch};
use wavecard::{Bytes, Client, Command};

use crate::rig::*;
use calls::{Caller, Tally};
use site::Site;

#[derive(Debug, Clone, Copy)]
struct Weather {
    noise: LineNoise,
    disconnections: bool,
    calls: usize,
}

fn stormy(seed: u64) -> Weather {
    let rate = [0.0, 0.01, 0.03, 0.08][seed as usize % 4];
    let noise = LineNoise::new().lose_frames(rate).drop_bytes(rate / 2.0).flip_bits(rate / 2.0);
    Weather {
        noise: noise.delay(rate, ms(300)).split(0.1, ms(150)),
        disconnections: true,
        calls: 60,
    }
}

async fn simulate(seed: u64, behaviour: Behaviour, weather: Weather) -> Tally {
    let mut rng = fastrand::Rng::with_seed(seed);
    let site = Arc::new(Site::new(seed, behaviour));
    let client = connect(&site.card, Client::builder()).await.unwrap();
    site.card.noise(weather.noise);

    let arrived = Arc::new(Mutex::new(HashSet::new()));
    let record = Arc::clone(&arrived);
    let replaying = std::env::var_os("WAVECARD_SEED").is_some();
    site.card.observe(move |event| {
        if replaying {
            println!("{event}");
        }
        if let EventKind::Delivered(frame) = event.kind()
            && frame.command() == Command::RECEIVED_FRAME
            && frame.data()[6] == ALARM[0]
        {
            record.lock().unwrap().insert(frame.data().slice(6..));
        }
    });
    let published = tokio::spawn(
        client.frames().map(|frame| frame.unwrap().payload).collect::<HashSet<Bytes>>(),
    );

    let callers = rng.usize(1..=6);
    let work = join_all((0..callers).map(|_| {
        let caller = Caller {
            client: client.clone(),
            site: Arc::clone(&site),
            rng: rng.fork(),
            callers,
            vanished_broadcasts: 0,
        };
        caller.run(weather.calls / callers)
    }));
    let mut tally = tokio::select! {
        biased;
        tallies = work => tallies.into_iter().sum::<Tally>(),
        () = site.raise_alarms(rng.fork()) => unreachable!(),
        () = site.pull_the_cable(rng.fork()), if weather.disconnections => unreachable!(),
    };
    site.card.plug();
    site.card.noise(LineNoise::new());
    sleep(secs(120)).await;
    let last = client.request(A, [0; 9]).matching(is_answer).await;
    assert_eq!(last.unwrap().payload, answer(A, &[0; 9]), "the client has recovered");
    client.close().await;

    let (published, arrived) = (published.await.unwrap(), arrived.lock().unwrap());
    assert_eq!(
        arrived.difference(&published).next(),
        None,
        "an alarm reached the host and was lost"
    );
    site.card.assert_no_breach();
    tally.alarms = arrived.len();
    tally.run_twice = site.run_twice();
    tally
}

fn run(seeds: Range<u64>, setup: impl Fn(u64) -> (Behaviour, Weather)) -> Tally {
    let chosen = std::env::var("WAVECARD_SEED").map(|seed| seed.parse().unwrap());
    let seeds = seeds.filter(|seed| chosen.as_ref().map_or(true, |chosen: &u64| chosen == seed));
    let mut failed = Vec::new();
    let one = |seed| {
        let (behaviour, weather) = setup(seed);
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
        let simulation = std::panic::AssertUnwindSafe(|| {
            runtime.unwrap().block_on(simulate(seed, behaviour, weather))
        });
        std::panic::catch_unwind(simulation).map_err(|_| {
            eprintln!("seed {seed} failed: {behaviour:?}, {weather:?}");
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
    let tally =
        run(0..4 * variants.len() as u64, |seed| (variants[seed as usize / 4], stormy(seed)));
    assert!(tally.succeeded >= tally.answerable / 2, "{tally:?}");
}

#[test]
fn no_caller_gets_a_wrong_answer_under_mixed_switches() {
    let tally = run(1000..1120, |seed| (Behaviour::random(seed), stormy(seed)));
    assert!(tally.succeeded >= tally.answerable / 2, "{tally:?}");
}

#[test]
#[ignore = "takes minutes; use --release and --nocapture"]
fn soak_in_a_storm() {
    println!("{:?}", run(10_000..30_000, |seed| (Behaviour::random(seed), stormy(seed))));
}

#[test]
#[ignore = "takes minutes; use --release and --nocapture"]
fn soak_a_million_exchanges_at_each_loss_rate() {
    for (loss, first_seed) in [(0.01, 100_000), (0.10, 200_000)] {
        let weather = Weather {
            noise: LineNoise::new().lose_frames(loss),
            disconnections: false,
            calls: 1020,
        };
        // A card that refuses polling would only lower the share that can succeed.
        let polling = |seed| {
            Behaviour::random(seed)
                .without(Switch::PollingRejected)
                .without(Switch::PollingUnsupported)
        };
        let tally = run(first_seed..first_seed + 1000, |seed| (polling(seed), weather));
        println!(
            "loss {loss}: {:.3} % succeeded; {tally:?}",
            100.0 * tally.succeeded as f64 / tally.answerable as f64
        );
    }
}
