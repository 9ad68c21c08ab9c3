//! Leaks and backflow, from simulated WaveFlows. Their clocks start at noon on 15 June.

use std::time::{Duration, UNIX_EPOCH};

use tokio::time::{Instant, sleep};
use wavecard::campaign::Effort;
use wavecard::modules::{ModuleError, ReadCampaign};
use wavecard::sim::{Incident, Meter, MeterKind};

use crate::rig::*;

fn two_inputs() -> Meter {
    meter(MeterKind::Flow).values([100.0, 200.0]).pulse_weight(0.1).unwrap()
}

#[tokio::test(start_paused = true)]
async fn leaks_and_backflow_come_oldest_first_from_both_generations() {
    let rig = Rig::start().await;
    for meter in [two_inputs(), two_inputs().later_commands_only()] {
        let meter = meter
            .parameter(0xC4, [30])
            .past_incident(Incident::residual_leak(15).on_input(1), hours(2))
            .past_incident(Incident::backflow(40).lasting(hours(1)), hours(5))
            .past_incident(Incident::extreme_leak(900).lasting(hours(3)), hours(30));
        let events = rig.add_behind(&meter, 1).events().await.unwrap();
        let expected = [
            "06-14 06:00 A extreme leak began 180 L/h",
            "06-14 09:00 A extreme leak ended",
            "06-15 07:00 A backflow 4 L until 08:00",
            "06-15 10:00 B residual leak began 3 L/h",
        ];
        assert_eq!(described(&events), expected);
        assert!(events.iter().map(|it| it.is_open.unwrap()).eq([false, false, false, true]));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn backflow_follows_the_variant_and_the_method() {
    let rig = Rig::start().await;
    for (variant, method, expected, asks_for_the_table) in [
        (0x00, 0, &[][..], false),
        (0x02, 0, &[], false),
        (0x77, 0, &[], false),
        (0x08, 0, &["04-01 00:00 B backflow in month", "06-01 00:00 A backflow in month"], false),
        (
            0x0B,
            0,
            &["04-16 12:00 B backflow 0.7 L until 12:00", "06-15 10:00 A backflow 4 L until 11:00"],
            true,
        ),
        (
            0x0D,
            1,
            &[
                "04-16 12:00 B backflow 7 pulses/period until 12:00",
                "06-15 10:00 A backflow 40 pulses/period until 11:00",
            ],
            true,
        ),
    ] {
        let meter = two_inputs().parameter(0xE7, [variant]).parameter(0x0A, [method]);
        let meter = meter
            .past_incident(Incident::backflow(40).lasting(hours(1)), hours(2))
            .past_incident(Incident::backflow(7).on_input(1), hours(60 * 24));
        assert_eq!(described(&rig.add(&meter).events().await.unwrap()), expected);
        assert_eq!(codes(&meter).contains(&0x08), asks_for_the_table);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_month_that_begins_between_two_questions_does_not_shift_the_backflow() {
    const FIRST_OF_JULY: u64 = 1_719_792_000;
    let rig = Rig::start().await;
    for seconds_left in 1..12 {
        let meter = two_inputs().parameter(0xE7, [0x08]);
        let meter = meter.clock(UNIX_EPOCH + Duration::from_secs(FIRST_OF_JULY - seconds_left));
        let meter = meter.past_incident(Incident::backflow(1), hours(1));
        let events = rig.add(&meter).events().await.unwrap();
        assert_eq!(described(&events), ["06-01 00:00 A backflow in month"]);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn backflow_takes_the_index_below_zero_in_values_and_logs() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow).values([2.0]).logged(1);
    meter.schedule_incident(&rig.network, Incident::backflow(50), Duration::from_secs(60));
    let mut module = rig.add(&meter);
    assert_eq!(shown(module.read().await.unwrap().measurements), "A: 2 L");
    sleep(Duration::from_secs(60)).await;
    let reading = module.read().await.unwrap();
    assert_eq!(shown(reading.measurements), "A: -48 L");
    assert_eq!(shown(reading.status.flags()), "backflow");
    sleep(Duration::from_secs(900)).await;
    let log = module.log(2).await.unwrap();
    assert_eq!(shown(log.samples.iter().map(|it| it.measurement)), "A: 2 L, A: -39 L");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn what_was_read_before_a_failure_is_kept() {
    let rig = Rig::start().await;
    let leaks = format!("84 03 000F 0A0318000C00 {}", "FF".repeat(36));
    let profile = "90 05 A30131 A40131 A50131 A60131 E70109";
    drop(add_scripted(&rig, 0x16, &[(0x10, profile), (0x04, &leaks)]));
    let outcome = outcomes(ReadCampaign::events([&rig.client], [address(1)])).await.remove(0);
    assert!(matches!(outcome.result, Err(ModuleError::Malformed(_))));
    let expected = ["03-10 12:00 A residual leak began 15 pulses/step"];
    assert_eq!(described(&outcome.partial.unwrap()), expected);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn with_a_memory_each_table_takes_a_slot_and_other_families_take_none() {
    let rig = Rig::start().await;
    let mut targets = add_waveflows(&rig, 80);
    targets.push(rig.add(&Meter::new(MeterKind::ThermDallas, address(99))).target().address());
    let memory = learn(&rig, &targets).await;
    let (started, before) = (Instant::now(), rig.card.radio_requests());
    let mut read = outcomes(ReadCampaign::events([&rig.client], targets).memory(&memory)).await;
    assert_eq!(rig.card.radio_requests() - before, 4);
    assert!(started.elapsed().as_secs_f64() < 80.0 * 2.0 * 1.15);

    // A module that was not asked does not get a silent run in its record.
    let therm = read.pop().unwrap();
    assert!(matches!(therm.result, Err(ModuleError::Lacks { .. })));
    assert_eq!((Some(&therm.record), therm.effort), (memory.get(address(99)), Effort::Full));
    assert!(read.iter().all(|outcome| outcome.result.as_ref().unwrap().is_empty()));
    rig.finish().await;
}
