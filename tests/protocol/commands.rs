//! Each command code, against its layout.

use std::time::Duration;

use futures::StreamExt;
use wavecard::{Audience, BaudRate, ErrorKind, Frame, Hop, ModuleType, PhyMode, TestMode};

use crate::script::{A, B, C, START_UP, Script, Steps, bytes, framed};

const WRITTEN: &[&str] = &["41 00"];
const FIRMWARE: &[&str] = &["A1 56 00A3 0201"];

#[tokio::test(start_paused = true)]
async fn start_up_learns_the_card_and_writes_only_what_differs() {
    let (client, _card) = Script::start().await;
    assert_eq!(client.card().address.to_string(), "011804C00134");
    assert_eq!(client.card().firmware.to_string(), "2.01");

    let mut steps = START_UP.to_vec();
    steps[3].1 = &["51 00 00"];
    steps[2].1 = &["51 00 01 @A"];
    steps.extend([("40 0E 03", WRITTEN), ("40 07 00", WRITTEN)]);
    Script::start_with(&steps).await;
}

#[tokio::test(start_paused = true)]
async fn frame_exchange_is_20_then_21_then_30() {
    let (client, mut card) = Script::start().await;
    let steps: Steps = &[("20 @B 01", &["21 00", "30 @B 81 2A"])];
    let reply = card.during(client.request(B, [0x01]), steps).await.unwrap();
    assert_eq!((reply.from, &reply.payload[..]), (B, &[0x81, 0x2A][..]));
}

#[tokio::test(start_paused = true)]
async fn a_relayed_request_writes_its_route_every_time_and_takes_35_or_30() {
    let (client, mut card) = Script::start().await;
    for answer in ["35 @B 02 @C @A 81", "30 @B 81"] {
        let steps: Steps = &[("40 07 02 @A @C", WRITTEN), ("20 @B 01", &["21 00", answer])];
        let reply = card.during(client.request(B.via([A, C]).unwrap(), [0x01]), steps).await;
        assert_eq!(reply.unwrap().payload[..], [0x81]);
    }
}

