//! Requests over MQTT.

use serde_json::json;

use super::mosquitto::Mosquitto;
use super::rig::*;
use crate::bench::*;

const REQUEST: &str = "wavecard/north/request/read";
const RESPONSE: &str = "wavecard/north/response/read";

#[tokio::test]
#[ignore = "needs mosquitto"]
async fn only_a_fresh_request_for_a_listed_module_is_transmitted_and_only_once() {
    let broker = Mosquitto::start("").await;
    let (rig, peer) = (Rig::new(ONCE, &broker.table()).await, broker.peer().await);
    let request = |transaction: &str| json!({ "address": WATER, "transaction": transaction });
    let serving = rig.serve().await;
    rig.settles().await;
    serving.stop().await;
    peer.publish(REQUEST, false, request("while it was down")).await;
    peer.publish(REQUEST, true, request("retained earlier")).await;
    until(|| peer.all(REQUEST).len() == 2).await;
    let serving = rig.serve().await;
    serving.shows("/healthz", "ok\n").await;
    let transmitted = rig.bench.card.radio_requests();

    peer.publish(REQUEST, true, request("retained now")).await;
    peer.publish(REQUEST, false, request(&"x".repeat(2000))).await;
    for _ in 0..40 {
        peer.publish(REQUEST, false, request(&"x".repeat(100_000))).await;
    }
    peer.publish(REQUEST, false, "[nonsense").await;
    peer.publish(REQUEST, false, json!({ "address": A, "transaction": 7 })).await;
    peer.last(RESPONSE, |response| response["transaction"] == 7).await;
    assert!(peer.all(RESPONSE).iter().all(|it| it["status"] == "error" && it["error"].is_string()));
    assert_eq!((peer.all(RESPONSE).len(), rig.bench.card.radio_requests()), (4, transmitted));

    peer.publish(REQUEST, false, request("twice")).await;
    peer.publish(REQUEST, false, request("twice")).await;
    until(|| peer.all(RESPONSE).len() == 6).await;
    let [first, second] = &peer.all(RESPONSE)[4..] else { unreachable!() };
    assert_eq!((first, &first["reading"]["values"][0]["value"]), (second, &json!(63801.8)));
    assert_eq!((reads(&rig.water), rig.bench.card.radio_requests()), (2, transmitted + 1));

    rig.bench.network.remove(address(WATER));
    peer.publish(REQUEST, false, request("gone")).await;
    peer.last(RESPONSE, |response| response["status"] == "silent").await;
    assert_eq!(serving.log().matches("the broker is connected").count(), 1);
    serving.stop().await;
}
