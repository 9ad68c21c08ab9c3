//! Adapters and bridges that echo, lag, swallow bytes, or send text of their own.

use tokio::io::AsyncWriteExt;
use tokio::time::sleep;
use wavecard::sim::Direction::ToCard;
use wavecard::sim::{Behaviour, Fault, Module, Switch};
use wavecard::{Client, Command, ErrorKind, param};

use crate::bridge::{Bridge, BridgeOptions};
use crate::rig::*;
use crate::warnings::{self, LINE};

#[tokio::test(start_paused = true)]
async fn a_lost_request_is_resent_through_a_line_that_echoes() {
    for (name, behaviour) in Behaviour::variants() {
        for latency in [ms(0), ms(40)] {
            let network = network();
            let card = network.card(CARD).behaviour(behaviour).start();
            let bridge =
                Bridge::new(Some(&card), BridgeOptions { echo: true, latency, ..<_>::default() });
            let client = bridge.open(Client::builder()).await.expect(name);
            // Our ACK of this alarm comes back too, and must not pass for the card's.
            network.speaker(B, CARD).speak_after(ms(300), ALARM);
            card.inject(Fault::lose(ToCard, Command::REQ_SEND_FRAME));
            assert_eq!(client.request(A, [1]).await.expect(name).payload, answer(A, &[1]));
            assert_eq!(client.read(param::RadioUserTimeout).await.unwrap(), secs(2));
            assert_eq!(
                (take_buffered(&mut client.frames()).len(), client.stats().strays),
                (1, 0),
                "{name}"
            );
            assert_eq!(card.radio_requests(), 1);
            card.assert_no_breach();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_that_echoes_and_has_no_card_behind_it_is_named() {
    let bridge = Bridge::new(None, BridgeOptions { echo: true, ..BridgeOptions::default() });
    let error = bridge.open(Client::builder()).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mute);
    assert!(error.to_string().contains("only our own bytes come back"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn bytes_that_flow_control_swallows_either_way_give_an_error_that_names_it() {
    let network = network();
    network.add(Module::new(B).replying([0x81, 0x13]));
    let card = network.card(CARD).start();
    let bridge =
        Bridge::new(Some(&card), BridgeOptions { flow_control: true, ..BridgeOptions::default() });
    let client = bridge.open(Client::builder()).await.unwrap();
    let errors = [
        client.request(A, [0x11]).await.unwrap_err(),
        client.request(B, [1]).await.unwrap_err(),
        client.poll([A, B], [1]).await.unwrap().remove(1).result.unwrap_err(),
        client.write(param::PollingGroup, 0x11).await.unwrap_err(),
    ];
    for error in errors {
        assert!(error.to_string().contains("XON/XOFF"), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_round_trip_beyond_the_cards_patience_is_named_once_and_answers_stay_right() {
    for (round_trip, warnings) in [(400, 0), (600, 1), (1200, 1)] {
        warnings::collect();
        let card = network().card(CARD).start();
        let options = BridgeOptions { latency: ms(round_trip / 2), ..BridgeOptions::default() };
        let client =
            Bridge::new(Some(&card), options).open(Client::builder().name("far")).await.unwrap();
        for token in 0..3 {
            assert_eq!(client.request(A, [token]).await.unwrap().payload, answer(A, &[token]));
        }
        let logged = warnings::take(LINE);
        assert_eq!((logged.len(), client.stats().reconnections), (warnings, 0), "{logged:?}");
        for line in logged {
            let named: u64 = line.split(' ').find_map(|word| word.parse().ok()).unwrap();
            assert!(line.contains("round trip") && named.abs_diff(round_trip) < 30, "{line}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_card_that_answers_late_because_it_was_deaf_is_not_taken_for_a_slow_line() {
    warnings::collect();
    let card = network().card(CARD).behaviour(Switch::BufferWhileDeaf).start();
    card.deaf_for(ms(7300));
    let client = connect(&card, Client::builder()).await.unwrap();
    for _ in 0..5 {
        client.broadcast(wavecard::Audience::All, [1]).await.unwrap();
    }
    assert_eq!(warnings::take(LINE), [""; 0]);
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_bridge_that_hangs_up_is_suspected_of_having_another_client() {
    let rig = Rig::new().await;
    let call = tokio::spawn(rig.client.request(A, [1]));
    sleep(secs(1)).await;
    let _other = rig.card.connect().unwrap();
    let error = call.await.unwrap().unwrap_err();
    assert!(error.to_string().contains("another client"), "{error}");
    assert_eq!(error.io_error().unwrap().kind(), std::io::ErrorKind::UnexpectedEof);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn what_a_bridge_says_instead_of_passing_frames_is_quoted_escaped_and_cut_short() {
    let long = [&b"Device open failure: \x1B[2J"[..], &[b'x'; 5000]].concat();
    let cases: [(&[u8], &str); 3] = [
        (b"Port already in use\r\n", r#""Port already in use""#),
        (b"\xFF\xFB\x03\xFF\xFB\x01\r\nbridge login: ", r#""bridge login:""#),
        (&long, r#""Device open failure: \x1b[2Jxxx"#),
    ];
    for (said, quoted) in cases {
        for hangs_up in [true, false] {
            let (host, mut bridge) = tokio::io::duplex(8192);
            bridge.write_all(said).await.unwrap();
            let _still_open = (!hangs_up).then_some(bridge);
            let error = Client::builder().attach(host).await.unwrap_err().to_string();
            assert!(error.contains(quoted) && error.len() < 500, "{error}");
            assert!(!error.contains(char::is_control), "{error}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_banner_from_long_ago_is_not_quoted_as_the_reason_for_a_lost_port() {
    let card = network().card(CARD).start();
    card.banner(b"ser2net port 4001 device /dev/ttyS0\r\n");
    let client = connect(&card, Client::builder()).await.unwrap();
    card.unplug();
    let error = client.request(A, [1]).await.unwrap_err();
    assert!(!error.to_string().contains("ttyS0"), "{error}");
    card.assert_no_breach();
}
