//! Current values through the handle.

use std::time::Duration;

use wavecard::modules::{Kind, Module, ModuleError, Profile, PulseWeight, Weights};
use wavecard::sim::{self, Meter, MeterKind};
use wavecard::{ErrorKind, ModuleType};

use crate::rig::{Rig, address, codes, meter, shown};

#[tokio::test(start_paused = true)]
async fn every_family_reads_in_its_own_unit() {
    let rig = Rig::start().await;
    for (family, values, expected) in [
        (MeterKind::Flow, &[42.0][..], "A: 42 L"),
        (MeterKind::Flow, &[1.0, 2.0], "A: 1 L, B: 2 L"),
        (MeterKind::Flow, &[1.0, 2.0, 3.0], "A: 1 L, B: 2 L, C: 3 L"),
        (MeterKind::Flow, &[1.0, 2.0, 3.0, 4.0], "A: 1 L, B: 2 L, C: 3 L, D: 4 L"),
        (MeterKind::ThermDallas, &[-10.125], "A: -10.125 °C, B: no probe"),
        (MeterKind::ThermPt100, &[21.3], "A: 21.3 °C, B: no probe"),
        (MeterKind::ThermPt1000, &[-40.0, 0.1], "A: -40 °C, B: 0.1 °C"),
        (MeterKind::SenseVoltage, &[5.0], "A: 5 V"),
        (MeterKind::SenseCurrent, &[f64::NAN], "A: sensor fault"),
        (MeterKind::Tank, &[60.0], "A: 60 %"),
    ] {
        let reading = rig.add(&meter(family).values(values.to_vec())).read().await.unwrap();
        assert_eq!(shown(reading.measurements), expected);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_input_without_a_valid_weight_is_read_in_pulses() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow).values([7.0, 7.0]).pulse_weight(0.1).unwrap();
    let reading = rig.add_behind(&meter.parameter(0xA4, [0xFF]), 2).read().await.unwrap();
    assert_eq!(shown(reading.measurements), "A: 0.7 L, B: 7 pulses");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn what_is_known_is_not_asked_again() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow).values([3.0]);
    let mut module = rig.add(&meter);
    module.read().await.unwrap();
    module.read().await.unwrap();
    assert_eq!(codes(&meter), [0x20, 0x10, 0x01, 0x01]);

    let weights = Weights::new([PulseWeight::from_byte(0x42); 4]);
    let mut told = rig.add(&meter).with_profile(Profile::of(Kind::Flow).with_weights(weights));
    assert_eq!(shown(told.read().await.unwrap().measurements), "A: 60 L");
    assert_eq!(codes(&meter)[4..], [0x01]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn only_type_22_becomes_a_tank_on_the_user_s_word() {
    let rig = Rig::start().await;
    for (family, expected) in
        [(MeterKind::SenseVoltage, "A: 100 %"), (MeterKind::SenseCurrent, "A: 5 mA")]
    {
        let module = rig.add(&meter(family).values([5.0]));
        let reading = module.with_profile(Profile::default().with_tank(true)).read().await;
        assert_eq!(shown(reading.unwrap().measurements), expected);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_module_of_unknown_type_is_sent_nothing_that_differs_by_family() {
    let rig = Rig::start().await;
    rig.network.add(sim::Module::new(address(1)).replying([0xA0, 0x77, 0x20, 1, 0x77]));
    let mut module = Module::new(&rig.client, address(1));
    let errors = [
        module.read().await.unwrap_err(),
        module.log(1).await.unwrap_err(),
        module.write_parameter(0x22, &[0]).await.unwrap_err(),
    ];
    for error in errors {
        assert!(matches!(error, ModuleError::Unsupported(it) if it == ModuleType::new(0x77)));
    }
    assert_eq!(rig.card.radio_requests(), 3);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_alarm_is_not_taken_for_the_reply() {
    let rig = Rig::start().await;
    rig.network.add(sim::Module::new(address(1)).responding(|request| {
        request.speaker().speak([0x40, 0x04, 10, 3, 24, 0, 12, 0]);
        sim::Response::frame([0x81, 0x04, 0x00, 0x0F, 0xFF])
    }));
    let mut tank = Module::new(&rig.client, address(1)).with_profile(Profile::of(Kind::Tank));
    assert_eq!(shown(tank.read().await.unwrap().measurements), "A: 100 %");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_malformed_reply_a_silent_module_and_a_closed_client_are_told_apart() {
    let rig = Rig::start().await;
    rig.network.add(sim::Module::new(address(1)).replying([0xA0, 0x16]));
    let read = |number| {
        let mut module = Module::new(&rig.client, address(number));
        tokio::spawn(async move { module.read().await.unwrap_err() })
    };
    assert!(
        matches!(read(1).await.unwrap(), ModuleError::Malformed(it) if it.raw()[..] == [0xA0, 0x16])
    );
    assert!(read(2).await.unwrap().is_silent());
    rig.client.close().await;
    assert_eq!(read(1).await.unwrap().client_error().unwrap().kind(), ErrorKind::Closed);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_waveflow_that_takes_only_the_later_commands_is_served_in_them() {
    let rig = Rig::start().await;
    let meter = Meter::new(MeterKind::Flow, address(1)).values([5.0]).later_commands_only();
    let mut module = rig.add(&meter);
    module.clock().await.unwrap();
    module.write_parameter(0xA3, &[0x41]).await.unwrap();
    assert_eq!(shown(module.read().await.unwrap().measurements), "A: 50 L");
    assert_eq!(codes(&meter), [0x12, 0x20, 0x14, 0x19, 0x18, 0x01]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_time_out_covers_all_the_requests_of_a_call_and_keeps_what_was_learnt() {
    let (rig, limit) = (Rig::start().await, Duration::from_secs(3));
    let mut module = rig.add(&meter(MeterKind::Flow)).with_timeout(limit);
    let started = tokio::time::Instant::now();
    let error = module.read().await.unwrap_err();
    assert_eq!(error.client_error().unwrap().kind(), ErrorKind::TimedOut);
    assert_eq!((started.elapsed(), module.profile().kind), (limit, Some(Kind::Flow)));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_module_of_idle_priority_gives_way_to_one_that_came_later() {
    let rig = Rig::start().await;
    let [patient, other] = [1, 2].map(|number| Meter::new(MeterKind::Flow, address(number)));
    let (mut idle, mut normal) =
        (rig.add(&patient).with_priority(wavecard::Priority::Idle), rig.add(&other));
    let later = async {
        tokio::time::sleep(Duration::from_millis(500)).await;
        normal.read().await.unwrap();
        patient.requests().len()
    };
    let (reading, asked_meanwhile) = tokio::join!(idle.read(), later);
    assert_eq!((reading.is_ok(), asked_meanwhile), (true, 1));
    rig.finish().await;
}