#[tokio::test(start_paused = true)]
async fn reception_error_31_names_the_hop() {
    let (client, mut card) = Script::start().await;
    for error in ["31 01 01", "31 01 02"] {
        let failed = card.during(client.request(B, [1]), &[("20 @B 01", &["21 00", error])]).await;
        assert_eq!(failed.unwrap_err().silent_hop(), Some(Hop::Target(B)));
    }
    for (error, hop) in [
        ("31 02 02 00", Some(Hop::Target(B))),
        ("31 02 02 01", Some(Hop::Repeater { position: 1, address: A })),
        ("31 02 02 02", Some(Hop::Repeater { position: 2, address: C })),
        ("31 02 02 03", Some(Hop::Repeater { position: 3, address: A })),
        ("31 02 02", None),
    ] {
        let steps: Steps = &[("40 07 03 @A @C @A", WRITTEN), ("20 @B 01", &["21 00", error])];
        let call = client.request(B.via([A, C, A]).unwrap(), [1]);
        let error = card.during(call, steps).await.unwrap_err();
        assert_eq!((error.kind(), error.silent_hop()), (ErrorKind::Silent, hop));
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_send_ends_the_wait_and_clears_its_route() {
    let (client, mut card) = Script::start().await;
    let steps: Steps = &[("40 07 01 @A", WRITTEN), ("20 @B 01", &["21 01"]), ("40 07 00", WRITTEN)];
    let failed = card.during(client.request(B.via([A]).unwrap(), [1]), steps).await;
    assert_eq!(failed.unwrap_err().kind(), ErrorKind::Refused);
}

#[tokio::test(start_paused = true)]
async fn multiframe_36_counts_down_to_one() {
    let (client, mut card) = Script::start().await;
    let run = ["21 00", "36 00 03 03 @B 01", "36 00 03 02 @B 02 02", "36 00 03 01 @B 03"];
    let reply = card.during(client.request(B, [9]), &[("20 @B 09", &run)]).await.unwrap();
    assert_eq!(reply.frames, [&[1][..], &[2, 2], &[3]]);
    assert_eq!(reply.payload[..], [1, 2, 2, 3]);
}

#[tokio::test(start_paused = true)]
async fn a_message_is_22_and_ends_on_37_or_on_31() {
    let (client, mut card) = Script::start().await;
    card.during(client.message(B, [7]), &[("22 @B 07", &["21 00", "37 00"])]).await.unwrap();
    let steps: Steps = &[("22 @B 07", &["21 00", "31 01 01", "37 00"])];
    assert_eq!(
        card.during(client.message(B, [7]), steps).await.unwrap_err().kind(),
        ErrorKind::Silent
    );
}

#[tokio::test(start_paused = true)]
async fn polling_is_a_table_then_26_then_a_32_for_each_entry() {
    let (client, mut card) = Script::start().await;
    let steps: Steps =
        &[("40 08 02 @A @B", WRITTEN), ("26 20", &["21 00", "32 01 @B", "32 00 @A A0"])];
    let outcomes = card.during(client.poll([A, B], [0x20]), steps).await.unwrap();
    assert_eq!(outcomes[0].result.as_ref().unwrap().payload[..], [0xA0]);
    assert_eq!(outcomes[1].result.as_ref().unwrap_err().silent_hop(), Some(Hop::Target(B)));
}

#[tokio::test(start_paused = true)]
async fn a_broadcast_is_28_with_its_group_first_and_brings_34() {
    let (client, mut card) = Script::start().await;
    let steps: Steps =
        &[("28 FF0000000000 20", &["21 00", "34 00 02 02 @A 81", "34 00 02 01 @B 82"])];
    let collected = card.during(client.broadcast(Audience::All, [0x20]), steps).await.unwrap();
    let replies: Vec<_> = collected.replies.iter().map(|it| (it.from, it.payload[0])).collect();
    assert_eq!((replies, collected.truncated), (vec![(A, 0x81), (B, 0x82)], false));

    let steps: Steps = &[("2A 010000000000 20", &["21 00", "37 00"])];
    card.during(client.broadcast_message(Audience::Group(1), [0x20]), steps).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_broadcast_38_is_answered_with_24_and_a_relayed_35_by_the_reverse_route() {
    let (client, mut card) = Script::start().await;
    card.say("38 @A 20").await;
    let broadcast = client.broadcasts().next().await.unwrap().unwrap();
    let steps: Steps = &[("24 @A A0", &["21 00", "37 00"])];
    card.during(client.answer_broadcast(&broadcast, [0xA0]), steps).await.unwrap();

    card.say("35 @B 02 @A @C 40").await;
    let frame = client.frames().next().await.unwrap().unwrap();
    let steps: Steps = &[("40 07 02 @C @A", WRITTEN), ("22 @B C0", &["21 00", "37 00"])];
    card.during(client.answer(&frame, [0xC0]), steps).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn services_are_80_then_81_then_82() {
    let (client, mut card) = Script::start().await;
    let steps: Steps = &[("80 @B 20", &["81 00", "82 @B A0 19 2D 01 12"])];
    let identity = card.during(client.identify(B), steps).await.unwrap();
    assert_eq!(identity.module_type, ModuleType::WAVETHERM_DALLAS);
    assert_eq!(identity.equipment_type, ModuleType::WAVECARD);
    assert_eq!((identity.rssi.raw(), identity.wakeup_period), (0x2D, Duration::from_secs(1)));

    let steps: Steps = &[
        ("40 07 01 @A", WRITTEN),
        ("80 @B 28", &["81 00", "82 @B A8 56 00B9 8104"]),
        ("40 07 00", WRITTEN),
    ];
    let firmware = card.during(client.remote_firmware(B.via([A]).unwrap()), steps).await.unwrap();
    assert_eq!((firmware.to_string().as_str(), firmware.is_us_build()), ("1.04", true));
    assert_eq!(firmware.phy_mode, PhyMode::HOPPING_915);
}

#[tokio::test(start_paused = true)]
async fn rssi_69_and_6b_have_no_status_byte_and_may_pass_full_scale() {
    let (client, mut card) = Script::start().await;
    let remote = card.during(client.remote_rssi(B), &[("68 @B", &["69 18"])]).await.unwrap();
    assert_eq!((remote.raw(), remote.percent()), (0x18, 51));
    let local = card.during(client.local_rssi(B), &[("6A @B", &["6B 32"])]).await.unwrap();
    assert_eq!((local.raw(), local.percent()), (0x32, 100));
    let silent = card.during(client.local_rssi(B), &[("6A @B", &["31 01 01"])]).await;
    assert_eq!(silent.unwrap_err().kind(), ErrorKind::Silent);
}

#[tokio::test(start_paused = true)]
async fn firmware_a1_and_test_mode_b0() {
    let (client, mut card) = Script::start().await;
    let firmware = card.during(client.firmware(), &[("A0", FIRMWARE)]).await.unwrap();
    assert_eq!(
        (firmware.major(), firmware.minor(), firmware.phy_mode),
        (2, 1, PhyMode::HOPPING_868)
    );
    for (mode, request) in [
        (TestMode::Receive, "B0 00"),
        (TestMode::Carrier, "B0 01"),
        (TestMode::Modulated, "B0 02"),
        (TestMode::Standby, "B0 03"),
    ] {
        card.during(client.test_mode(mode), &[(request, &[])]).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_manual_omits_goes_by_number() {
    let (client, mut card) = Script::start().await;
    let call = client.raw(Frame::new(0x6C, [0x00, 0xA3]).unwrap());
    let answer = card.during(call, &[("6C 00A3", &["6D 00"])]).await.unwrap();
    assert_eq!(answer, [Frame::new(0x6D, [0x00]).unwrap()]);
    card.during(client.write_raw(0x15, [1]), &[("40 15 01", WRITTEN)]).await.unwrap();
    let value = card.during(client.read_raw(0x15), &[("50 15", &["51 00 15 01"])]).await;
    assert_eq!(value.unwrap()[..], [0x15, 0x01], "this card puts no number before its values");
}

#[tokio::test(start_paused = true)]
async fn nak_15_and_error_00_are_retried_and_a_bad_crc_gets_a_nak() {
    let (client, mut card) = Script::start().await;
    let play = async {
        for rejection in ["15", "00 01"] {
            card.expect("A0").await;
            card.write(rejection).await;
        }
        card.expect("A0").await;
        card.write("06").await;
        let mut damaged = framed(&bytes(FIRMWARE[0]));
        damaged[6] ^= 1;
        card.write_bytes(&damaged).await;
        card.expect("15").await;
        card.say(FIRMWARE[0]).await;
    };
    assert_eq!(tokio::join!(client.firmware(), play).0.unwrap().version, 0x0201);
}

#[tokio::test(start_paused = true)]
async fn bad_arguments_are_refused_with_their_limit_and_nothing_is_sent() {
    let (client, mut card) = Script::start().await;
    let refusals = async {
        [
            (client.request(B, [0; 153]).await.unwrap_err(), "limit is 152"),
            (client.message(B.via([A, C]).unwrap(), [0; 139]).await.unwrap_err(), "limit is 138"),
            (client.poll([A], [0; 153]).await.unwrap_err(), "limit is 152"),
            (
                client.poll([A], [0]).slot(Duration::from_millis(150)).await.unwrap_err(),
                "steps of 100ms",
            ),
            (client.broadcast(Audience::All, [0; 153]).await.unwrap_err(), "limit is 152"),
            (client.broadcast(Audience::Group(255), [0]).await.unwrap_err(), "0 to 254"),
            (client.change_baud(BaudRate::B57600).await.unwrap_err(), "could not follow"),
            (client.raw(Frame::new(0x06, []).unwrap()).await.unwrap_err(), "no request"),
            (
                client.raw(Frame::new(0x20, [1]).unwrap()).await.unwrap_err(),
                "start with an address",
            ),
            (client.write_raw(0x15, [0; 250]).await.unwrap_err(), "at most 250"),
        ]
    };
    for (error, cause) in card.during(refusals, &[]).await {
        assert_eq!(
            (error.kind(), error.may_have_transmitted()),
            (ErrorKind::InvalidArgument, false)
        );
        assert!(error.to_string().contains(cause), "{error}");
    }
}
