//! Tests of a single long outage or configuration change.

use std::time::Duration;

use tokio::time::sleep;

use super::world::{World, hours};
use crate::collector::Schedule;
use crate::store::{Reading, Source};

async fn counts(world: &World, meter: usize) -> [usize; 2] {
    let (readings, _) = world.stored(&world.meters[meter]).await;
    [Source::Poll, Source::Log]
        .map(|source| readings.iter().filter(|it| it.source == source).count())
}

#[tokio::test(start_paused = true)]
async fn a_week_away_brings_one_round_and_all_that_the_logs_still_hold() {
    let mut world = World::new("2026-05-04T09:30Z", Schedule::Every(hours(1)), 2).await;
    drop(world.meters[1].meter.clone().without_long_log());
    world.start().await;
    sleep(Duration::from_secs(300)).await;
    world.stop().await;
    sleep(hours(7 * 24)).await;
    world.start().await;
    sleep(Duration::from_secs(900)).await;
    assert_eq!([counts(&world, 0).await, counts(&world, 1).await], [[2, 168], [2, 24]]);
    sleep(hours(6)).await;
    assert_eq!([counts(&world, 0).await, counts(&world, 1).await], [[8, 168], [8, 24]]);
    let long_log_requests = world.meters[1].meter.requests().into_iter().filter(|it| it[0] == 0x09);
    assert!(
        (1..=9).contains(&long_log_requests.count()),
        "a log that is not there is not asked for ever"
    );
}

#[tokio::test(start_paused = true)]
async fn a_weight_that_is_changed_in_silence_is_noticed_within_a_week_and_not_all_at_once() {
    let mut world = World::new("2026-05-04T09:30Z", Schedule::Every(hours(6)), 6).await;
    world.start().await;
    sleep(hours(1)).await;
    world.meters.iter().for_each(|known| drop(known.meter.clone().pulse_weight(10.0)));
    sleep(hours(7 * 24 + 12)).await;
    let mut rounds = Vec::new();
    for known in &world.meters {
        let is_new = |it: &&Reading| {
            it.values[0].number.unwrap().to_f64() > it.values[0].pulses.unwrap() as f64
        };
        let (readings, _) = world.stored(known).await;
        rounds.push(world.schedule.period_of(readings.iter().find(is_new).unwrap().time));
    }
    rounds.sort();
    assert!(rounds.windows(2).all(|pair| pair[0] != pair[1]), "{rounds:?}");
}
