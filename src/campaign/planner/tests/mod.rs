//! Tests the planner's guarantees on seeded random mixes of targets, memories, outages and stops.

mod world;

use std::time::Duration;

use fastrand::Rng;

use crate::ErrorKind;
use crate::campaign::{Effort, Options};
use world::{Ending, Health, Meter, NAMES, World};

const RUNS: usize = 12;

fn random_world(seed: u64) -> World {
    let mut rng = Rng::with_seed(seed);
    let gateways = rng.usize(1..=NAMES.len());
    let options = Options {
        attempts: rng.u8(1..=3),
        table_size: rng.choice([1, 2, 5, 40]).unwrap(),
        slot: rng.choice([None, None, Some(500), Some(4000)]).unwrap().map(Duration::from_millis),
        group: (rng.u8(..6) == 0).then_some(3),
        singles_only: rng.u8(..8) == 0,
        link_grace: Duration::from_secs(rng.choice([0, 30, 30]).unwrap()),
        ..Options::default()
    };
    let meters =
        (0..rng.u8(..30)).map(|number| Meter::random(number, gateways, &mut rng)).collect();
    World { meters, gateways: vec![Health::Good; gateways], options, rng }
}

fn change_something(world: &mut World) {
    use Health::{Down, Flaky, Good, RefusesPolls};
    let World { meters, gateways, options, rng } = world;
    for health in gateways.iter_mut() {
        if rng.u8(..5) == 0 {
            *health = rng.choice([Good, Good, RefusesPolls, Flaky, Down]).unwrap();
        }
    }
    for meter in meters {
        if rng.u8(..8) == 0 {
            meter.relocate(gateways.len(), rng);
        }
    }
    options.full_retries = rng.u8(..12) == 0;
}

/// The working gateways that hear a meter and may ask it.
fn reaching(meter: &Meter, gateways: &[Health]) -> Vec<usize> {
    let works = |&it: &usize| matches!(gateways[it], Health::Good | Health::RefusesPolls);
    let may_ask = |&it: &usize| meter.pin.is_none_or(|pin| pin == it);
    meter.heard_by.iter().copied().filter(works).filter(may_ask).collect()
}

/// Checks that the outcome matches what happened on the air, and that the new record follows from
/// it.
fn check_outcome(meter: &Meter, ending: &Ending, is_due_full_retries: bool) {
    let Ending { finished, transmissions, was_found_silent } = ending;
    let (before, after) = (&meter.contact, &finished.contact);
    assert!(finished.attempts >= *transmissions);
    match (finished.output.as_ref().map_err(|error| error.kind()), finished.effort) {
        (Ok(()), effort) => {
            let hears_it = |&it: &usize| after.gateway.as_deref() == Some(NAMES[it]);
            assert!(meter.heard_by.iter().any(hears_it) && after.silent_runs == 0);
            assert_eq!(effort, Effort::Full);
        }
        (Err(kind), Effort::CutShort) => {
            assert!(kind != ErrorKind::Silent || *was_found_silent, "not asked is not silent");
            assert!(after == before || after.silent_runs == 0);
        }
        (Err(kind), effort) => {
            assert!(kind == ErrorKind::Silent && *was_found_silent);
            // It may have answered its first question on a gateway that was then lost.
            if after.silent_runs > 0 {
                assert_eq!(
                    (&after.gateway, after.silent_runs),
                    (&before.gateway, before.silent_runs + 1)
                );
                assert_eq!(effort == Effort::Full, is_due_full_retries);
                assert!(is_due_full_retries || *transmissions == 1);
            }
        }
    }
}

/// Returns how many meters were read although they were due only one try, so that the test can
/// assert that it covers this case.
fn check_runs(seed: u64) -> usize {
    let mut world = random_world(seed);
    // For each meter and gateway, this counts the runs in a row in which the meter could have been
    // read there but was not.
    let mut missed = vec![[0; NAMES.len()]; world.meters.len()];
    let mut revived = 0;
    for _ in 0..RUNS {
        change_something(&mut world);
        let stop_after = (world.rng.u8(..6) == 0).then(|| world.rng.usize(..20));
        let endings = world.run(stop_after);
        for ((meter, ending), missed) in world.meters.iter_mut().zip(endings).zip(&mut missed) {
            let run = meter.contact.silent_runs + 1;
            let is_due = world.options.full_retries || [1, 2, 4, 8].contains(&run) || run % 24 == 0;
            check_outcome(meter, &ending, is_due);

            let (reaching, is_read) =
                (reaching(meter, &world.gateways), ending.finished.output.is_ok());
            assert!(is_read || !is_due || reaching.is_empty() || stop_after.is_some(), "{meter:?}");
            for (gateway, missed) in missed.iter_mut().enumerate() {
                let counts = ending.finished.effort != Effort::CutShort;
                let is_missed = !is_read && reaching.contains(&gateway);
                *missed = if is_missed { *missed + usize::from(counts) } else { 0 };
                assert!(*missed < world.gateways.len(), "never tried on {gateway}: {meter:?}");
            }
            revived += usize::from(is_read && !is_due);
            meter.contact = ending.finished.contact;
        }
    }
    revived
}

#[test]
fn every_target_gets_one_true_outcome_and_is_read_as_soon_as_the_rules_allow() {
    let check = |seed| {
        std::panic::catch_unwind(|| check_runs(seed)).unwrap_or_else(|_| panic!("seed {seed}"))
    };
    assert!((0..1000).map(check).sum::<usize>() > 1000);
}
