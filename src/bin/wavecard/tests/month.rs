//! Thirty days of seeded random failures, across the end of daylight saving time.

use std::collections::HashSet;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::time;
use jiff::tz::TimeZone;
use serde_json::Value as Json;
use tokio::time::sleep;
use wavecard::Route;
use wavecard::modules::Decimal;

use super::broker::State;
use super::world::{HOUR, SimulatedMeter, World, hours};
use crate::collector::{Schedule, json};
use crate::store::{Reading, Source};

const METERS: usize = 6;
/// How many seconds a stored time may be off. This allows for the duration of a polling table, and
/// for a module clock that has no seconds.
const TOLERANCE: i64 = 120;
const WIRE_CUT: u8 = 0x04;

/// What has been done to the site, and so what may be expected of the collector.
struct Month {
    world: World,
    random: fastrand::Rng,
    is_plugged: [bool; 2],
    is_alive: [bool; METERS],
    /// Times from which a meter could be read for ten minutes on end.
    chances: Vec<(usize, Timestamp)>,
    /// The times at which a dead meter came back to life.
    revivals: Vec<(usize, Timestamp)>,
    /// Each alarm's meter and time, and whether it was acknowledged.
    alarms: Vec<(usize, Timestamp, bool)>,
}

impl Month {
    fn is_reachable(&self, meter: usize) -> bool {
        self.world.is_running()
            && self.is_plugged[self.world.meters[meter].gateway]
            && self.is_alive[meter]
    }

    async fn wait(&mut self) {
        let (now, schedule) = (self.world.clock.now(), &self.world.schedule);
        // A third of the mishaps come in mid-round, or during the work after one.
        let in_round =
            schedule.next_after(now).duration_since(now).as_secs() + self.random.i64(0..25);
        let seconds =
            if self.random.u8(..3) == 0 { in_round } else { self.random.i64(20..5 * HOUR) };
        let times = (0..seconds - 600).step_by(600).map(|it| now + Duration::from_secs(it as u64));
        let reachable: Vec<_> = (0..METERS).filter(|&meter| self.is_reachable(meter)).collect();
        self.chances
            .extend(times.flat_map(|time| reachable.iter().map(move |&meter| (meter, time))));
        sleep(Duration::from_secs(seconds as u64)).await;
    }

    async fn mishap(&mut self) {
        let (meter, gateway) = (self.random.usize(..METERS), self.random.usize(..2));
        match self.random.u8(..14) {
            0 => self.world.kill().await,
            1 => self.world.stop().await,
            2 | 3 => {
                self.world.kill().await;
                self.world.start().await;
            }
            4 => self.plug(gateway, false),
            5 => self.set_alive(meter, false),
            6 => self.world.broker.0.send_modify(State::crash),
            7 => {
                self.world.broker.0.send_modify(|it| it.fails_after = Some(self.random.usize(..10)))
            }
            8..=10 if self.is_alive[meter] => self.raise_alarm(meter).await,
            _ => self.repair(meter, gateway).await,
        }
    }

    async fn repair(&mut self, meter: usize, gateway: usize) {
        self.plug(gateway, true);
        self.set_alive(meter, true);
        self.world.broker.0.send_modify(|it| it.is_down = false);
        if !self.world.is_running() {
            self.world.start().await;
        }
    }

    fn plug(&mut self, gateway: usize, is_plugged: bool) {
        let card = &self.world.cards[gateway];
        match (std::mem::replace(&mut self.is_plugged[gateway], is_plugged), is_plugged) {
            (false, true) => card.plug(),
            (true, false) => card.unplug(),
            _ => {}
        }
    }

    fn set_alive(&mut self, meter: usize, is_alive: bool) {
        let known = &self.world.meters[meter];
        self.world.network.remove(known.meter.address());
        is_alive.then(|| self.world.network.add(self.world.module(known)));
        if !std::mem::replace(&mut self.is_alive[meter], is_alive) && is_alive {
            self.revivals.push((meter, self.world.clock.now()));
        }
    }

