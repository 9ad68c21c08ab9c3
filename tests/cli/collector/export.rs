//! `--store` on single runs, `export`, and the stored files of version 1.

use super::rig::*;
use crate::bench::*;

#[tokio::test]
async fn a_second_read_with_a_store_asks_each_module_only_for_its_values() {
    let rig = Rig::new(ONCE, "").await;
    let read =
        async || rig.bench.run("read --targets meters.csv --store north.db --json").await.exits(0);
    let first = read().await.sorted("address channel value unit");
    let requests = || [&rig.water, &rig.cold].map(|meter| meter.requests().len());
    let before = requests();
    assert_eq!(read().await.sorted("address channel value unit"), first);
    assert_eq!(requests(), before.map(|count| count + 1));
    let exported = rig.export("--json --latest").await.exits(0);
    assert_eq!(exported.sorted("address channel value unit"), first);
    assert_eq!(rig.export("--json").await.fields("source"), ["poll"; 6]);
    assert_is_now(&exported.fields("time")[0]);
}

#[tokio::test]
async fn what_survey_and_status_learn_spares_the_first_read() {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.run("survey --targets meters.csv --store north.db").await.exits(0);
    rig.bench.run("status --targets meters.csv --store north.db").await.exits(0);
    assert_eq!(
        rig.query("SELECT name, percent FROM batteries ORDER BY 1"),
        ["Cellar 100", "Main 100"]
    );
    let asked = rig.cold.requests().len();
    rig.bench.run(&format!("read {COLD} --store north.db")).await.exits(0);
    assert_eq!(rig.cold.requests()[asked..], [[0x01].as_slice()]);
}

#[tokio::test]
async fn the_rows_before_a_damaged_record_are_still_exported() {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.run(&format!("read {WATER} {COLD} --store north.db")).await.exits(0);
    let store = rusqlite::Connection::open(rig.bench.path("north.db")).unwrap();
    store.execute("UPDATE module SET state = '7' WHERE address = ?", [COLD]).unwrap();
    let export = rig.bench.run(&format!("export {WATER} {COLD} --store north.db --json")).await;
    assert_eq!(export.exits(1).fields("value"), ["63801.8"]);
}

#[tokio::test]
async fn a_module_given_by_its_address_keeps_the_stores_route_and_tank() {
    let rig = Rig::new(ONCE, "").await;
    let tank = meter(wavecard::sim::MeterKind::SenseVoltage, FAR).values([5.0]).module();
    rig.bench.network.add(tank.behind(wavecard::Route::new([address(REPEATER)]).unwrap()));
    rig.bench.write("meters.csv", format!("address,via,tank\n{FAR},{REPEATER},yes\n"));
    for modules in ["--targets meters.csv", FAR] {
        let read = rig.bench.run(&format!("read {modules} --store north.db --json")).await;
        assert_eq!(read.exits(0).fields("value unit"), ["100 %"]);
    }
}

#[tokio::test]
async fn a_name_stays_text_in_every_format() {
    let (rig, name) = (Rig::new(ONCE, "").await, "=1+1'); DROP TABLE value; \u{1B}[2J");
    rig.bench.write("meters.csv", format!("address,name\n{WATER},\"{name}\"\n"));
    rig.bench.run("read --targets meters.csv --store north.db").await.exits(0);
    assert_eq!(rig.export("--json").await.fields("name"), [name]);
    assert!(rig.export("--csv").await.out.contains(",'=1+1"));
    assert!(rig.export("").await.out.contains("\\u{1b}[2J"));
}

async fn with_version_1() -> Rig {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.write("north.db", include_bytes!("../stored/store-v1.db"));
    rig
}

#[tokio::test]
async fn a_store_of_version_1_opens_whole_and_takes_more() {
    let rig = with_version_1().await;
    let pinned = include_str!("../stored/store-v1.jsonl").lines();
    let exported = rig.export("--json").await.out + &rig.export("--json --alarms").await.out;
    assert_eq!(exported.lines().count(), pinned.clone().count());
    for (then, now) in pinned.zip(exported.lines()) {
        let [then, now] =
            [then, now].map(|it| serde_json::from_str::<serde_json::Value>(it).unwrap());
        assert!(then.as_object().unwrap().iter().all(|(key, value)| now[key] == *value), "{now}");
    }
    let views = "SELECT (SELECT count(*) FROM events), (SELECT count(*) FROM batteries), (SELECT count(*) FROM alarms)";
    assert_eq!(rig.query(views), ["4 11 1"]);

    // It still knows the meter's type and weight, and so asks only for its index.
    let known =
        meter(wavecard::sim::MeterKind::Flow, A).values([700_000.0]).pulse_weight(0.1).unwrap();
    rig.bench.network.add(known.module());
    rig.bench.run(&format!("read {A} --store north.db")).await.exits(0);
    assert_eq!(
        rig.export(&format!("{A} --latest --json")).await.fields("name value"),
        ["Main meter 70000"]
    );
    assert!(known.requests().ends_with(&[vec![0x01].into()]) && reads(&known) == 1);
}

#[tokio::test]
async fn export_selects_by_time_and_refuses_what_it_cannot_mean() {
    let rig = with_version_1().await;
    let times = rig.export(&format!("{A} --json")).await.fields("time");
    let between = format!("{A} --json --since {} --until {}", times[1], times[3]);
    assert_eq!(rig.export(&between).await.fields("time"), times[1..3]);
    assert_eq!(rig.export(&format!("{between} --latest")).await.fields("time"), times[2..3]);
    rig.export("--since yesterday").await.fails(2, &["yesterday", "2026-03-01"]);
    rig.export("--since 2026-02-01T00:00Z --until 2026-01-01T00:00Z").await.fails(2, &["before"]);
    rig.export(DEAD).await.fails(2, &["no module"]);
    rig.bench.run("export --store other.db").await.fails(2, &["other.db", "none yet"]);
    assert!(!rig.bench.path("other.db").exists());
}
