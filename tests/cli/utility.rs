//! `status`, `events` and `alarms`, and pushed readings in `listen`.

use std::time::{Duration, SystemTime};

use wavecard::Route;
use wavecard::sim::{Incident, Meter, MeterKind, Module, Response};

use crate::bench::*;

const HOUR: Duration = Duration::from_secs(3600);
const OTHER_CARD: &str = "011804C00999";

/// [`A`] is in order, and [`B`] leaks.
async fn bench_with_meters() -> (Bench, Meter) {
    let bench = Bench::new().await;
    let flow = |at| Meter::new(MeterKind::Flow, address(at)).clock(SystemTime::now());
    let leaking = flow(B)
        .past_incident(Incident::extreme_leak(900).lasting(HOUR), 9 * HOUR)
        .past_incident(Incident::residual_leak(15), HOUR)
        .alarm_mask(0x04)
        .recipient(address(OTHER_CARD), Route::DIRECT);
    [&flow(A), &leaking].into_iter().for_each(|meter| bench.network.add(meter.module()));
    (bench, leaking)
}

async fn in_zone(bench: &Bench, zone: &str, arguments: &str) -> Finished {
    Running::start(bench.command(arguments).env("TZ", zone)).finish().await
}

#[tokio::test]
async fn status_puts_what_needs_attention_first_and_its_csv_is_a_list() {
    let (bench, _) = bench_with_meters().await;
    bench
        .write("list", format!("address,name\n{A},=Main\n{REPEATER},Mast\n{B},Flat\n{DEAD},Old\n"));
    let text = in_zone(&bench, "UTC0", "status --targets list").await.exits(3).out;
    assert!(text.lines().map(|line| &line[..12]).eq([B, DEAD, A, REPEATER]), "{text}");

    let csv = in_zone(&bench, "UTC0", "status --targets list --csv").await.exits(3).out;
    assert!(csv.contains(&format!("0x{A},ok,'=Main,,WaveFlow,,0x00,100,49500,")), "{csv}");
    let json = bench.start("status --json --targets -").feed(csv).await.exits(3);
    let expected = [
        format!(
            r#"{B} ok Flat ["residual leak","extreme leak"] 100 every 15 min ["residual leak"] {OTHER_CARD}"#
        ),
        format!("{REPEATER} ok Mast null 100 null null null"),
        format!("{A} ok =Main [] 100 every 15 min [] null"),
        format!("{DEAD} silent Old null null null null null"),
    ];
    let fields = "address status name flags battery_percent log_schedule alarms alarm_recipient";
    assert_eq!(json.sorted(fields), expected);
}

