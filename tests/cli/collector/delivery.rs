//! What reaches the broker.

use nix::sys::signal::Signal::SIGHUP;
use serde_json::{Value, json};
use wavecard::sim::MeterKind;

use super::mosquitto::{Mosquitto, Peer};
use super::rig::*;
use crate::bench::*;

const ANYONE: &str = "allow_anonymous true";

/// Those of readings and alarms, as they came.
fn ids(peer: &Peer) -> Vec<String> {
    let heard = peer.heard.borrow();
    let entries = heard.iter().filter(|(it, _)| it.ends_with("/reading") || it.ends_with("/alarm"));
    entries.map(|(_, payload)| payload["id"].to_string()).collect()
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn all_that_was_stored_without_a_broker_arrives_in_order_after_a_kill() {
    let mut broker = Mosquitto::new();
    let mut rig = Rig::new(&format!("{OFTEN}\nhistory = '5d'"), &broker.table()).await;
    rig.bench.expects_breaches = true;
    drop([&rig.water, &rig.cold].map(|meter| meter.clone().parameter(0x01, [0x04])));
    let serving = rig.serve().await;
    rig.has(900, "readings WHERE source = 'log'").await;
    rig.raise_alarm();
    rig.has(1, "alarms").await;
    assert_eq!(serving.shows("/healthz", "the broker is not connected").await.0, 503);
    assert!(
        !serving
            .shows("/metrics", "wavecard_broker_up 0")
            .await
            .1
            .contains("wavecard_broker_backlog 0")
    );
    serving.kill().await;

    broker.restart(ANYONE).await;
    let (peer, serving) = (broker.peer().await, rig.serve().await);
    serving.shows("/healthz", "ok\n").await;
    serving.stop().await;
    peer.hears("north/status", "offline").await;
    assert_eq!(
        ids(&peer),
        rig.query("SELECT id FROM readings UNION SELECT id FROM alarms ORDER BY 1")
    );
    let alarm = &peer.all(&format!("{COLD}/alarm"))[0];
    assert_eq!((&alarm["address"], &alarm["flags"]), (&json!(COLD), &json!(["high threshold A"])));
    assert_is_now(alarm["time"].as_str().unwrap());
    // The reply that the killed collector was waiting for may reach the next one, as a push.
    let orphans = rig.query("SELECT id FROM readings WHERE source = 'push' AND name = 'Main'");
    assert!(orphans.len() <= 1, "{orphans:?}");
    for state in peer.all(&format!("{WATER}/state")) {
        assert!(state["source"] == "poll" || orphans.contains(&state["id"].to_string()), "{state}");
    }

    let (delivered, serving) = (ids(&peer).len(), rig.serve().await);
    until(|| ids(&peer).len() > delivered).await;
    serving.kill().await;
    peer.hears("north/status", "offline").await;
    assert!(ids(&peer).iter().map(|id| id.parse::<u32>().unwrap()).is_sorted_by(|a, b| a < b));
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn the_state_shows_no_false_zero_no_pulses_as_litres_and_keeps_its_time() {
    let broker = Mosquitto::start("").await;
    let (rig, peer) = (Rig::new(OFTEN, &broker.table()).await, broker.peer().await);
    let (water, cold) = (format!("{WATER}/state"), format!("{COLD}/state"));
    let serving = rig.serve().await;
    peer.last(&cold, |state| state["values"][0]["value"] == 8.5).await;
    peer.last(&water, |state| state["values"][0]["unit"] == "L").await;
    drop((
        rig.cold.clone().values([f64::NAN]),
        rig.water.clone().pulse_weight(0.0).unwrap().values([5.0]),
    ));
    let state = peer.last(&cold, |state| state["values"][0]["value"] != 8.5).await;
    assert_eq!(
        (&state["values"][0]["value"], &state["values"][0]["condition"]),
        (&Value::Null, &json!("no probe"))
    );
    let state = peer.last(&water, |state| state["values"][0]["pulses"] == 5).await;
    assert_eq!(
        (&state["values"][0]["value"], &state["values"][0]["unit"]),
        (&json!(5), &json!("pulses"))
    );
    let has_pulses = |device: &Value| device["components"]["pulses_a"].is_object();
    let device = peer.last(&format!("wavecard_north_{WATER}/config"), has_pulses).await;
    assert!(
        device["components"]["water_a"].is_null()
            && device["components"]["pulses_a"]["device_class"].is_null()
    );

    rig.bench.network.remove(address(WATER));
    peer.hears(&format!("{WATER}/availability"), "offline").await;
    assert!(serving.json("/api/modules").await[0]["silent_rounds"].as_u64() >= Some(3));
    let last_answer = peer.all(&format!("{WATER}/reading")).pop().unwrap();
    broker.peer().await.last(&water, |state| *state == last_answer).await;
    rig.bench.network.add(meter(MeterKind::Flow, WATER).module());
    peer.hears(&format!("{WATER}/availability"), "online").await;
    serving.stop().await;
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn all_that_is_retained_returns_after_a_restart_of_the_broker_or_home_assistant() {
    let mut broker = Mosquitto::start("").await;
    let rig = Rig::new(ONCE, &broker.table()).await;
    let serving = rig.serve().await;
    rig.settles().await;
    let transmitted = rig.bench.card.radio_requests();
    broker.kill().await;
    serving.shows("/healthz", "the broker is not connected").await;
    broker.restart(ANYONE).await;
    let (peer, config) =
        (broker.peer().await, format!("homeassistant/device/wavecard_north_{WATER}/config"));
    peer.hears("wavecard/north/status", "online").await;
    peer.hears(&format!("{WATER}/availability"), "online").await;
    peer.last("wavecard/north/gateway/roof/state", |gateway| gateway["state"] == "up").await;
    peer.last(&format!("{WATER}/state"), |state| state["values"][0]["value"] == 63801.8).await;
    let device = peer.last(&config, Value::is_object).await;
    let water = &device["components"]["water_a"];
    let classes = ["device_class", "unit_of_measurement", "state_class"].map(|key| &water[key]);
    assert_eq!(
        json!([classes, device["availability_mode"]]),
        json!([["water", "L", "total"], "all"])
    );

    peer.publish("homeassistant/status", false, "online").await;
    until(|| peer.all(&config).len() == 2 && peer.all(&format!("{COLD}/state")).len() == 2).await;
    assert_eq!(rig.bench.card.radio_requests(), transmitted);

    rig.bench.card.unplug();
    peer.last("gateway/roof/state", |gateway| {
        gateway["state"] == "down" && gateway["reason"].is_string()
    })
    .await;
    rig.bench.write("meters.csv", COLD);
    serving.process.signal(SIGHUP);
    peer.hears(&config, "").await;
    peer.hears(&format!("{WATER}/state"), "").await;
    serving.stop().await;
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn the_rest_flows_past_what_the_broker_refuses() {
    let allowed = "topic readwrite wavecard/#\ntopic read homeassistant/status\n";
    for limit in ["acl_file acl", "max_packet_size 700", "message_size_limit 700"] {
        let mut broker = Mosquitto::new();
        std::fs::write(broker.path("acl"), allowed).unwrap();
        broker.restart(&format!("{ANYONE}\n{limit}")).await;
        let (rig, peer) = (Rig::new(OFTEN, &broker.table()).await, broker.peer().await);
        let serving = rig.serve().await;
        until(|| peer.all("/reading").len() >= 6).await;
        serving.logs("the broker has refused").await;
        serving.shows("/", "could not be published").await;
        assert!(peer.all("/config").is_empty() && peer.all("/reading")[0]["id"] == 1, "{limit}");
        serving.stop().await;
    }
}

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn two_collectors_share_one_broker() {
    let broker = Mosquitto::start("").await;
    let (north, south) =
        (Rig::new(ONCE, &broker.table()).await, Rig::new(ONCE, &broker.table()).await);
    south.edit("site = 'north'", "site = 'south'");
    drop(south.water.clone().values([10.0]));
    let (peer, first, second) = (broker.peer().await, north.serve().await, south.serve().await);
    for (site, litres) in [("north", 63801.8), ("south", 1.0)] {
        let has_value = |state: &Value| state["values"][0]["value"].as_f64() == Some(litres);
        peer.last(&format!("wavecard/{site}/{WATER}/state"), has_value).await;
        peer.last(&format!("wavecard_{site}_{WATER}/config"), Value::is_object).await;
    }
    peer.publish("wavecard/south/request/read", false, json!({ "address": WATER })).await;
    peer.last("south/response/read", |response| response["status"] == "ok").await;
    assert_eq!((reads(&north.water), reads(&south.water)), (1, 2));
    first.stop().await;
    peer.hears("north/status", "offline").await;
    assert_eq!(peer.all("south/status"), ["online"]);
    second.stop().await;
}
