//! Framing, acknowledgements, and requests that come while the card is deaf.

use tokio::io::AsyncReadExt;
use tokio::time::{Instant, sleep};
use wavecard::hex;
use wavecard::sim::{Behaviour, BreachKind, EventKind, Switch};

use crate::host::*;

#[tokio::test(start_paused = true)]
async fn the_manuals_bytes_get_the_manuals_answer_in_wire_time() {
    for (behaviour, sync) in [
        (Behaviour::new(), "FF"),
        (Switch::SyncOmitted.into(), ""),
        (Switch::SyncDoubled.into(), "FFFF"),
    ] {
        let (_, _, mut host) = site(behaviour);
        let start = Instant::now();
        host.write("FF 02 06 40 0E 01 75 C6 03").await;
        let expected = hex::parse(&format!("{sync} 020406560203 {sync} 02054100036603")).unwrap();
        let mut answer = vec![0; expected.len()];
        host.0.get_mut().read_exact(&mut answer).await.unwrap();
        assert_eq!(answer, expected);
        let wire = ms(10_000) * (9 + expected.len() as u32) / 9600;
        assert!((wire..wire + ms(3)).contains(&start.elapsed()));
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_may_come_a_byte_at_a_time() {
    let (_, card, mut host) = site(Behaviour::new());
    for byte in "FF 02 04 54 C1 73 03".split(' ') {
        host.write(byte).await;
        sleep(ms(20)).await;
    }
    host.reads_and_acks(&["06", "55 0A"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_bad_crc_gets_a_nak_and_a_cut_frame_is_forgotten() {
    let (_, card, mut host) = site(Behaviour::new());
    host.write("FF 02 04 A0 6A C3 03").await;
    host.reads_without_ack("15").await;
    host.write("FF 02 F0").await;
    host.hears_nothing_for(1000).await;
    host.probes().await;
    assert_eq!(breaches(&card), [BreachKind::MalformedBytes; 2]);
}

#[tokio::test(start_paused = true)]
async fn an_unacknowledged_frame_is_sent_four_times_and_then_abandoned() {
    let (network, card, mut host) = site(Behaviour::new());
    let start = Instant::now();
    network.speak(METER, CARD, [0x40]);
    for _ in 0..4 {
        host.reads_without_ack("30 @AA 40").await;
    }
    assert_took(start, 1560);
    host.hears_nothing_for(5000).await;
    assert_eq!(card.history().pop().unwrap().kind(), &EventKind::Abandoned(frame("30 @AA 40")));
}

#[tokio::test(start_paused = true)]
async fn a_nak_hastens_the_resend_unless_switched_off() {
    for (behaviour, wait) in [(Behaviour::new(), 20), (Switch::NoResendOnNak.into(), 515)] {
        let (network, _, mut host) = site(behaviour);
        network.speak(METER, CARD, [0x40]);
        host.reads_without_ack("30 @AA 40").await;
        let start = Instant::now();
        host.send("15").await;
        host.reads_without_ack("30 @AA 40").await;
        assert_took(start, wait);
    }
}

#[tokio::test(start_paused = true)]
async fn a_deaf_card_drops_or_buffers_requests() {
    let (_, card, mut host) = site(Behaviour::new());
    host.asks("20 @AA 01", &["21 00"]).await;
    host.send("A0").await;
    host.reads_and_acks(&["30 @AA 81"]).await;
    host.hears_nothing_for(5000).await;
    card.assert_no_breach();

    let (_, card, mut host) = site(Switch::BufferWhileDeaf);
    host.asks("20 @AA 01", &["21 00"]).await;
    host.send("A0").await;
    host.reads_and_acks(&["30 @AA 81", "06", "A1 56 00A3 0201"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_request_that_crosses_a_frame_is_served_behind_it_or_ignored() {
    let (network, _, mut host) = site(Behaviour::new());
    network.speak(METER, CARD, [0x40]);
    host.send("54").await;
    host.reads_and_acks(&["30 @AA 40", "06", "55 0A"]).await;

    let (network, _, mut host) = site(Switch::IgnoreRequestsAwaitingAck);
    network.speak(METER, CARD, [0x40]);
    host.send("54").await;
    host.reads_and_acks(&["30 @AA 40"]).await;
    host.hears_nothing_for(5000).await;
}

#[tokio::test(start_paused = true)]
async fn a_batch_goes_on_or_is_dropped_after_the_last_resend() {
    for (behaviour, goes_on) in [(Behaviour::new(), true), (Switch::AbandonBatch.into(), false)] {
        let (_, _, mut host) = site(behaviour);
        host.sets("08 02 @AA @BB").await;
        host.asks("26 01", &["21 00"]).await;
        for _ in 0..4 {
            host.reads_without_ack("32 00 @AA 81").await;
        }
        if goes_on {
            host.reads_and_acks(&["32 01 @BB"]).await;
        }
        host.hears_nothing_for(5000).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_exchange_outlives_its_connection() {
    let (_, card, mut old) = site(Behaviour::new());
    old.asks("20 @AA 01", &["21 00"]).await;
    let mut new = Host::new(card.connect().unwrap());
    assert_eq!(old.0.get_mut().read(&mut [0]).await.unwrap(), 0);
    drop(old);
    new.send("50 05").await;
    new.reads_and_acks(&["30 @AA 81"]).await;
    card.assert_no_breach();
}
