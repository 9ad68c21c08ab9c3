//! The subcommands for one exchange.

use wavecard::Command;
use wavecard::sim::{Direction, Event, EventKind, Fault, Module, Response};

use crate::bench::*;

#[tokio::test]
async fn send_takes_hex_and_addresses_in_every_spelling() {
    let bench = Bench::new().await;
    bench.network.add(echoing(address("411606600001")));
    for (module, payload) in [("16662-06-06291457", "0x0a0B"), ("41:16:06:60:00:01", "0a-0b")] {
        let sent = bench.run(&format!("send {module} {payload} --json")).await.exits(0);
        assert_eq!(sent.fields("from payload"), ["411606600001 810A0B"]);
    }
    let relayed = bench.run(&format!("send {FAR} 01 --via {REPEATER}")).await.exits(0);
    assert_eq!(relayed.out, format!("{FAR}  8101\n"));
}

#[tokio::test]
async fn a_multiframe_reply_gets_a_line_for_each_frame() {
    let bench = Bench::new().await;
    bench
        .network
        .add(Module::new(address(A)).responding(|_| Response::multiframe([[1], [2], [3]])));
    let sent = bench.run(&format!("--json send {A} 06")).await.exits(0);
    assert_eq!(sent.fields("payload"), ["01", "02", "03"]);
}

#[tokio::test]
async fn silence_is_status_3_and_names_the_hop() {
    let bench = Bench::new().await;
    bench.run(&format!("send {DEAD} 01")).await.fails(3, &[DEAD]);
    bench.run(&format!("message {A} 01 --via {DEAD}")).await.fails(3, &["repeater 1", DEAD]);
}

#[tokio::test]
async fn bad_input_is_refused_before_the_port_is_opened() {
    let bench = Bench::new().await;
    for (arguments, cause) in [
        (format!("send {A} {}", "00".repeat(153)), "152"),
        (format!("send {A} {} --via {B}", "00".repeat(145)), "144"),
        (format!("send {A} 01 --via {B},{FAR},{REPEATER},{DEAD}"), "3"),
        ("send 0516 01".to_owned(), "0516"),
        (format!("send {A} 0G"), "hex"),
        ("test-mode standby".to_owned(), "--yes"),
        ("--baud 1200 info".to_owned(), "9600"),
        ("poll 01".to_owned(), "--targets"),
        ("frobnicate".to_owned(), "frobnicate"),
    ] {
        bench.run(&arguments).await.fails(2, &[cause]);
    }
    assert!(bench.card.history().is_empty());
}

#[tokio::test]
async fn a_broadcast_lists_its_replies_and_silence_is_no_failure() {
    let bench = Bench::with_card(|card| card.parameter(0x02, [20, 0]).parameter(0x17, [5])).await;
    let all = bench.run("broadcast 07 --json").await.exits(0);
    assert_eq!(all.sorted("from payload"), [format!("{B} 8107"), format!("{A} 8107")]);
    assert_eq!(bench.run("broadcast 07 --group 9").await.exits(0).out, "");
    bench.run("broadcast 07 --no-replies").await.exits(0);
    assert_eq!(bench.card.radio_requests(), 3);
}

#[tokio::test]
async fn the_card_and_a_module_describe_themselves() {
    let bench = Bench::new().await;
    assert_eq!(
        bench.run("info --json").await.exits(0).fields("address firmware"),
        [format!("{CARD} 2.01")]
    );
    let identity = bench.run(&format!("identify {FAR} --via {REPEATER} --json")).await.exits(0);
    assert_eq!(identity.fields("address type firmware"), [format!("{FAR} WaveFlow 1.04")]);
    let levels = bench.run(&format!("rssi {A} --json")).await.exits(0);
    assert_eq!(levels.fields("local remote local_percent remote_percent"), ["36 34 77 72"]);
    assert_eq!(bench.run("raw 6C 00A3 --json").await.exits(0).fields("code data"), ["6D 00"]);
    assert_eq!(bench.run("test-mode carrier --json").await.exits(0).fields("mode"), ["carrier"]);
}

#[tokio::test]
async fn an_alarm_of_any_family_is_shown_but_not_taken_for_the_reply() {
    let bench = Bench::new().await;
    for alarm in ["40021A0B0A050B17", "40000100111A0B0A050B1700"] {
        bench.network.add(Module::new(address(A)).responding(move |request| {
            request.speaker().speak(wavecard::hex::parse(alarm).unwrap());
            Response::frame([0x81])
        }));
        let sent = bench.run(&format!("send {A} 01 --json")).await.exits(0);
        assert_eq!(sent.fields("payload"), ["81"]);
        assert!(sent.err.contains(alarm), "{sent:?}");
    }
}

#[tokio::test]
async fn ctrl_c_shows_the_frames_that_have_arrived() {
    let bench = Bench::new().await;
    bench
        .network
        .add(Module::new(address(A)).responding(|_| Response::multiframe([[1], [2], [3]])));
    bench
        .card
        .inject(Fault::lose(Direction::ToHost, Command::RECEIVED_MULTIFRAME).skip(1).always());
    let running = bench.start(&format!("send {A} 06 --json"));
    let is_second = |event: &Event| matches!(event.kind(), EventKind::Sent(frame) if frame.data().starts_with(&[0, 3, 2]));
    until(|| bench.card.history().iter().any(is_second)).await;
    assert_eq!(running.interrupt().await.exits(130).fields("payload partial"), ["01 true"]);
}
