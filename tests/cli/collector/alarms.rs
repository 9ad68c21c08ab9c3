//! What modules send unasked.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use wavecard::Route;
use wavecard::sim::{MeterKind, Module, Response};

use super::rig::*;
use crate::bench::*;

#[tokio::test]
async fn an_alarm_is_stored_before_it_is_acknowledged_and_its_repeats_only_acknowledged() {
    const WIRE_CUT: [u8; 8] = [0x40, 0x04, 15, 6, 24, 6, 12, 0];
    let rig = Rig::new(ONCE, "").await;
    let serving = rig.serve().await;
    rig.settles().await;
    let (store, seen) = (rig.bench.path("north.db"), Arc::new(Mutex::new(Vec::<i64>::new())));
    let at_each_acknowledgement = Arc::clone(&seen);
    rig.bench.network.add(Module::new(address(WATER)).responding(move |request| {
        if request.payload() == [0xC0, 0x04] {
            let store = rusqlite::Connection::open(&store).unwrap();
            let alarms = store.query_row("SELECT count(*) FROM alarms", [], |row| row.get(0));
            at_each_acknowledgement.lock().unwrap().push(alarms.unwrap());
        }
        Response::none()
    }));
    for sent in 1..=3 {
        rig.bench.network.speak(address(WATER), address(CARD), WIRE_CUT);
        until(|| seen.lock().unwrap().len() == sent).await;
    }
    assert_eq!(*seen.lock().unwrap(), [1, 1, 1]);
    serving.shows("/metrics", "wavecard_alarms_total 1\n").await;
    serving.stop().await;
    assert_eq!(
        rig.query("SELECT name, module_time, gateway FROM alarms"),
        ["Main 2024-06-15T12:00:00 roof"]
    );
}

#[tokio::test]
async fn a_push_is_a_reading_and_a_strangers_frame_is_kept_without_a_reply() {
    let rig = Rig::new(ONCE, "").await;
    let serving = rig.serve().await;
    rig.settles().await;
    let stranger = meter(MeterKind::Flow, "051606309999");
    rig.bench.network.add(stranger.module());
    stranger.raise_alarm(&rig.bench.network, address(CARD), 0x04);
    rig.has(1, "frames WHERE sender = '051606309999' AND payload LIKE '4004%'").await;
    let water = rig.water.clone().recipient(address(CARD), Route::DIRECT);
    water.push_every(&rig.bench.network, Duration::from_secs(60), 0x01).unwrap();
    rig.has(2, "readings WHERE source = 'push' AND exact_value = '63801.8'").await;
    serving.stop().await;
    assert!(stranger.requests().is_empty());
}
