//! The routes, and who may use them.

use std::collections::HashSet;

use futures::future::join_all;
use serde_json::json;

use super::rig::*;
use crate::bench::*;

#[tokio::test]
async fn the_built_in_site_is_served_with_history_and_without_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = wavecard("--port sim serve");
    command.env("TMPDIR", folder.path());
    let serving = Serving::start(command, folder.path().join("log")).await;
    serving.shows("/api/modules/051606304A44/readings?limit=600", "\"source\":\"log\"").await;
    serving.shows("/modules/051606304A44?span=day", "Use per hour, in L").await;
    let (_, page) = serving.shows("/", "Low batteries").await;
    let order =
        ["Needs attention", "Alarms in", "Silent", "Low batteries", "Round", "Gateways", "Modules"];
    assert!(order.map(|heading| page.find(heading).unwrap()).is_sorted());
    serving.stop().await;
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1, "the temporary store is left");
}

#[tokio::test]
async fn built_in_sites_that_start_together_each_get_a_port() {
    let folder = tempfile::tempdir().unwrap();
    let start = |number: u8| {
        Serving::start(wavecard("--port sim serve"), folder.path().join(number.to_string()))
    };
    let sites = join_all((0..4).map(start)).await;
    assert_eq!(sites.iter().map(|site| &site.host).collect::<HashSet<_>>().len(), 4);
    join_all(sites.into_iter().map(Serving::stop)).await;
}

#[tokio::test]
async fn a_configured_address_that_is_taken_is_an_error() {
    let rig = Rig::new(ONCE, "").await;
    let taken = rig.bench.server.port().trim_start_matches("tcp://");
    rig.edit("127.0.0.1:0", taken);
    rig.run("").await.fails(1, &["cannot listen on", taken]);
}

#[tokio::test]
async fn the_routes_give_the_store_keep_names_as_text_and_never_transmit() {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.write("meters.csv", format!("address,name\n{WATER},<b>Main & co\n{COLD},Cellar\n"));
    let serving = rig.serve().await;
    rig.settles().await;
    let transmitted = rig.bench.card.radio_requests();

    let modules = serving.json("/api/modules").await;
    assert_eq!(
        json!([modules[0]["address"], modules[0]["name"], modules[0]["online"]]),
        json!([WATER, "<b>Main & co", true])
    );
    let values = json!([{ "channel": "A", "value": 63801.8, "unit": "L", "condition": null, "pulses": 638018 }]);
    let readings = serving.json(&format!("/api/modules/{WATER}/readings")).await;
    assert_eq!((&readings[0]["values"], &readings[0]), (&values, &modules[0]["reading"]));
    for path in ["/?q=%3Cb%3Emain".to_owned(), format!("/modules/{WATER}?span=year")] {
        let (status, page) = serving.get(&path).await;
        assert!(
            status == 200 && page.contains("&lt;b&gt;Main &amp; co") && page.contains("63,801.8")
        );
        assert!(!page.contains("<b>") && !page.contains("Cellar"));
    }
    assert!(!serving.get("/metrics").await.1.contains(WATER));

    let refusals = [
        ("/modules/nonsense".to_owned(), 400),
        (format!("/modules/{DEAD}"), 404),
        (format!("/modules/{WATER}?span=century"), 400),
        (format!("/api/modules/{WATER}/readings?limit=10001"), 400),
        (format!("/api/modules/{WATER}/readings?since=soon"), 400),
        ("/?page=-1".to_owned(), 400),
        ("/north.db".to_owned(), 404),
        (format!("/?q={}", "x".repeat(2000)), 414),
    ];
    for (path, status) in refusals {
        assert_eq!(serving.get(&path).await.0, status, "{path}");
    }
    assert_eq!(serving.request("POST / HTTP/1.1\r\nHost: localhost").await.0, 405);
    let padded = format!("GET / HTTP/1.1\r\nHost: localhost\r\nCookie: {}", "x".repeat(20_000));
    assert_eq!(serving.request(&padded).await.0, 431);
    assert_eq!(rig.bench.card.radio_requests(), transmitted);
    serving.stop().await;
}

#[tokio::test]
async fn readings_come_from_since_or_else_from_the_end() {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.write("north.db", include_bytes!("../stored/store-v1.db"));
    let serving = rig.serve().await;
    let get = async |query: &str| {
        let readings = serving.json(&format!("/api/modules/051606304A45/readings?{query}")).await;
        readings.as_array().unwrap().clone()
    };
    let all = get("").await;
    let second = all[1]["time"].as_str().unwrap();
    assert_eq!(get("limit=2").await, all[all.len() - 2..]);
    assert_eq!(get(&format!("since={second}&limit=2")).await, all[1..3]);
    assert_eq!(get(&format!("until={second}")).await, all[..1]);
    serving.stop().await;
}

#[tokio::test]
async fn it_wants_a_loopback_host_or_else_the_password() {
    let rig = Rig::new(ONCE, "").await;
    let status = async |serving: &Serving, headers: &str| {
        serving.request(&format!("GET /api/modules HTTP/1.1\r\n{headers}")).await.0
    };
    let serving = rig.serve().await;
    for (host, expected) in [
        ("localhost:1", 200),
        ("[::1]:1", 200),
        ("meters.example", 403),
        ("127.0.0.1.example", 403),
    ] {
        assert_eq!(status(&serving, &format!("Host: {host}")).await, expected, "{host}");
    }
    serving.stop().await;

    rig.bench.write("password", "se:cret\n");
    rig.configure(ONCE, "password_file = 'password'");
    let serving = rig.serve().await;
    // "me:se:cret", "me:se" and "se:cret".
    for (login, expected) in
        [("bWU6c2U6Y3JldA==", 200), ("bWU6c2U=", 401), ("c2U6Y3JldA==", 401), ("!", 401)]
    {
        let headers = format!("Host: meters.example\r\nAuthorization: Basic {login}");
        assert_eq!(status(&serving, &headers).await, expected, "{login}");
    }
    assert_eq!(status(&serving, "Host: localhost").await, 401);
    serving.stop().await;
}
