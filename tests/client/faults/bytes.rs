//! Noise, cut frames, and bytes that come in any rhythm.

use bytes::BytesMut;
use futures::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, sleep};
use tokio_util::codec::Encoder;
use wavecard::codec::Codec;
use wavecard::sim::{Delivery, Module};
use wavecard::{Client, Command, ErrorKind, Frame};

use crate::rig::*;

fn alarm_frame(payload: &[u8]) -> Frame {
    Frame::new(Command::RECEIVED_FRAME, [&A.to_bytes()[..], payload].concat()).unwrap()
}

fn wire(frame: Frame) -> BytesMut {
    let mut bytes = BytesMut::new();
    Codec::new().encode(frame, &mut bytes).unwrap();
    bytes
}

#[tokio::test(start_paused = true)]
async fn a_frame_behind_a_false_header_comes_out_after_the_stall_limit() {
    let (rig, started) = (Rig::new().await, Instant::now());
    rig.card.send_bytes([0xFF, 0x02, 0xF0]);
    rig.network.speak(A, CARD, ALARM);
    assert_eq!(rig.client.frames().next().await.unwrap().unwrap().payload[..], ALARM);
    assert!((ms(200)..ms(250)).contains(&started.elapsed()));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_frame_behind_a_false_header_is_not_lost_with_the_port() {
    let rig = Rig::new().await;
    rig.card.send_bytes([0xFF, 0x02, 0xF0]);
    rig.network.speak(A, CARD, ALARM);
    sleep(ms(50)).await;
    rig.card.unplug();
    sleep(ms(1)).await;
    assert_eq!(take_buffered(&mut rig.client.frames()).len(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn good_frames_survive_a_cut_frame_and_a_megabyte_of_noise() {
    let rig = Rig::with(|card| card.baud(4_000_000), Client::builder().idle_probe(None)).await;
    let mut rng = fastrand::Rng::with_seed(14);
    rig.card.send_bytes(&wire(alarm_frame(&[0; 100]))[..30]);
    for number in 0..100 {
        rig.card.send_bytes((0..10_000).map(|_| rng.u8(..)).collect::<Vec<_>>());
        rig.network.speak(A, CARD, [0x40, number]);
        sleep(ms(400)).await;
    }
    assert!(
        take_buffered(&mut rig.client.frames()).iter().map(|frame| frame.payload[1]).eq(0..100)
    );
    assert!(rig.client.stats().noise_bytes > 999_000);
    rig.ask(A, 1).await;
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_payload_that_holds_a_whole_frame_is_one_frame() {
    let rig = Rig::new().await;
    let inner = wire(alarm_frame(&ALARM));
    rig.network.add(Module::new(B).replying(&inner));
    assert_eq!(rig.client.request(B, [1]).await.unwrap().payload, inner);
    assert_eq!(take_buffered(&mut rig.client.frames()), []);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn bytes_in_any_rhythm_give_the_same_frames_and_no_resend() {
    for delivery in [
        Delivery::ByteAtATime,
        Delivery::Bursts(ms(16)),
        Delivery::Bursts(ms(50)),
        Delivery::AllAtOnce,
    ] {
        let rig = Rig::new().await;
        rig.card.delivery(delivery);
        let (modules, long) = (populate(&rig.network, 40), [0x02; 145]);
        let outcomes = rig.client.poll(modules, long).await.unwrap();
        assert!(
            outcomes.into_iter().all(|it| it.result.unwrap().payload == answer(it.address, &long))
        );
        rig.ask(A, 1).await;
        let stats = rig.client.stats();
        assert_eq!((stats.resends, stats.repeats, stats.noise_bytes), (0, 0, 0), "{delivery:?}");
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_bridges_banner_is_skipped() {
    let card = network().card(CARD).start();
    card.banner(b"\xFF\xFB\x03\xFF\xFB\x01\r\nser2net port 4001 device /dev/ttyS0 [9600 N81]\r\n");
    let client = connect(&card, Client::builder()).await.unwrap();
    assert_eq!(client.request(A, [1]).await.unwrap().payload, answer(A, &[1]));
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_bridge_that_doubles_ff_gives_a_failure_that_suggests_raw_mode_and_never_wrong_data() {
    let rig = Rig::new().await;
    rig.card.telnet(true);
    let single = rig.client.request(A, [0xFF]).await.unwrap_err();
    let polled = rig.client.poll([A, B], [0xFF]).await.unwrap().remove(0).result.unwrap_err();
    assert_eq!(single.kind(), ErrorKind::Garbled);
    assert!(single.to_string().contains("raw mode") && polled.to_string().contains("raw mode"));
    assert_eq!(take_buffered(&mut rig.client.frames()), []);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_floods_frames_and_reads_nothing_cannot_grow_our_memory() {
    let (host, mut peer) = tokio::io::duplex(64);
    let flood = async {
        let (frame, mut taken) = (wire(alarm_frame(&ALARM)), 0);
        while peer.write_all(&frame).await.is_ok() {
            taken += 1;
        }
        taken
    };
    let (opened, taken) = tokio::join!(Client::builder().attach(host), flood);
    assert!(opened.unwrap_err().to_string().contains("accepts no bytes"));
    assert!(taken < 1200, "{taken} frames were read without being acknowledged");
}
