//! Who is asked when, and what is stored of it.

use std::time::{Duration, SystemTime};

use wavecard::sim::{EventKind, Meter, MeterKind};

use super::rig::*;
use crate::bench::*;

const POLLING_ROUTE: u8 = 0x08;

#[tokio::test]
async fn twenty_restarts_in_one_period_ask_no_module_again() {
    let mut rig = Rig::new(ONCE, "").await;
    rig.edit("name = 'roof'", "name = 'roof'\nbaud = 115200");
    rig.bench.expects_breaches = true;
    let first = rig.serve().await;
    rig.settles().await;
    first.stop().await;
    for restart in 0..20 {
        let serving = rig.serve().await;
        serving.shows("/healthz", "ok\n").await;
        tokio::time::sleep(Duration::from_millis(60)).await;
        if restart % 2 == 0 { serving.stop().await } else { serving.kill().await }
    }
    assert_eq!((reads(&rig.water), reads(&rig.cold)), (1, 1));
    let stored = rig.query(
        "SELECT name, exact_value, unit, pulses FROM readings WHERE channel = 'A' ORDER BY 1",
    );
    assert_eq!(stored, ["Cellar 8.5 °C -", "Main 63801.8 L 638018"]);
}

#[tokio::test]
async fn after_a_kill_in_mid_round_only_the_unread_are_asked() {
    let mut rig = Rig::new(&format!("{ONCE}\ntable_size = 2"), "").await;
    rig.bench.expects_breaches = true;
    let addresses: Vec<_> = (0..20).map(|number| format!("0519063100{number:02}")).collect();
    let meters: Vec<_> = addresses.iter().map(|it| meter(MeterKind::ThermDallas, it)).collect();
    meters.iter().for_each(|meter| rig.bench.network.add(meter.module()));
    rig.bench.write("meters.csv", addresses.join("\n"));
    let serving = rig.serve().await;
    rig.has(8, "readings").await;
    serving.kill().await;
    let read = rig.query("SELECT DISTINCT address FROM readings");
    assert!(read.len() < 20);

    let serving = rig.serve().await;
    serving.logs(&format!("has read {0} of {0} modules", 20 - read.len())).await;
    assert_eq!(
        rig.query("SELECT count(*), count(DISTINCT address) FROM readings WHERE channel = 'A'"),
        ["20 20"]
    );
    let mut read_before = meters.iter().filter(|meter| read.contains(&meter.address().to_string()));
    assert!(read_before.all(|meter| reads(meter) == 1));
}

#[tokio::test]
async fn a_log_is_read_by_the_real_time_whatever_the_modules_clock_shows() {
    let rig = Rig::new(&format!("{ONCE}\nhistory = '10h'"), "").await;
    let ahead = SystemTime::now() + Duration::from_secs(3 * 3600);
    rig.bench.network.add(Meter::new(MeterKind::Flow, address(WATER)).clock(ahead).module());
    let serving = rig.serve().await;
    rig.has(39, "readings WHERE source = 'log' AND name = 'Main'").await;
    let lead = "unixepoch(module_time) - unix_time BETWEEN 10740 AND 10860";
    let sums = format!(
        "SELECT min({lead}), count(*) - count(DISTINCT module_time), count(*) <= 40 FROM readings"
    );
    assert_eq!(rig.query(&format!("{sums} WHERE source = 'log' AND name = 'Main'")), ["1 0 1"]);
    assert_eq!(serving.json("/api/modules").await[0]["reading"]["source"], "poll");
    serving.stop().await;
}

#[tokio::test]
async fn a_replaced_meter_is_asked_for_its_weight_before_its_reading_is_stored() {
    let rig = Rig::new(OFTEN, "").await;
    let serving = rig.serve().await;
    rig.has(1, "readings WHERE name = 'Main'").await;
    rig.bench
        .network
        .add(meter(MeterKind::Flow, WATER).values([7.0]).pulse_weight(100.0).unwrap().module());
    rig.has(2, "readings WHERE pulses = 7").await;
    serving.stop().await;
    let stored = rig
        .query("SELECT DISTINCT pulses, exact_value FROM readings WHERE name = 'Main' ORDER BY 1");
    assert_eq!(stored, ["7 700", "638018 63801.8"]);
}

#[tokio::test]
async fn a_module_that_flags_a_reset_is_identified_again_once() {
    let rig = Rig::new(OFTEN, "").await;
    let serving = rig.serve().await;
    rig.settles().await;
    let probe = meter(MeterKind::SenseVoltage, COLD).values([2.5]);
    rig.bench.network.add(probe.module());
    rig.has(1, "readings WHERE unit = 'V'").await;
    // A current loop's reply has the very form of a voltage's.
    let successor = meter(MeterKind::SenseCurrent, COLD).values([12.0]).parameter(0x20, [0x80]);
    rig.bench.network.add(successor.module());
    rig.has(3, "readings WHERE flags = '[\"reset\"]'").await;
    serving.stop().await;
    assert_eq!(
        rig.query("SELECT DISTINCT value, unit FROM readings WHERE flags != '[]'"),
        ["12 mA"]
    );
    assert_eq!(reads(&successor), 1 + rig.query("SELECT id FROM readings WHERE unit = 'mA'").len());
}