    async fn raise_alarm(&mut self, meter: usize) {
        let (known, now) = (&self.world.meters[meter], self.world.clock.now());
        known.meter.raise_alarm(
            &self.world.network,
            self.world.cards[known.gateway].address(),
            WIRE_CUT,
        );
        sleep(Duration::from_secs(240)).await;
        self.alarms.push((meter, now, !known.meter.alarm_is_pending()));
    }

    fn check_readings(&self, meter: usize, readings: &[Reading]) {
        let (known, schedule) = (&self.world.meters[meter], &self.world.schedule);
        readings.iter().for_each(|reading| check_value(known, reading));
        let from = |source| readings.iter().filter(move |it| it.source == source);
        let rounds: Vec<_> = from(Source::Poll).map(|it| schedule.period_of(it.time)).collect();
        assert!(rounds.is_sorted_by(|one, next| one < next), "it was read twice in a period");

        // A meter that was silent at its turn waits for the next round.
        let is_early =
            |time: &Timestamp| time.duration_since(schedule.period_of(*time)).as_secs() < 600;
        let chances: HashSet<_> =
            self.chances.iter().filter(|it| it.0 == meter).map(|it| it.1).collect();
        // One that has long been silent is tried on one gateway each round, in turn. With two
        // gateways, it may therefore miss one round after it has come back to life.
        let mut unread_revivals = HashSet::new();
        let mut is_first_miss_after_revival = |time: Timestamp| {
            let revival = self.revivals.iter().rfind(|it| it.0 == meter && it.1 < time);
            revival.is_some_and(|&(_, revived)| {
                !from(Source::Poll).any(|it| (revived..time).contains(&it.time))
                    && unread_revivals.insert(revived)
            })
        };
        for time in chances
            .iter()
            .filter(|it| !is_early(it) && is_early(&(**it - Duration::from_secs(600))))
        {
            let was_there = chances.contains(&(*time - Duration::from_secs(1200)));
            let was_read = rounds.contains(&schedule.period_of(*time));
            assert!(
                !was_there || was_read || is_first_miss_after_revival(*time),
                "no round at {time}"
            );
        }

        let samples: Vec<_> = from(Source::Log).map(own_time).collect();
        assert!(samples.is_sorted_by(|one, next| one < next), "a sample is stored twice");
        let current: Vec<_> =
            readings.iter().filter(|it| it.source != Source::Log).map(|it| it.time).collect();
        for pair in
            current.windows(2).filter(|it| schedule.next_after(it[0]) < schedule.period_of(it[1]))
        {
            let [start, end] = [pair[0], pair[1]].map(|time| time.as_second() + known.lead);
            for hour in (start + TOLERANCE) / HOUR + 1..=(end - TOLERANCE) / HOUR {
                assert!(samples.contains(&(hour * HOUR)), "the gap {pair:?} lacks a sample");
            }
        }
    }

