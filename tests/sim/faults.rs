//! Injected faults and line noise.

use std::sync::mpsc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, sleep, timeout};
use wavecard::sim::{Behaviour, Delivery, Direction::*, EventKind, Fault, LineNoise, Network};
use wavecard::{Command, codec::Decoded, hex};

use crate::host::*;

#[tokio::test(start_paused = true)]
async fn a_fault_affects_the_chosen_frames_only() {
    let (_, card, mut host) = site(Behaviour::new());
    card.inject(Fault::lose(ToCard, Command::ACK).skip(1).times(2));
    host.asks("54", &["55 0A"]).await;
    host.asks("54", &["55 0A"; 3]).await;
    host.hears_nothing_for(5000).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn frames_can_be_corrupted_duplicated_and_delayed() {
    let (_, card, mut host) = site(Behaviour::new());
    card.inject(Fault::corrupt(ToCard, None));
    card.inject(Fault::corrupt(ToHost, Command::ACK));
    card.inject(Fault::duplicate(ToHost, Command::RES_READ_TX_POWER));
    host.send("54").await;
    host.reads_without_ack("15").await;
    host.send("54").await;
    assert_eq!(host.next().await, Decoded::BadCrc);
    host.reads_and_acks(&["55 0A"; 2]).await;

    card.inject(Fault::delay(ToHost, Command::ACK, ms(300)));
    let start = Instant::now();
    host.probes().await;
    assert_took(start, 330);
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn refused_requests_stay_off_the_air_and_a_batch_can_have_a_gap() {
    let (_, card, mut host) = site(Behaviour::new());
    host.sets("08 03 @AA @BB @CC").await;
    let poll = Command::REQ_SEND_POLLING;
    for fault in [Fault::nak(poll), Fault::error(poll), Fault::reject(poll)] {
        card.inject(fault);
    }
    card.inject(Fault::omit(Command::RECEIVED_FRAME_POLLING).skip(1));
    for refusal in [&["15"][..], &["00 01"], &["06", "21 01"]] {
        host.send("26 01").await;
        host.reads_and_acks(refusal).await;
    }
    host.asks("26 01", &["21 00", "32 00 @AA 81", "32 01 @CC"]).await;
    assert_eq!(card.radio_requests(), 1);
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn bytes_come_singly_in_bursts_or_at_once() {
    for (delivery, reads) in [
        (Delivery::AllAtOnce, &[40][..]),
        (Delivery::ByteAtATime, &[1; 40]),
        (Delivery::Bursts(ms(16)), &[15, 15, 10]),
    ] {
        let (_, card, mut host) = site(Behaviour::new());
        card.delivery(delivery);
        card.send_bytes([0x55; 40]);
        for &len in reads {
            assert_eq!(host.0.get_mut().read(&mut [0; 64]).await.unwrap(), len);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn noise_is_seeded_and_only_whole_frames_count_as_delivered() {
    async fn run(seed: u64) -> Vec<u8> {
        let card = Network::new().card(CARD).seed(seed).start();
        let mut port = card.connect().unwrap();
        let (sender, events) = mpsc::channel();
        card.observe(move |event| sender.send(event.kind().clone()).unwrap());
        let noise = LineNoise::new().lose_frames(0.1).drop_bytes(0.1).flip_bits(0.1);
        card.noise(noise.delay(0.3, ms(20)).split(0.3, ms(20)));
        (0..100).for_each(|_| card.send_frame(frame("06")));
        sleep(ms(10_000)).await;
        card.unplug();
        let mut bytes = Vec::new();
        port.read_to_end(&mut bytes).await.unwrap();

        let ack = hex::parse("FF 02 04 06 56 02 03").unwrap();
        let whole = bytes.windows(7).filter(|window| *window == ack).count();
        let delivered = events.try_iter().filter(|it| matches!(it, EventKind::Delivered(_)));
        assert_eq!(delivered.count(), whole);
        assert!((55..90).contains(&whole));
        bytes
    }
    assert_eq!(run(1).await, run(1).await);
    assert_ne!(run(1).await, run(2).await);
}

#[tokio::test(start_paused = true)]
async fn a_mute_or_deaf_card_recovers() {
    let (_, card, mut host) = site(Behaviour::new());
    card.mute(true);
    host.send("54").await;
    host.hears_nothing_for(500).await;
    card.mute(false);
    card.deaf_for(ms(400));
    host.send("54").await;
    host.hears_nothing_for(500).await;
    host.asks("54", &["55 0A"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn an_unplugged_card_ends_its_connection_and_takes_no_new_one() {
    let (network, card, mut host) = site(Behaviour::new());
    network.speak(METER, CARD, [0x40]);
    sleep(ms(100)).await;
    card.unplug();
    host.reads_without_ack("30 @AA 40").await;
    assert_eq!(host.0.get_mut().read(&mut [0]).await.unwrap(), 0);
    assert!(host.0.get_mut().write(&[0xFF]).await.is_err());
    assert!(card.connect().is_err());
    drop(host);
    card.plug();
    Host::new(card.connect().unwrap()).reads_and_acks(&["30 @AA 40"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_blocked_line_holds_writes_and_excuses_their_absence() {
    let (network, card, mut host) = site(Behaviour::new());
    card.block_writes(true);
    network.speak(METER, CARD, [0x40]);
    assert!(timeout(ms(5000), host.0.get_mut().write(&[0xFF])).await.is_err());
    card.block_writes(false);
    host.reads_and_acks(&["30 @AA 40"; 4]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_telnet_bridge_greets_and_doubles_ff() {
    let card = Network::new().card(CARD).start();
    card.banner("hi");
    card.telnet(true);
    let mut port = card.connect().unwrap();
    card.send_bytes([1, 0xFF, 2]);
    let mut bytes = [0; 6];
    port.read_exact(&mut bytes).await.unwrap();
    assert_eq!(&bytes, b"hi\x01\xFF\xFF\x02");
}

#[tokio::test(start_paused = true)]
async fn no_request_can_panic_the_card() {
    let mut rng = fastrand::Rng::with_seed(1);
    for seed in 0..8 {
        let (_, card, mut host) = site(Behaviour::random(seed));
        for code in 0..=255u8 {
            let len = [0, 1, 2, 6, 7, 160, 250][rng.usize(..7)];
            let data: Vec<u8> = (0..len).map(|_| [0, 1, 7, 0xAA, 0xFF][rng.usize(..5)]).collect();
            host.send(&format!("{code:02X} {}", hex::display(&data))).await;
            sleep(ms(rng.u64(..3000))).await;
        }
        card.reset();
        sleep(ms(1000)).await;
        Host::new(card.connect().unwrap()).asks("54", &["55 0A"]).await;
    }
}