#[tokio::test]
async fn it_starts_without_a_gateway_works_with_the_other_and_makes_up_for_it() {
    let (rig, south) = (Rig::new(ONCE, "").await, Bench::new().await);
    let port = south.server.port();
    rig.configure(ONCE, &format!("[[gateway]]\nport = '{port}'\nname = 'cellar \"2\"'"));
    rig.bench.network.remove(address(COLD));
    south.network.add(rig.cold.module());
    rig.bench.write("meters.csv", format!("address,gateway\n{WATER},roof\n{COLD},{port}\n"));
    south.card.unplug();
    let serving = Serving::start(rig.command("--open-timeout 0s"), rig.bench.path("log")).await;
    rig.has(1, "readings WHERE gateway = 'roof'").await;
    assert_eq!(serving.shows("/healthz", "the gateway cellar \"2\" is down").await.0, 503);
    serving.shows("/metrics", r#"wavecard_gateway_up{gateway="cellar \"2\""} 0"#).await;

    south.card.plug();
    rig.has(1, "readings WHERE gateway = 'cellar \"2\"'").await;
    assert_eq!(serving.get("/healthz").await, (200, "ok\n".to_owned()));
    assert_eq!((reads(&rig.water), reads(&rig.cold)), (1, 1));
    rig.bench.card.unplug();
    serving.shows("/healthz", "the gateway roof is down").await;
    serving.stop().await;
}

#[tokio::test]
async fn a_gateway_that_stays_down_holds_up_no_round() {
    let (rig, south) = (Rig::new(OFTEN, "").await, Bench::new().await);
    rig.configure(OFTEN, &format!("[[gateway]]\nport = '{}'", south.server.port()));
    rig.bench.network.remove(address(COLD));
    south.network.add(rig.cold.module());
    let store = rig.bench.path("north.db");
    south.run(&format!("read {COLD} --store {}", store.display())).await.exits(0);
    south.card.unplug();
    let serving = Serving::start(rig.command("--open-timeout 0s"), rig.bench.path("log")).await;
    // If each round waited 30 s for the gateway, the fifth would come after this has given up.
    rig.has(5, "readings WHERE name = 'Main'").await;
    serving.shows("/api/modules", "but a gateway was down").await;
    serving.stop().await;
}

#[tokio::test]
async fn a_single_read_between_two_runs_does_not_hide_their_gap() {
    let rig = Rig::new("every = '1h'", "").await;
    let logger = Meter::new(MeterKind::Flow, address(WATER)).clock(SystemTime::now());
    rig.bench.network.add(logger.module());
    let serving = rig.serve().await;
    rig.settles().await;
    serving.stop().await;
    // The collector has been down for five hours when the single read comes.
    let then = jiff::Timestamp::now() - jiff::SignedDuration::from_hours(5);
    rig.set_state("gaps_noted_until", &format!("'{then}'"));
    rig.bench.run("read --targets meters.csv --store north.db").await.exits(0);
    rig.set_state("asked_at", &format!("'{then}'"));
    let serving = rig.serve().await;
    rig.has(19, "readings WHERE source = 'log' AND name = 'Main'").await;
    serving.stop().await;
}

#[tokio::test]
async fn earlier_failures_of_other_work_do_not_use_up_the_tries_for_a_long_log() {
    let rig = Rig::new(&format!("{ONCE}\nhistory = '30h'"), "").await;
    let logger = Meter::new(MeterKind::Flow, address(WATER)).clock(SystemTime::now());
    rig.bench.network.add(logger.without_long_log().module());
    rig.bench.run("survey --targets meters.csv --store north.db").await.exits(0);
    rig.set_state("chore_failures", "2");
    let serving = rig.serve().await;
    rig.has(1, "readings WHERE source = 'log' AND name = 'Main'").await;
    serving.stop().await;
    assert_eq!(rig.query("SELECT state ->> 'gap' NOT NULL FROM module WHERE name = 'Main'"), ["1"]);
}

#[tokio::test]
async fn work_in_idle_time_keeps_to_the_configured_table_size() {
    let rig = Rig::new(&format!("{ONCE}\ntable_size = 4"), "").await;
    let meters = (0..8).map(|number| meter(MeterKind::Flow, &format!("05160631000{number}")));
    let list = meters.inspect(|it| rig.bench.network.add(it.module()));
    rig.bench.write("meters.csv", list.map(|it| format!("{}\n", it.address())).collect::<String>());
    let (largest, largest_seen) = tokio::sync::watch::channel(0);
    rig.bench.card.observe(move |event| {
        if let EventKind::Received(frame) = event.kind()
            && frame.command() == wavecard::Command::REQ_WRITE_RADIO_PARAM
            && let [POLLING_ROUTE, size, ..] = frame.data()[..]
        {
            largest.send_modify(|largest| *largest = size.max(*largest));
        }
    });
    let serving = rig.serve().await;
    rig.has(8, "batteries").await;
    serving.stop().await;
    assert_eq!(*largest_seen.borrow(), 4);
}

#[tokio::test]
async fn keep_deletes_old_readings_and_leaves_the_rest() {
    let rig = Rig::new(&format!("{ONCE}\nhistory = '30h'"), "").await;
    rig.bench
        .network
        .add(Meter::new(MeterKind::Flow, address(WATER)).clock(SystemTime::now()).module());
    let (old, recent) = (
        "readings WHERE unix_time < unixepoch() - 87000",
        "readings WHERE unix_time > unixepoch() - 82800",
    );
    let serving = rig.serve().await;
    rig.has(20, old).await;
    serving.stop().await;
    rig.edit("history = '30h'", "keep = '1d'");
    let serving = rig.serve().await;
    until(|| rig.query(&format!("SELECT 1 FROM {old}")).is_empty()).await;
    rig.has(90, recent).await;
    serving.stop().await;
}
