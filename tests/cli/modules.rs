//! `read`, `log` and `clock`, and alarms in `listen`.

use std::collections::BTreeSet;

use wavecard::sim::{Direction, Fault, Meter, MeterKind};

use crate::bench::*;

const THERM: &str = "0519063028B5";

async fn bench_with_meters() -> (Bench, Meter) {
    let bench = Bench::new().await;
    let flow = Meter::new(MeterKind::Flow, address(A)).values([3.0]).pulse_weight(0.1).unwrap();
    let therm = Meter::new(MeterKind::ThermDallas, address(THERM)).values([-10.125]);
    [&flow, &therm].into_iter().for_each(|meter| bench.network.add(meter.module()));
    (bench, therm)
}

#[tokio::test]
async fn read_gives_exact_units_and_no_number_for_a_missing_probe() {
    let (bench, _) = bench_with_meters().await;
    let read = bench.run(&format!("read {A} {THERM} --json")).await.exits(0);
    let expected =
        [format!("{A} A 0.3 L"), format!("{THERM} A -10.125 °C"), format!("{THERM} B null °C")];
    assert_eq!(read.sorted("address channel value unit"), expected);
    let csv = bench.start("read --csv --targets -").feed(A).await.exits(0).out;
    let (row, time) = csv.lines().nth(1).unwrap().rsplit_once(',').unwrap();
    assert_eq!(row, format!("0x{A},,,WaveFlow,A,0.3,L,,,,ok"));
    assert!(csv.lines().next().unwrap().ends_with(",status,time"));
    read.fields("time").iter().map(String::as_str).chain([time]).for_each(assert_is_now);
}

#[tokio::test]
async fn read_takes_the_options_of_a_campaign() {
    let (bench, _) = bench_with_meters().await;
    bench.run(&format!("read {DEAD} --attempts 3")).await.exits(3);
    assert_eq!(bench.card.radio_requests(), 3);
    bench.run(&format!("read {A} {THERM} --table-size 1 --slot 2.5s")).await.exits(0);
    assert_eq!(bench.card.radio_requests(), 3 + 5);
    bench.run(&format!("read {A} --table-size 41")).await.fails(2, &["--table-size"]);
}

#[tokio::test]
async fn the_tank_column_decides_for_each_module_unless_it_means_something_else() {
    let bench = Bench::new().await;
    for module in [B, A, FAR] {
        bench.network.add(Meter::new(MeterKind::SenseVoltage, address(module)).module());
    }
    for (cells, flag, units) in [
        (["yes", "FALSE", ""], "", ["%", "V", "V"]),
        (["x", "0", ""], "--tank", ["%", "V", "%"]),
        (["1", "2", "3"], "", ["V", "V", "V"]),
    ] {
        let [b, a, far] = cells;
        bench.write("list", format!("address;Tank\n{B};{b}\n{A};{a}\n{FAR};{far}\n"));
        let read = bench.run(&format!("read --json --targets list {flag}")).await.exits(0);
        assert!(read.sorted("address unit").iter().map(|line| &line[13..]).eq(units), "{read:?}");
        assert_eq!(read.err.contains("ignored, since line 3 has \"2\""), a == "2");
    }
}

#[tokio::test]
async fn log_reads_a_list_with_the_same_lines_as_for_one_module() {
    let (bench, _) = bench_with_meters().await;
    bench.write("list", format!("address,name\n{A},Main\n{DEAD},Old\n{THERM},Cellar\n"));
    for format in ["--json", "--csv"] {
        let lines = async |modules: &str, status| {
            let log = bench.run(&format!("log {modules} --count 3 {format}")).await.exits(status);
            assert_eq!(log.err.contains(&format!("warning: {DEAD}: ")), status == 3, "{log:?}");
            log.out.lines().map(str::to_owned).collect::<BTreeSet<_>>()
        };
        let alone = &lines(A, 0).await | &lines(THERM, 0).await;
        assert_eq!(lines("--targets list", 3).await, alone);
        assert_eq!(lines(&format!("{A} {THERM}"), 0).await, alone);
    }
    let text = bench.run("log --targets list --since 2024-06-15T11:50").await.exits(3).out;
    let expected = format!("{THERM}  Cellar  2024-06-15 12:00  A         -10.125 °C");
    assert!(text.lines().count() == 2 && text.contains(&expected), "{text}");
    bench.run(&format!("log {A} --since 2024-06-15T11:50Z")).await.fails(2, &["without a zone"]);
}

#[tokio::test]
async fn log_gives_the_newest_samples_oldest_first() {
    let (bench, _) = bench_with_meters().await;
    let log = bench.run(&format!("log {THERM} --count 3 --json")).await.exits(0);
    assert_eq!(
        log.fields("time"),
        ["2024-06-15T11:30:00", "2024-06-15T11:45:00", "2024-06-15T12:00:00"]
    );
    assert_eq!(log.fields("channel value unit")[2], "A -10.125 °C");
    assert_eq!(
        bench.run(&format!("log {THERM} --count 300 --csv")).await.exits(0).out.lines().count(),
        301
    );
}

#[tokio::test]
async fn a_clock_is_set_and_read() {
    let (bench, _) = bench_with_meters().await;
    bench.run(&format!("clock {THERM} --set --to 2031-02-28T23:10")).await.exits(0);
    let time = &bench.run(&format!("clock {THERM} --json")).await.exits(0).fields("time")[0];
    assert!(time.starts_with("2031-02-28T23:1"), "{time}");
    bench.run(&format!("clock {THERM} --set --to 2031-02-31T00:00")).await.fails(2, &["--to"]);
}

#[tokio::test]
async fn listen_decodes_an_alarm_and_transmits_only_when_told_to_acknowledge() {
    for (flag, acknowledges) in [("", false), ("--ack-alarms", true)] {
        let (bench, therm) = bench_with_meters().await;
        therm.raise_alarms(&bench.network, address(CARD), 0b10, secs(100), secs(3600));
        let mut listening = bench.start(&format!("listen --json --count 1 {flag}"));
        let alarm = &listening.json().await["alarm"];
        listening.finish().await.exits(0);
        assert_eq!(
            (&alarm["flags"][0], &alarm["acknowledged"]),
            (&"high threshold A".into(), &acknowledges.into())
        );
        assert_eq!(
            (bench.card.radio_requests() > 0, therm.alarm_is_pending()),
            (acknowledges, !acknowledges)
        );
    }
}

fn secs(seconds: u64) -> std::time::Duration {
    std::time::Duration::from_secs(seconds)
}

#[tokio::test]
async fn the_built_in_site_has_each_family_a_repeater_and_a_dead_meter() {
    let read = run("--port sim read --json").await.exits(3);
    let mut kinds = read.sorted("status type");
    kinds.dedup();
    assert_eq!((kinds.len(), kinds[7].as_str()), (8, "silent null"), "{kinds:?}");
    assert!(read.fields("name status").contains(&"Pump house ok".to_owned()));
}

#[tokio::test]
async fn log_shows_the_pages_up_to_the_one_under_way_at_ctrl_c() {
    let (bench, _) = bench_with_meters().await;
    let lose = Fault::lose(Direction::ToHost, wavecard::Command::RECEIVED_FRAME_RELAYED);
    let relayed = format!("log {THERM} --count 400 --json --via {REPEATER}");
    bench.card.inject(lose.skip(3).times(3));
    let running = bench.start(&relayed);
    until(|| bench.card.radio_requests() == 4).await;
    let sources = running.interrupt().await.exits(130).fields("source");
    assert_eq!(sources, ["partial"; 116]);
}
