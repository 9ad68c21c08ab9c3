//! Start-up, deadlines that follow the card's parameters, and snapshots.

use tokio::time::sleep;
use wavecard::param::{self, Parameter};
use wavecard::sim::Switch;
use wavecard::{Client, Command, ErrorKind, Frame, TestMode, TxPower};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn start_up_turns_on_the_markers_and_clears_a_route_left_armed() {
    let rig =
        Rig::with_card(|card| card.parameter(0x07, [&[1], &DEAD.to_bytes()[..]].concat())).await;
    assert_eq!([0x0E, 0x06, 0x07].map(|id| rig.card.parameter(id).unwrap()[0]), [3, 1, 0]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn deadlines_follow_the_card_and_every_way_of_writing_to_it() {
    for way in ["earlier host", "typed", "by number", "raw frame"] {
        let preset = if way == "earlier host" { 250 } else { 20 };
        let rig = Rig::with_card(|card| card.parameter(0x0C, [preset])).await;
        match way {
            "typed" => rig.client.write(param::RadioUserTimeout, secs(25)).await.unwrap(),
            "by number" => rig.client.write_raw(0x0C, [250]).await.unwrap(),
            "raw frame" => {
                drop(rig.client.raw(Frame::new(0x40, [0x0C, 250]).unwrap()).await.unwrap())
            }
            _ => {}
        }
        assert_eq!(rig.client.card().timing.reply_window, secs(25), "{way}");
        rig.network.add(slow(A, secs(23)));
        rig.ask(A, 1).await;
        assert_eq!(rig.sends_of(Command::REQ_FIRMWARE_VERSION), 0, "{way}");
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_user_may_turn_the_markers_off() {
    let rig = Rig::new().await;
    rig.client.write(param::ExchangeStatus, param::EndMarkers::None).await.unwrap();
    rig.client.message(A, [1]).await.unwrap();
    assert_eq!(rig.client.request(DEAD, [1]).await.unwrap_err().kind(), ErrorKind::Silent);
    sleep(secs(100)).await;
    assert_eq!((rig.client.stats().reconnections, rig.card.parameter(0x0E).unwrap()[0]), (0, 0));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_raw_radio_request_is_seen_to_its_end() {
    let rig = Rig::new().await;
    let raw = rig.client.raw(Frame::new(0x20, [&A.to_bytes()[..], &[1]].concat()).unwrap());
    let (frames, ()) = tokio::join!(raw, rig.ask(B, 2));
    let commands: Vec<_> = frames.unwrap().iter().map(Frame::command).collect();
    assert_eq!(commands, [Command::RES_SEND_FRAME, Command::RECEIVED_FRAME]);
    let unknown = rig.client.raw(Frame::new(0xEE, []).unwrap()).await;
    assert_eq!(unknown.unwrap_err().kind(), ErrorKind::Unsupported);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_parameter_that_the_manual_omits_reads_alike_in_both_layouts() {
    for behaviour in
        [Default::default(), wavecard::sim::Behaviour::from(Switch::ParameterIdInResponse)]
    {
        let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
        rig.client.write_raw(0x15, [1]).await.unwrap();
        assert_eq!(rig.client.read_raw(0x15).await.unwrap()[..], [1]);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_snapshot_makes_a_replacement_alike_and_says_what_it_lacks() {
    let old = Rig::new().await;
    old.client.write(param::PollingTime, ms(1500)).await.unwrap();
    old.client.write(param::TransmitPower, TxPower::MIN).await.unwrap();
    let config = old.client.snapshot().await.unwrap();
    old.finish().await;

    let new = Rig::with_card(|card| card.without_parameters([0x17])).await;
    let applied = new.client.apply(&config).await.unwrap();
    let keys = |entries: &[param::Entry]| entries.iter().map(param::Entry::key).collect::<Vec<_>>();
    assert_eq!(keys(&applied.written), [param::PollingTime::KEY, param::TransmitPower::KEY]);
    assert_eq!(keys(&applied.unsupported), [param::BroadcastTimeout::KEY]);
    assert_eq!(new.sends_of(Command::REQ_WRITE_RADIO_PARAM), 1);
    let copy = new.client.snapshot().await.unwrap();
    assert!(
        copy.iter().eq(config.iter().filter(|entry| entry.key() != param::BroadcastTimeout::KEY))
    );
    new.finish().await;
}

#[tokio::test(start_paused = true)]
async fn standby_takes_the_link_down_until_the_card_is_reset() {
    let rig = Rig::new().await;
    rig.client.test_mode(TestMode::Standby).await.unwrap();
    sleep(secs(60)).await;
    assert!(!rig.client.link_state().is_up());
    rig.card.reset();
    rig.client.link_up().await.unwrap();
    rig.ask(A, 1).await;
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_setting_out_of_range_is_refused_at_opening() {
    let card = network().card(CARD).start();
    for (builder, cause) in [
        (Client::builder().ack_delay(ms(0)), "ack_delay takes 1ms"),
        (Client::builder().gap(std::time::Duration::MAX), "one day"),
        (Client::builder().channel_capacity(0), "channel_capacity takes 1 to"),
    ] {
        let error = connect(&card, builder).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(cause),
            "{error}"
        );
    }
    for port in ["", "tcp://gateway", "tcp://:1", "udp://gateway:1", "tcp://gateway:65536"] {
        assert_eq!(
            Client::open(port).await.unwrap_err().kind(),
            ErrorKind::InvalidArgument,
            "{port}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_card_shows_the_physical_mode_that_was_written() {
    let (rig, mode) = (Rig::new().await, wavecard::PhyMode::new(0x00B6));
    rig.client.write(param::PhyConfig, mode).await.unwrap();
    assert_eq!(rig.client.card().firmware.phy_mode, mode);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_card_shows_the_group_that_its_polls_wake() {
    let rig = Rig::with_card(|card| card.parameter(0x09, [7])).await;
    assert_eq!(rig.client.card().group, 7);
    rig.client.write(param::GroupNumber, 0).await.unwrap();
    assert_eq!(rig.client.card().group, 0);
    rig.finish().await;
}
