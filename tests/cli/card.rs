//! What the command says about cards that are set up, or behave, in unusual ways.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use wavecard::Command;
use wavecard::sim::{Fault, Switch};

use crate::bench::*;

#[tokio::test]
async fn a_card_whose_group_makes_every_poll_selective_is_shown_and_warned_of() {
    let bench = Bench::with_card(|card| card.parameter(0x09, [7])).await;
    bench.write("list", format!("{A}\n{B}\n"));
    assert_eq!(bench.run("info --json").await.exits(0).fields("group"), ["7"]);
    for (options, warns) in [("", true), ("--group 0", false), ("--singles-only", false)] {
        let polled = bench.run(&format!("poll 01 --targets list {options}")).await.exits(0);
        assert_eq!(polled.err.contains("GROUP_NUMBER is 7"), warns, "{polled:?}");
    }
}

#[tokio::test]
async fn info_shows_the_radio_mode_in_use_even_if_the_firmware_answer_does_not() {
    let bench = Bench::with_card(|card| card.behaviour(Switch::FirmwareShowsDefaultMode)).await;
    bench.run("config set phyconfig 00B6").await.exits(0);
    assert_eq!(bench.run("info --json").await.exits(0).fields("phy_mode"), ["00B6"]);
    bench.card.inject(Fault::reject(Command::REQ_READ_PHYCONFIG));
    let fallback = bench.run("info --json").await.exits(0);
    assert!(fallback.fields("phy_mode") == ["00A3"] && fallback.err.contains("factory"));
}

#[tokio::test]
async fn rssi_shows_the_direction_that_worked() {
    let bench = Bench::new().await;
    bench.card.inject(Fault::error(Command::REQ_READ_LOCAL_RSSI).always());
    let relayed = bench.run(&format!("rssi {FAR} --via {REPEATER} --json")).await.exits(0);
    assert!(relayed.fields("local remote") == ["null 34"] && relayed.err.contains("warning"));
    assert_eq!(bench.run(&format!("rssi {A} --json")).await.exits(1).fields("remote"), ["34"]);
    bench.card.clear_faults();
    bench.run(&format!("rssi {DEAD}")).await.fails(3, &["did not answer"]);
}

#[tokio::test]
async fn a_bridge_that_turns_us_away_is_quoted() {
    let bridge = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let info = format!("info --port tcp://{}", bridge.local_addr().unwrap());
    for reads_first in [true, false] {
        let turn_away = async {
            let (mut client, _) = bridge.accept().await.unwrap();
            if reads_first {
                client.read_u8().await.unwrap();
            }
            client.write_all(b"Port already in use\r\n").await.unwrap();
        };
        tokio::join!(run(&info), turn_away).0.fails(1, &["\"Port already in use\""]);
    }
}