#[tokio::test]
async fn a_clock_is_judged_by_the_local_zone_or_not_at_all() {
    let (bench, _) = bench_with_meters().await;
    let ahead = in_zone(&bench, "WEST2", &format!("status {A} --json")).await.exits(0);
    let offset: i64 = ahead.fields("clock_offset_s")[0].parse().unwrap();
    assert!((offset - 7200).abs() <= 60 && ahead.fields("attention") == [r#"["wrong clock"]"#]);
    let unknown = in_zone(&bench, "No/Where", &format!("status {A} --json")).await.exits(0);
    assert!(unknown.fields("clock_offset_s") == ["null"] && unknown.err.contains("No/Where"));
}

#[tokio::test]
async fn flags_are_cleared_only_once_they_have_been_shown() {
    let (bench, _) = bench_with_meters().await;
    let mut unread = bench.start(&format!("status {B} --clear"));
    unread.lines = None;
    unread.finish().await.exits(0);
    for expected in [r#"["residual leak","extreme leak"]"#, "[]"] {
        let shown = bench.run(&format!("status {B} --clear --json")).await.exits(0);
        assert_eq!(shown.fields("flags"), [expected]);
    }
}

#[tokio::test]
async fn a_malformed_part_is_an_error_beside_the_rest() {
    let bench = Bench::new().await;
    bench.network.add(Module::new(address(A)).responding(|request| match request.payload() {
        [0x12] => Response::frame([0x92, 15, 6, 24, 6, 12, 0]),
        [0x10, ..] => Response::frame([0x90, 0xAB]),
        _ => request.identity(),
    }));
    let shown = bench.run(&format!("status {A} --json")).await.exits(1);
    assert_eq!(shown.fields("status clock flags"), ["error 2024-06-15T12:00:00 null"]);
    assert!(shown.fields("error")[0].ends_with("90AB"), "{shown:?}");
}

#[tokio::test]
async fn events_puts_an_open_leak_first_and_says_which_families_have_none() {
    let (bench, _) = bench_with_meters().await;
    let listed = bench.run(&format!("events {A} {B} {REPEATER}")).await.exits(0);
    let first = listed.out.lines().next().unwrap();
    assert!(first.contains("residual leak began") && first.ends_with("15 L/h  still leaking"));
    assert!(listed.err.contains("a WaveTalk has no leak or backflow events"), "{listed:?}");
    let json = bench.run(&format!("events {B} {DEAD} --json")).await.exits(3);
    let expected = [
        "extreme leak began A 900 null L/h false",
        "extreme leak ended A null null null false",
        "residual leak began A 15 null L/h true",
    ];
    assert_eq!(json.fields("event channel flow volume unit open"), expected);
}

#[tokio::test]
async fn alarms_changes_nothing_unless_told_and_then_warns_of_what_follows() {
    let (bench, meter) = bench_with_meters().await;
    let shown = bench.run(&format!("alarms {B} --json")).await.exits(0);
    assert_eq!(
        shown.fields("alarms alarm_recipient"),
        [format!(r#"["residual leak"] {OTHER_CARD}"#)]
    );
    for (names, cause) in [("leaks", "residual-leak"), ("high-threshold", "no alarm for high")] {
        bench.run(&format!("alarms {B} --enable {names}")).await.fails(2, &[cause]);
    }
    bench.run(&format!("alarms {B} --enable all --disable all")).await.fails(2, &["same alarm"]);
    bench.run(&format!("alarms {DEAD} --enable all")).await.fails(3, &[DEAD]);
    assert!(meter.requests().iter().all(|request| request[0] != 0x23));

    let changed = bench.run(&format!("alarms {B} --enable Wire_Cut,low-battery --json")).await;
    let expected = format!(r#"["wire cut","low battery","residual leak"] {CARD} {OTHER_CARD}"#);
    assert_eq!(changed.fields("alarms alarm_recipient previous_recipient"), [expected]);
    let warnings = changed.exits(0).err;
    assert!(warnings.contains(OTHER_CARD) && warnings.contains("no wire cut alarm"), "{warnings}");
    let only = bench.run(&format!("alarms {B} --enable backflow --disable all --json")).await;
    assert_eq!((only.fields("alarms"), only.err), (vec![r#"["backflow"]"#.into()], String::new()));
}

#[tokio::test]
async fn a_site_file_gives_batteries_incidents_alarms_and_pushes() {
    let site = "sim --listen 0 --speed 100 --site tests/cli/stored/site-v1-incidents.toml";
    let mut simulator = Running::start(&mut wavecard(site));
    let port = simulator.line().await;
    let ask =
        async |arguments: &str| run(&format!("--port {port} --json {arguments}")).await.exits(0);
    let status = ask(&format!("status {A} {REPEATER}")).await.sorted("battery_percent alarms");
    assert_eq!(status, ["12 null", r#"40 ["residual leak","extreme leak"]"#]);
    let events = ask(&format!("events {A}")).await.fields("event channel flow volume");
    assert_eq!(events, ["residual leak began B 40 null", "backflow A null 70"]);

    let raw = ask("listen --count 1").await;
    assert!(raw.fields("push") == ["null"] && raw.err.contains("--identify"), "{raw:?}");
    let push = ask("listen --count 1 --identify").await.fields("push").remove(0);
    let values = &serde_json::from_str::<serde_json::Value>(&push).unwrap()["values"];
    // The meter may have logged one more sample, of up to 9 pulses.
    assert!((-30..=60).contains(&values[0]["value"].as_i64().unwrap()) && values[1]["unit"] == "L");
    assert!(!simulator.interrupt().await.exits(0).err.contains("broke the protocol"));
}

#[tokio::test]
async fn what_an_unknown_variant_hides_is_said() {
    let bench = Bench::new().await;
    let meter = |at, variant| Meter::new(MeterKind::Flow, address(at)).parameter(0xE7, [variant]);
    bench.network.add(meter(A, 0x0D).parameter(0x20, [0x20]).module());
    bench.network.add(meter(B, 0x0C).module());
    assert!(bench.run(&format!("status {A}")).await.exits(0).out.contains("status bits 20"));
    let events = bench.run(&format!("events {B}")).await.exits(0);
    assert!(events.err.contains("not asked for backflow"), "{events:?}");
}

#[tokio::test]
async fn a_sender_that_the_store_knows_only_as_silent_is_identified() {
    let bench = Bench::new().await;
    bench.run(&format!("read {A} --store site.db --attempts 1")).await.exits(3);
    let meter = Meter::new(MeterKind::Flow, address(A)).values([42.0]);
    let meter = meter.recipient(address(CARD), wavecard::Route::DIRECT);
    meter.push_every(&bench.network, HOUR / 60, 0x01).unwrap();
    bench.network.add(meter.module());
    let heard = bench.run("listen --json --count 1 --identify --store site.db").await.exits(0);
    assert!(heard.fields("push")[0].contains(r#""unit":"L""#), "{heard:?}");
}

#[tokio::test]
async fn a_sender_that_does_not_tell_its_type_is_not_asked_at_every_push() {
    let bench = Bench::new().await;
    let pushing = Module::new(address(A)).speaking_every(HOUR / 60, [0x81, 4, 0]);
    bench.network.add(pushing);
    let mut listening = bench.start("listen --json --identify");
    for _ in 0..3 {
        assert!(listening.json().await["push"].is_null());
    }
    listening.interrupt().await.exits(0);
    assert_eq!(bench.card.radio_requests(), 1);
}
