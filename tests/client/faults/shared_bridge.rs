//! A bridge that copies the card's bytes to every client. Two hosts together violate the serial
//! protocol, so tests with two do not check the simulated card for breaches.

use bytes::BytesMut;
use tokio::time::sleep;
use tokio_util::codec::Encoder;
use wavecard::codec::Codec;
use wavecard::sim::Direction::{ToCard, ToHost};
use wavecard::sim::{Behaviour, Card, EventKind, Fault};
use wavecard::{Client, Command, Error, ErrorKind, Frame, LinkState};

use crate::bridge::{Bridge, BridgeOptions};
use crate::rig::*;

#[track_caller]
fn assert_names_another_host(error: &Error) {
    assert!(error.to_string().contains("another host"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn of_two_hosts_that_ask_one_module_at_once_neither_gets_the_others_reply() {
    let mut failures = 0;
    for (name, behaviour) in Behaviour::variants() {
        for head_start in [3, 10, 25, 70, 200, 700, 1300, 1500, 2500] {
            let card = network().card(CARD).behaviour(behaviour).start();
            let bridge = Bridge::new(Some(&card), BridgeOptions::default());
            let ask = async |token: u8, delay| {
                sleep(ms(delay)).await;
                let client = bridge.open(Client::builder()).await?;
                let reply = client.request(A, [token]).await;
                client.close().await;
                reply.map(|it| assert_eq!(it.payload, answer(A, &[token]), "{name} {head_start}"))
            };
            let results = tokio::join!(ask(1, 0), ask(2, head_start));
            for error in [results.0, results.1].into_iter().filter_map(Result::err) {
                assert_names_another_host(&error);
                failures += 1;
            }
        }
    }
    assert!(failures > 0);
}

#[tokio::test(start_paused = true)]
async fn a_host_that_sees_another_stands_back_until_it_has_gone_and_keeps_listening() {
    let network = network();
    let bridge = Bridge::new(Some(&network.card(CARD).start()), BridgeOptions::default());
    let service = bridge.open(Client::builder()).await.unwrap();
    let visitor = bridge.open(Client::builder()).await.unwrap();
    for token in 0..10 {
        assert_eq!(visitor.request(A, [token]).await.unwrap().payload, answer(A, &[token]));
        assert_names_another_host(&service.request(A, [99]).await.unwrap_err());
    }
    assert!(
        matches!(service.link_state(), LinkState::Down(it) if it.kind() == ErrorKind::PortInUse)
    );
    visitor.close().await;
    network.speak(B, CARD, ALARM);
    service.link_up().await.unwrap();
    assert_eq!(service.request(A, [1]).await.unwrap().payload, answer(A, &[1]));
    assert!(take_buffered(&mut service.frames()).iter().any(|frame| frame.payload == ALARM[..]));
}

/// All that the card said to a host that started up, asked a module and polled.
async fn record_a_session(card: &Card) -> Vec<u8> {
    let client = connect(card, Client::builder()).await.unwrap();
    client.request(A, [1]).await.unwrap();
    client.poll([A, B], [1]).slot(ms(900)).await.unwrap();
    client.close().await;
    let mut bytes = BytesMut::new();
    for event in card.history() {
        if let EventKind::Sent(frame) = event.kind() {
            Codec::new().encode(frame, &mut bytes).unwrap();
        }
    }
    bytes.to_vec()
}

#[tokio::test(start_paused = true)]
async fn old_frames_that_a_bridge_replays_on_connecting_do_no_harm() {
    for (name, behaviour) in Behaviour::variants() {
        let card = network().card(CARD).behaviour(behaviour).start();
        let options =
            BridgeOptions { greeting: record_a_session(&card).await, ..BridgeOptions::default() };
        let client = Bridge::new(Some(&card), options).open(Client::builder()).await.expect(name);
        assert_eq!((client.card().address, client.card().timing.reply_window), (CARD, secs(2)));
        assert_eq!(client.request(A, [2]).await.unwrap().payload, answer(A, &[2]));
        assert_eq!(client.stats().reconnections, 0, "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_doubled_ack_or_a_lone_response_is_not_taken_for_another_host() {
    let rig = Rig::new().await;
    rig.card.inject(Fault::duplicate(ToHost, Command::ACK));
    rig.card.inject(Fault::lose(ToCard, Command::ACK));
    rig.ask(A, 1).await;
    rig.ask(A, 2).await;
    sleep(secs(5)).await;
    rig.card.send_frame(Frame::new(Command::RES_WRITE_RADIO_PARAM, [0]).unwrap());
    rig.ask(A, 3).await;
    assert_eq!((rig.client.stats().reconnections, rig.client.stats().strays), (0, 1));
    rig.finish().await;
}
