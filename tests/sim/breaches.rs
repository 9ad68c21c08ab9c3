//! Which actions of a host count as breaches of the protocol, and which do not.

use tokio::time::sleep;
use wavecard::Command;
use wavecard::sim::{Behaviour, BreachKind::*, Direction::*, Fault};

use crate::host::*;

#[tokio::test(start_paused = true)]
async fn acks_must_be_owed_and_neither_early_nor_late() {
    let (_, card, mut host) = site(Behaviour::new());
    host.asks("54", &[]).await;
    host.reads_without_ack("55 0A").await;
    host.send("06").await;
    host.ack().await;
    host.asks("54", &[]).await;
    sleep(ms(600)).await;
    assert_eq!(breaches(&card), [EarlyAck, AckOfNothing, MissingAck]);
}

#[tokio::test(start_paused = true)]
async fn closing_owes_an_ack_only_for_what_was_read() {
    for (reads, expected) in [(false, &[][..]), (true, &[MissingAck])] {
        let (network, card, mut host) = site(Behaviour::new());
        network.speak(METER, CARD, [0x40]);
        sleep(ms(100)).await;
        if reads {
            host.reads_without_ack("30 @AA 40").await;
        }
        drop(host);
        sleep(ms(5000)).await;
        assert_eq!(breaches(&card), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_behind_a_false_header_may_be_acknowledged_late() {
    let (network, card, mut host) = site(Behaviour::new());
    card.send_bytes([0xFF, 0x02, 0xF0]);
    network.speak(METER, CARD, [0x40]);
    sleep(ms(900)).await;
    host.ack().await;
    sleep(ms(5000)).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn only_the_probe_may_be_sent_to_a_card_known_to_be_deaf() {
    let (network, card, mut host) = site(Behaviour::new());
    host.asks("20 @DD 01", &["21 00"]).await;
    network.speak(METER, CARD, [0x40]);
    host.reads_and_acks(&["30 @AA 40"]).await;
    for request in ["A0", "20 @DD 01", "50 05"] {
        sleep(ms(600)).await;
        host.send(request).await;
    }
    assert_eq!(breaches(&card), [ResendAfterAck, RequestWhileDeaf]);
}

#[tokio::test(start_paused = true)]
async fn a_request_after_a_lost_ack_or_an_apparent_reply_is_no_breach() {
    let (network, card, mut host) = site(Behaviour::new());
    card.inject(Fault::lose(ToHost, None).times(2));
    host.send("20 @AA 01").await;
    sleep(ms(500)).await;
    host.send("20 @AA 01").await;
    host.reads_and_acks(&["21 00"]).await;

    network.speak(METER, CARD, [0x40]);
    host.reads_and_acks(&["30 @AA 40"]).await;
    host.send("50 05").await;
    host.reads_and_acks(&["30 @AA 81"]).await;
    assert_eq!(card.radio_requests(), 1);
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_response_without_its_ack_does_not_forbid_a_resend() {
    let (_, card, mut host) = site(Behaviour::new());
    card.inject(Fault::lose(ToHost, Command::ACK));
    host.send("20 @AA 01").await;
    host.reads_and_acks(&["21 00"]).await;
    sleep(ms(500)).await;
    host.send("20 @AA 01").await;
    host.reads_and_acks(&["30 @AA 81"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn resends_are_at_most_four_and_500_ms_apart_but_probing_may_go_on() {
    for (request, pause, sends, expected) in [
        ("54", 500, 4, &[][..]),
        ("54", 500, 5, &[TooManySends]),
        ("54", 400, 2, &[EarlyResend]),
        ("A0", 500, 12, &[]),
    ] {
        let (_, card, mut host) = site(Behaviour::new());
        card.mute(true);
        for _ in 0..sends {
            host.send(request).await;
            sleep(ms(pause)).await;
        }
        assert_eq!(breaches(&card), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_nak_allows_a_prompt_resend_but_no_fifth_send() {
    let (_, card, mut host) = site(Behaviour::new());
    card.inject(Fault::nak(Command::REQ_READ_TX_POWER).always());
    for _ in 0..5 {
        host.send("54").await;
        host.reads_without_ack("15").await;
    }
    assert_eq!(breaches(&card), [TooManySends]);
}

#[tokio::test(start_paused = true)]
async fn requests_must_suit_the_route_and_the_broadcasts_received() {
    let (_, card, mut host) = site(Behaviour::new());
    host.asks(&format!("22 @AA {}", "00".repeat(152)), &["21 00", "37 00"]).await;
    host.sets("07 01 @AA").await;
    host.asks(&format!("22 @AA {}", "00".repeat(145)), &["21 01"]).await;
    host.asks("2A @FF 01", &["21 00", "37 00"]).await;
    host.sets("07 00").await;
    host.asks("24 @BB 01", &["21 00", "37 00"]).await;
    card.send_frame(frame("38 @BB 01"));
    host.reads_and_acks(&["38 @BB 01"]).await;
    host.asks("24 @BB 01", &["21 00", "37 00"]).await;
    assert_eq!(breaches(&card), [OversizedPayload, RouteLeftArmed, ResponseWithoutBroadcast]);
}

#[tokio::test(start_paused = true)]
#[should_panic(expected = "an ACK was sent when none was owed")]
async fn the_assertion_names_the_breach() {
    let (_, card, mut host) = site(Behaviour::new());
    host.ack().await;
    card.assert_no_breach();
}
