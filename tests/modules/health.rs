//! Flags, batteries, clocks, logging and alarms, from one module and from many.

use jiff::tz::{Offset, TimeZone};
use tokio::time::{Instant, sleep};
use wavecard::modules::{
    Cause, ClockReading, Logging, Memory, Module, ModuleError, Product, ReadCampaign, Schedule,
};
use wavecard::sim::{self, Meter, MeterKind};
use wavecard::{Route, Target};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn every_family_gives_its_flags_battery_clock_logging_and_alarms() {
    let rig = Rig::start().await;
    let later = meter(MeterKind::Flow).later_commands_only();
    for meter in MeterKind::ALL.iter().copied().map(meter).chain([later]) {
        let meter = meter.battery(7.0).alarm_mask(0b110).recipient(address(9), Route::DIRECT);
        let health = rig.add(&meter).health().await.unwrap();
        assert_eq!(shown(health.status.unwrap().flags()), "low battery");
        assert_eq!(health.battery.map(|it| (it.percent(), it.counter)), Some((7, 3465)));
        assert_eq!(health.clock.unwrap().time.date(), time("2024-06-15T12:00").date());
        assert_eq!(health.logging, Schedule::from_period(0x0D).map(Logging::On));
        let alarms = health.alarms.unwrap();
        let expected = match health.product.to_string().as_str() {
            "WaveFlow" => "low battery, residual leak",
            _ => "high threshold, low battery",
        };
        assert_eq!(shown(alarms.enabled()), expected);
        assert_eq!((alarms.recipient, alarms.repeaters), (Some(address(9)), Some(Vec::new())));
        assert!(health.failures.is_empty());
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_repeater_has_a_longer_counter_and_nothing_that_is_guessed() {
    let rig = Rig::start().await;
    rig.network.add(sim::Module::repeater_with_battery(address(1), 50.0));
    let mut memory = Memory::new();
    for requests in [2, 3] {
        let campaign = ReadCampaign::health([&rig.client], [address(1)]).memory(&memory);
        let outcome = outcomes(campaign).await.remove(0);
        outcome.remember_in(&mut memory);
        let health = outcome.result.unwrap();
        assert_eq!((health.product, health.status_bits), (Product::Repeater, Some(0)));
        assert_eq!(health.battery.map(|it| (it.percent(), it.counter)), Some((50, 0x7B_FA48)));
        assert!(health.status.is_none() && health.clock.is_none() && health.alarms.is_none());
        assert!(health.logging.is_none() && health.failures.is_empty());
        assert_eq!(rig.card.radio_requests(), requests);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_part_that_is_lacking_silent_or_malformed_does_not_cost_the_rest() {
    const CLOCK: (u8, &str) = (0x12, "92 0F0618060C00");
    let parameters = |rest| format!("90 07 010100 200101 {rest} B406FFFFFFFFFFFF");
    let rig = Rig::start().await;

    let lacking = parameters("2201FF B001FF A202FFFF 800100");
    let health = add_scripted(&rig, 0x19, &[(0x10, &lacking)]).health().await.unwrap();
    assert!(health.status.unwrap().has(Cause::LowBattery) && health.logging == Some(Logging::Off));
    assert!(health.battery.is_none() && health.alarms.is_none() && health.clock.is_none());
    assert!(matches!(&health.failures[..], [only] if only.is_silent()));

    let larger_cells = parameters("220101 B00100 A202D000 800100");
    let replies = [(0x10, larger_cells.as_str()), (0x12, "92 200D18060C00")];
    let health = add_scripted(&rig, 0x19, &replies).health().await.unwrap();
    assert_eq!(health.battery.map(|it| (it.percent(), it.counter)), Some((100, 0xD000)));
    assert_eq!(health.alarms.unwrap().recipient, None);
    assert!(matches!(&health.failures[..], [ModuleError::Malformed(it)] if it.raw()[1] == 0x20));

    for replies in [&[CLOCK][..], &[CLOCK, (0x10, "90 07 0101")]] {
        let health = add_scripted(&rig, 0x16, replies).health().await.unwrap();
        assert_eq!(health.clock.unwrap().time, time("2024-06-15T12:00"));
        assert!(health.status.is_none() && health.battery.is_none() && health.failures.len() == 1);
    }
    assert!(add_scripted(&rig, 0x19, &[]).health().await.unwrap_err().is_silent());
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_battery_runs_down_and_raises_its_flag_at_a_tenth() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Tank).battery(50.0);
    meter.drain_battery(&rig.network, hours(50));
    let mut module = rig.add(&meter);
    for (wait, percent, is_low) in [(39, 11, false), (2, 9, true), (20, 0, true)] {
        sleep(hours(wait)).await;
        let health = module.health().await.unwrap();
        assert_eq!(health.battery.unwrap().percent(), percent);
        assert_eq!(health.status.unwrap().has(Cause::LowBattery), is_low);
    }
    rig.finish().await;
}

#[test]
fn a_clock_without_seconds_is_off_by_whole_minutes_in_the_zone_given() {
    let offset = |clock: &str, has_seconds: bool, hours| {
        let read_at = "2024-06-15T12:00:47.6Z";
        let stored =
            serde_json::json!({"time": clock, "has_seconds": has_seconds, "read_at": read_at});
        let reading: ClockReading = serde_json::from_value(stored).unwrap();
        reading.offset(&TimeZone::fixed(Offset::constant(hours))).as_secs_f64()
    };
    assert_eq!(offset("2024-06-15T12:00", false, 0), 0.0);
    assert_eq!(offset("2024-06-15T11:57", false, 0), -180.0);
    assert_eq!(offset("2024-06-15T13:00", false, 2), -3600.0);
    assert_eq!(offset("2024-06-15T12:00:50", true, 0), 3.0);
}

#[tokio::test(start_paused = true)]
async fn a_clock_that_was_read_in_a_table_is_dated_by_its_slot() {
    let rig = Rig::start().await;
    let targets: Vec<_> = (0..40).map(address).collect();
    for &target in &targets {
        rig.add(&Meter::new(MeterKind::Flow, target).later_commands_only());
    }
    let memory = learn(&rig, &targets).await;
    let read = outcomes(ReadCampaign::health([&rig.client], targets).memory(&memory)).await;
    // These clocks all agree, so their offsets must agree too, although the table took 41 s.
    let offset = |it: &wavecard::modules::ReadOutcome<wavecard::modules::Health>| {
        it.result.as_ref().unwrap().clock.unwrap().offset(&TimeZone::UTC).as_secs()
    };
    let offsets: Vec<_> = read.iter().map(offset).collect();
    assert!(offsets.iter().all(|it| (it - offsets[0]).abs() <= 3), "{offsets:?}");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn with_a_memory_health_takes_two_slots_a_module() {
    let rig = Rig::start().await;
    let targets = add_waveflows(&rig, 80);
    let memory = learn(&rig, &targets).await;
    let (started, before) = (Instant::now(), rig.card.radio_requests());
    let read = outcomes(ReadCampaign::health([&rig.client], targets).memory(&memory)).await;
    assert!(read.iter().all(|it| it.result.as_ref().unwrap().failures.is_empty()));
    assert_eq!(rig.card.radio_requests() - before, 4);
    assert!(started.elapsed().as_secs_f64() < 80.0 * 2.0 * 1.15);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_status_of_another_family_clears_nothing() {
    let rig = Rig::start().await;
    let thermometer = meter(MeterKind::ThermDallas).parameter(0x20, [0x08]);
    let high_threshold = rig.add(&thermometer).status().await.unwrap();
    let leaking = meter(MeterKind::Flow).parameter(0x20, [0x08]);
    let mut module: Module = rig.add(&leaking);
    let campaign = ReadCampaign::clear_flags([&rig.client], [(leaking.address(), high_threshold)]);
    let refusal = outcomes(campaign).await.remove(0).result.unwrap_err().to_string();
    assert!(refusal.contains("WaveTherm"), "{refusal}");
    assert_eq!(shown(module.status().await.unwrap().flags()), "residual leak");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn only_the_flags_that_were_seen_are_cleared() {
    let rig = Rig::start().await;
    for (family, remaining) in
        [(MeterKind::Flow, "residual leak"), (MeterKind::ThermDallas, "high threshold A")]
    {
        let meter = meter(family).values([1.0, 2.0]).parameter(0x20, [0x01]);
        let mut module: Module = rig.add(&meter);
        let seen = module.status().await.unwrap();
        let meter = meter.parameter(0x20, [0x09]);
        let campaign =
            ReadCampaign::clear_flags([&rig.client], [(Target::from(meter.address()), seen)]);
        assert_eq!(outcomes(campaign).await[0].result.as_ref().unwrap().flags().len(), 2);
        let now = module.status().await.unwrap();
        assert_eq!((shown(now.flags()), now.channels().len()), (remaining.to_owned(), 2));
    }
    rig.finish().await;
}
