//! SIGTERM and SIGHUP.

use nix::sys::signal::Signal::SIGHUP;
use wavecard::sim::MeterKind;

use super::rig::*;
use crate::bench::*;

const POLLING_TIME: u8 = 0x0A;

#[tokio::test]
async fn sigterm_ends_the_table_keeps_its_readings_and_puts_the_slot_back() {
    let rig =
        Rig::on(Bench::with_speed(20.0, |card| card).await, &format!("{ONCE}\nslot = '2.5s'"), "");
    let mut meters = vec![rig.cold.clone()];
    meters.extend(
        (0..7).map(|number| meter(MeterKind::ThermDallas, &format!("05190631000{number}"))),
    );
    meters.iter().for_each(|meter| rig.bench.network.add(meter.module()));
    rig.bench.write(
        "meters.csv",
        meters.iter().map(|it| format!("{}\n", it.address())).collect::<String>(),
    );
    let own_slot = rig.bench.card.parameter(POLLING_TIME);
    let serving = rig.serve().await;
    until(|| reads(&rig.cold) == 1).await;
    assert_ne!(rig.bench.card.parameter(POLLING_TIME), own_slot);
    serving.stop().await;
    assert_eq!(rig.bench.card.parameter(POLLING_TIME), own_slot);
    assert_eq!(rig.query("SELECT count(DISTINCT address) FROM readings"), ["8"]);
}

#[tokio::test]
async fn sigterm_while_a_silent_gateway_is_being_opened_exits_0() {
    let mut rig = Rig::new(ONCE, "").await;
    rig.bench.expects_breaches = true;
    rig.bench.card.mute(true);
    let serving = rig.serve().await;
    serving.shows("/healthz", "it is being opened").await;
    serving.stop().await;
}

#[tokio::test]
async fn sighup_reloads_the_list_and_the_schedule_and_a_bad_file_leaves_them() {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.write("meters.csv", format!("address,name\n{WATER},Main\n"));
    let serving = rig.serve().await;
    rig.has(1, "readings").await;
    rig.bench.write("meters.csv", format!("address,name\n{COLD},Cellar\n"));
    rig.configure(OFTEN, "");
    serving.process.signal(SIGHUP);
    rig.has(2, "readings WHERE name = 'Cellar' AND channel = 'A'").await;

    rig.bench.write("meters.csv", format!("address\n{WATER}\nnonsense\n"));
    serving.process.signal(SIGHUP);
    serving.logs("meters.csv, line 3").await;
    let so_far = reads(&rig.cold);
    until(|| reads(&rig.cold) > so_far).await;
    assert_eq!(serving.json("/api/modules").await.as_array().unwrap().len(), 1);
    assert!(!serving.log().contains("need a restart"));

    rig.bench.write("meters.csv", format!("address,name\n{COLD},Cellar\n"));
    rig.configure(&format!("{OFTEN}\nzone = 'UTC'"), "");
    serving.process.signal(SIGHUP);
    serving.logs("need a restart").await;
    serving.stop().await;
    assert_eq!(
        (reads(&rig.water), rig.query("SELECT id FROM readings WHERE name = 'Main'").len()),
        (1, 1)
    );
}
