//! The radio modes, with their layouts and durations.

use tokio::time::Instant;
use wavecard::Address;
use wavecard::codec::Decoded;
use wavecard::sim::{Behaviour, Loss, Module, Response, Switch};

use crate::host::*;

#[tokio::test(start_paused = true)]
async fn durations_and_errors_follow_the_parameters() {
    for (parameter, request, outcome, millis) in [
        ("04 01", "20 @AA 01", "30 @AA 81", 2100),
        ("01 01", "20 @AA 01", "30 @AA 81", 1050),
        ("02 1027", "20 @AA 01", "30 @AA 81", 11_000),
        ("04 01", "20 @DD 01", "31 01 01", 5760),
        ("04 00", "20 @DD 01", "31 01 02", 3440),
        ("0C 32", "20 @11 01", "31 01 02", 6440),
        ("04 01", "22 @AA 01", "37 00", 1440),
        ("04 01", "22 @DD 01", "31 01 01", 5760),
        ("04 00", "22 @DD 01", "37 00", 1440),
        ("04 01", "2A FF0000000000 01", "37 00", 1440),
        ("07 01 @11", "20 @AA 01", "35 @AA 01 @11 81", 3630),
        ("07 02 @11 @22", "20 @AA 01", "35 @AA 02 @22 @11 81", 5150),
        ("07 02 @DD @22", "20 @AA 01", "31 02 02 01", 5760),
        ("07 02 @11 @DD", "20 @AA 01", "31 02 02 02", 7300),
        ("07 02 @11 @22", "20 @DD 01", "31 02 02 00", 8800),
        ("07 02 @11 @DD", "22 @AA 01", "37 00", 1440),
    ] {
        let (network, card, mut host) = site(Behaviour::new());
        network.add(Module::repeater(address(0x11)));
        network.add(Module::repeater(address(0x22)));
        network.add(Module::new(address(0xDD)).replying([0x81]).silent());
        host.sets(parameter).await;
        let start = Instant::now();
        host.asks(request, &["21 00", outcome]).await;
        assert_took(start, millis);
        host.hears_nothing_for(20_000).await;
        assert_eq!(card.parameter(0x07).unwrap()[..], [0], "a route is used once");
        assert_eq!(card.radio_requests(), 1);
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn each_switch_changes_the_frames_that_it_names() {
    use Switch::*;
    let (table, relay) = ("08 02 @DD @AA", "07 02 @11 @AA");
    for (switch, parameter, request, frames) in [
        (NoNak, "0E 00", "20 @DD 01", &["06", "21 00"][..]),
        (EndAfterError, "04 01", "22 @DD 01", &["06", "21 00", "31 01 01", "37 00"]),
        (NoErrorForServices, "04 01", "80 @DD 20", &["06", "81 00"]),
        (RelayErrorWithoutHop, relay, "20 @DD 01", &["06", "21 00", "31 02 02"]),
        (RepeatersNearestFirst, relay, "20 @AA 01", &["06", "21 00", "35 @AA 02 @11 @AA 81"]),
        (PollingUnsupported, table, "26 01", &["00 01"]),
        (PollingRejected, table, "26 01", &["06", "21 01"]),
        (PollResultsReversed, table, "26 01", &["06", "21 00", "32 00 @AA 81", "32 01 @DD"]),
        (PollRepliesFirst, table, "26 01", &["06", "21 00", "32 00 @AA 81", "32 01 @DD"]),
        (EndAfterEmptyBroadcast, "04 01", "28 @07 01", &["06", "21 00", "37 00"]),
        (ErrorAfterEmptyBroadcast, "04 01", "28 @07 01", &["06", "21 00", "31 01 02"]),
        (ErrorForBadValue, "04 01", "40 04 02", &["00 01"]),
        (TestModeAnswered, "04 01", "B0 02", &["06", "B1 00"]),
    ] {
        let (network, card, mut host) = site(switch);
        network.add(Module::repeater(address(0x11)));
        host.sets(parameter).await;
        host.send(request).await;
        host.reads_and_acks(frames).await;
        host.hears_nothing_for(30_000).await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn the_route_and_table_outlive_a_poll_or_a_rejection_unless_switched() {
    use Switch::*;
    for (switch, request, id) in [
        (PollClearsTable, "26 01", 0x08),
        (PollClearsRoute, "26 01", 0x07),
        (RejectionClearsRoute, "20 01", 0x07),
    ] {
        for (behaviour, entries) in [(Behaviour::new(), 1), (switch.into(), 0)] {
            let (_, card, mut host) = site(behaviour);
            host.sets("07 01 @11").await;
            host.sets("08 01 @AA").await;
            host.send(request).await;
            tokio::time::sleep(ms(5000)).await;
            assert_eq!(card.parameter(id).unwrap()[0], entries, "{behaviour:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn some_switches_shorten_an_exchange() {
    for (switch, request, outcome, millis) in [
        (Switch::ThreeTransmissions, "20 @DD 01", "31 01 01", 4340),
        (Switch::RadioAckOffByDefault, "20 @DD 01", "31 01 02", 3460),
        (Switch::LastSlotEndsEarly, "26 01", "32 00 @AA 81", 1770),
    ] {
        let (_, _, mut host) = site(switch);
        host.sets("08 01 @AA").await;
        let start = Instant::now();
        host.asks(request, &["21 00", outcome]).await;
        assert_took(start, millis);
    }
}

#[tokio::test(start_paused = true)]
async fn every_variant_answers_a_plain_request() {
    for (_, behaviour) in Behaviour::variants().chain((0..50).map(|n| ("", Behaviour::random(n)))) {
        let (_, card, mut host) = site(behaviour);
        let start = Instant::now();
        host.asks("20 @AA 01", &["21 00"]).await;
        assert_took(
            start,
            if behaviour.has(Switch::ResponseAfterTransmission) { 1470 } else { 30 },
        );
        host.reads_and_acks(&["30 @AA 81"]).await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn services_and_rssi_need_no_script() {
    let (network, card, mut host) = site(Behaviour::new());
    network.add(Module::new(METER).module_type(0x19).firmware(0x8104).rssi(0x10, 0x2F));
    host.asks("80 @AA 20", &["81 00", "82 @AA A0 19 2F 01 19"]).await;
    host.asks("80 @AA 28", &["81 00", "82 @AA A8 56 00A3 8104"]).await;
    host.asks("68 @AA", &["69 2F"]).await;
    host.asks("6A @AA", &["6B 10"]).await;
    host.asks("6A @DD", &["31 01 01"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_multiframe_reply_counts_down_and_cannot_be_relayed() {
    let (network, card, mut host) = site(Behaviour::new());
    network.add(Module::new(address(0xBB)).responding(|_| Response::multiframe([[1], [2]])));
    host.asks("20 @BB 09", &["21 00", "36 00 02 02 @BB 01", "36 00 02 01 @BB 02"]).await;
    host.sets("07 01 @AA").await;
    host.asks("20 @BB 09", &["21 00", "31 02 02 00"]).await;
    assert_eq!(losses(&card), [Loss::TooLong]);
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_lost_or_delivered_but_never_ends_the_next_exchange() {
    let slow = || Module::new(address(0xBB)).responding(|_| Response::frame([9]).after(ms(3600)));
    let (network, card, mut host) = site(Behaviour::new());
    network.add(slow());
    for _ in 0..2 {
        host.asks("20 @BB 01", &["21 00", "31 01 02"]).await;
    }
    assert_eq!(losses(&card), [Loss::Late]);

    let (network, _, mut host) = site(Switch::LateReplyDelivered);
    network.add(slow());
    host.asks("20 @BB 01", &["21 00", "31 01 02"]).await;
    host.asks("20 @AA 01", &["21 00", "30 @BB 09", "30 @AA 81"]).await;
}

#[tokio::test(start_paused = true)]
async fn a_poll_gives_each_entry_one_slot() {
    for (behaviour, millis) in
        [(Behaviour::new(), 4170), (Switch::SlotAfterTransmission.into(), 4920)]
    {
        let (network, card, mut host) = site(behaviour);
        network
            .add(Module::new(address(0xBB)).responding(|_| Response::frame([9]).after(ms(1100))));
        host.asks("26 01", &["21 01"]).await;
        host.sets("08 03 @BB @AA @DD").await;
        let start = Instant::now();
        host.asks("26 01", &["21 00", "32 01 @BB", "32 00 @AA 81", "32 01 @DD"]).await;
        assert_took(start, millis);
        assert_eq!(losses(&card), [Loss::Late]);
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn a_selective_poll_always_reaches_its_first_entry() {
    let all = ["21 00", "32 00 @01 81", "32 00 @02 81", "32 01 @03"];
    for (behaviour, frames) in
        [(Behaviour::new(), &all[..]), (Switch::OmitOutOfGroup.into(), &all[..3])]
    {
        let (network, _, mut host) = site(behaviour);
        for (byte, group) in [(1, 2), (2, 1), (3, 2)] {
            network.add(Module::new(address(byte)).replying([0x81]).polling_group(group));
        }
        host.sets("08 03 @01 @02 @03").await;
        host.sets("09 01").await;
        host.asks("26 01", frames).await;
        host.hears_nothing_for(5000).await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_reply_to_a_broadcast_restarts_its_timer() {
    let (network, card, mut host) = site(Behaviour::new());
    for (byte, delay) in [(1, 5000), (2, 10_000)] {
        let module = Module::new(address(byte)).multicast_group(7);
        network.add(module.responding(move |_| Response::frame([byte]).after(ms(delay))));
    }
    let start = Instant::now();
    host.asks("28 070000000000 01", &["21 00", "34 00 02 02 @01 01", "34 00 02 01 @02 02"]).await;
    assert!((ms(17_440)..ms(17_900)).contains(&start.elapsed()));

    host.asks("28 080000000000 01", &["21 00"]).await;
    host.hears_nothing_for(7500).await;
    host.probes().await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn more_than_255_replies_are_cut_and_come_in_seeded_order() {
    let mut runs = Vec::new();
    for _ in 0..2 {
        let (network, card, mut host) = site(Behaviour::new());
        for [high, low] in (0..300u16).map(u16::to_be_bytes) {
            network.add(Module::new(Address::new([1, 1, 1, 1, high, low])).replying([0x81]));
        }
        host.asks("28 @FF 01", &["21 00"]).await;
        for index in (1..=255).rev() {
            let Decoded::Frame(reply) = host.next().await else { panic!("damaged") };
            assert_eq!(reply.data()[..3], [1, 255, index]);
            host.ack().await;
            runs.push(reply);
        }
        card.assert_no_breach();
    }
    assert_eq!(runs[..255], runs[255..]);
}
