//! Lost ACKs, rejections, collisions and repeated alarms.

use tokio::time::sleep;
use wavecard::sim::Direction::{ToCard, ToHost};
use wavecard::sim::{Fault, Switch};
use wavecard::{Command, ErrorKind};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_request_whose_ack_is_lost_or_damaged_goes_on_the_air_once() {
    for switch in [Switch::NoNak, Switch::BufferWhileDeaf, Switch::ResponseAfterTransmission] {
        for fault in [
            Fault::lose(ToHost, Command::ACK),
            Fault::corrupt(ToHost, Command::ACK),
            Fault::lose(ToHost, None).times(2),
        ] {
            let rig = Rig::with_card(|card| card.behaviour(switch)).await;
            rig.card.inject(fault.clone());
            rig.ask(A, 1).await;
            sleep(secs(10)).await;
            assert_eq!(rig.card.radio_requests(), 1, "{switch:?}, {fault:?}");
            rig.finish().await;
        }
    }
}

/// This is a limit of the protocol: on such a card, a lost ACK looks just like a lost request.
#[tokio::test(start_paused = true)]
async fn a_card_that_buffers_and_answers_late_may_run_a_request_twice_but_answers_stay_right() {
    let behaviour = wavecard::sim::Behaviour::from(Switch::BufferWhileDeaf)
        .with(Switch::ResponseAfterTransmission);
    let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
    rig.card.inject(Fault::lose(ToHost, Command::ACK));
    rig.ask(A, 1).await;
    rig.ask(A, 2).await;
    assert!(rig.card.radio_requests() > 2);
    assert!(
        take_buffered(&mut rig.client.frames())
            .iter()
            .all(|frame| frame.payload == answer(A, &[1]))
    );
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_card_that_works_off_every_copy_of_a_request_is_not_taken_for_dead() {
    let behaviour = wavecard::sim::Behaviour::from(Switch::BufferWhileDeaf)
        .with(Switch::ResponseAfterTransmission);
    let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
    rig.card.inject(Fault::lose(ToHost, Command::ACK));
    rig.client.broadcast(wavecard::Audience::All, [1]).await.unwrap();
    rig.ask(A, 2).await;
    assert_eq!(rig.client.stats().reconnections, 0);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_rejection_or_a_loss_of_three_sends_is_overcome() {
    for fault in [
        Fault::nak(None),
        Fault::error(None),
        Fault::lose(ToCard, None),
        Fault::corrupt(ToCard, None),
    ] {
        for times in [1, 3] {
            let rig = Rig::new().await;
            rig.card.inject(fault.clone().times(times));
            rig.ask(A, 1).await;
            assert_eq!((rig.client.stats().resends, rig.card.radio_requests()), (times, 1));
            rig.finish().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_rejection_of_every_send_is_a_clear_error_after_four() {
    for (fault, kind, word) in [
        (Fault::nak(None), ErrorKind::Garbled, "NAK"),
        (Fault::error(None), ErrorKind::Unsupported, "ERROR"),
    ] {
        let rig = Rig::new().await;
        rig.card.inject(fault.always());
        let error = rig.client.request(A, [1]).await.unwrap_err();
        assert_eq!((error.kind(), error.may_have_transmitted()), (kind, false));
        assert!(error.to_string().contains(word), "{error}");
        assert_eq!(rig.commands(), [Command::REQ_SEND_FRAME; 4]);
        rig.card.clear_faults();
        rig.ask(A, 2).await;
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_route_whose_request_failed_is_cleared() {
    let send = Command::REQ_SEND_FRAME;
    for fault in [Fault::nak(send), Fault::reject(send), Fault::lose(ToCard, send)] {
        let rig = Rig::new().await;
        rig.card.inject(fault.always());
        rig.client.request(A.via(REPEATERS).unwrap(), [1]).await.unwrap_err();
        sleep(secs(1)).await;
        rig.assert_no_route();
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_that_starts_just_as_ours_does_gets_through_and_so_does_ours() {
    for switch in [Switch::NoNak, Switch::IgnoreRequestsAwaitingAck] {
        for offset in (0..70).step_by(3) {
            let rig = Rig::with_card(|card| card.behaviour(switch)).await;
            rig.network.speaker(B, CARD).speak_after(ms(offset), ALARM);
            rig.ask(A, 1).await;
            assert_eq!(
                (take_buffered(&mut rig.client.frames()).len(), rig.card.radio_requests()),
                (1, 1)
            );
            rig.finish().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_repeated_alarm_is_marked_and_the_same_alarm_a_minute_later_is_new() {
    let rig = Rig::with(|card| card, wavecard::Client::builder().idle_probe(None)).await;
    rig.card.inject(Fault::lose(ToCard, Command::ACK).times(3));
    for _ in 0..2 {
        rig.network.speak(A, CARD, ALARM);
        sleep(secs(60)).await;
    }
    let marks: Vec<_> =
        take_buffered(&mut rig.client.frames()).iter().map(|frame| frame.repeat).collect();
    assert_eq!(marks, [false, true, true, true, false]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_endless_stream_of_alarms_does_not_keep_a_request_from_the_card() {
    let rig = Rig::new().await;
    rig.network.add(answering(B).speaking_every(ms(30), ALARM));
    tokio::time::timeout(secs(10), rig.ask(A, 1)).await.unwrap();
    rig.network.remove(B);
    rig.finish().await;
}