    /// Checks the store and the broker. Returns the numbers of polls, samples, pushes, alarms and
    /// duplicate messages.
    async fn check(&self) -> [usize; 5] {
        let (mut stored, mut counts) = (Vec::new(), [0; 5]);
        for (meter, known) in self.world.meters.iter().enumerate() {
            let (readings, alarms) = self.world.stored(known).await;
            self.check_readings(meter, &readings);
            let mut matched = 0;
            for &(_, time, is_acknowledged) in self.alarms.iter().filter(|it| it.0 == meter) {
                let copies = alarms
                    .iter()
                    .filter(|it| (0..240).contains(&it.time.duration_since(time).as_secs()));
                let copies = copies.count();
                assert!(
                    (usize::from(is_acknowledged)..=1).contains(&copies),
                    "the alarm of {time}"
                );
                matched += copies;
            }
            assert_eq!(matched, alarms.len());

            let (broker, topic) = (
                self.world.broker.0.borrow(),
                format!("wavecard/site/{}/state", known.meter.address()),
            );
            let newest = readings.iter().rfind(|it| it.source != Source::Log).unwrap();
            assert_eq!(broker.retained[&topic], json::reading(newest));
            let states = broker.history.iter().filter(|it| it.0 == topic);
            assert!(
                states.map(|it| it.1["time"].as_str()).is_sorted(),
                "the state went back in time"
            );
            readings.iter().for_each(|reading| counts[reading.source as usize] += 1);
            counts[3] += alarms.len();
            stored.extend(readings.iter().map(json::reading).chain(alarms.iter().map(json::alarm)));
        }
        stored.sort_by_key(|entry| entry["id"].as_i64());
        let (broker, mut seen) = (self.world.broker.0.borrow(), HashSet::new());
        let entries = broker
            .history
            .iter()
            .filter(|it| it.0.ends_with("/reading") || it.0.ends_with("/alarm"));
        let (first, again): (Vec<&Json>, Vec<_>) =
            entries.map(|it| &it.1).partition(|it| seen.insert(&it["id"]));
        assert!(first.into_iter().eq(&stored), "what was published is not the store, in its order");
        counts[4] = again.len();
        counts
    }
}

fn own_time(reading: &Reading) -> i64 {
    TimeZone::UTC.to_timestamp(reading.module_time.unwrap()).unwrap().as_second()
}

fn check_value(known: &SimulatedMeter, reading: &Reading) {
    let (pulses, time) = (reading.values[0].pulses.unwrap(), reading.time.as_second() + known.lead);
    assert_eq!(reading.values[0].number, Some(Decimal::new(pulses, 1)));
    let true_times = match reading.source {
        Source::Log => vec![own_time(reading)],
        _ => vec![time - TOLERANCE, time + 1],
    };
    let fits = |&it: &i64| known.pulses_at(it) == pulses && (it - time).abs() <= TOLERANCE;
    assert!(true_times.iter().any(fits), "{reading:?}");
}

async fn month(seed: u64) -> [usize; 5] {
    let paris = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let schedule = Schedule::At([2, 8, 14, 20].map(|hour| time(hour, 30, 0, 0)).to_vec(), paris);
    let mut world = World::new("2026-10-10T09:00Z", schedule, METERS as u8).await;
    let pusher = world.meters[0].meter.clone().recipient(world.cards[0].address(), Route::DIRECT);
    pusher.push_every(&world.network, hours(17), 0x01).unwrap();
    world.start().await;
    sleep(hours(1)).await;
    let (random, end) = (fastrand::Rng::with_seed(seed), world.clock.now() + hours(28 * 24));
    let (is_plugged, is_alive) = ([true; 2], [true; METERS]);
    let mut month = Month {
        world,
        random,
        is_plugged,
        is_alive,
        chances: Vec::new(),
        revivals: Vec::new(),
        alarms: Vec::new(),
    };
    while month.world.clock.now() < end {
        month.wait().await;
        month.mishap().await;
    }
    month.world.broker.0.send_modify(|it| it.fails_after = None);
    for meter in 0..METERS {
        month.repair(meter, meter % 2).await;
    }
    sleep(hours(2 * 24)).await;
    month.world.stop().await;
    assert!(month.world.meters.iter().all(|known| known.meter.destructive_requests().is_empty()));
    month.check().await
}

#[tokio::test(start_paused = true)]
async fn after_a_month_of_mishaps_the_store_and_the_broker_have_what_the_meters_counted() {
    let counts = month(1).await;
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}

#[tokio::test(start_paused = true)]
#[ignore = "takes minutes"]
async fn soak() {
    let mut totals = [0; 5];
    for seed in 2..102 {
        println!("seed {seed}");
        totals.iter_mut().zip(month(seed).await).for_each(|(total, count)| *total += count);
    }
    println!("polls, samples, pushes, alarms and doubles: {totals:?}");
}
