//! No request gets another's answer.

use tokio::time::{Instant, sleep, timeout};
use wavecard::sim::Direction::{ToCard, ToHost};
use wavecard::sim::{Behaviour, Fault, Switch};
use wavecard::{Audience, Command, ErrorKind, Frame, Hop, param};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_reply_just_after_the_host_gave_up_is_published_and_the_next_module_gets_its_own() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::LateReplyDelivered)).await;
    rig.network.add(slow(A, ms(2500)));
    let (late, ()) = tokio::join!(rig.client.request(A, [1]), rig.ask(B, 2));
    assert_eq!(late.unwrap_err().kind(), ErrorKind::Silent);
    assert_eq!(take_buffered(&mut rig.client.frames())[0].payload, answer(A, &[1]));
    rig.finish().await;
}

/// A module that is `late` with its first answer only.
async fn rig_with_one_late_reply(late: std::time::Duration) -> Rig {
    let rig = Rig::with_card(|card| card.behaviour(Switch::LateReplyDelivered)).await;
    let mut delay = Some(late);
    rig.network.add(wavecard::sim::Module::new(A).responding(move |request| {
        wavecard::sim::Response::frame(answer(A, request.payload()))
            .after(delay.take().unwrap_or_default())
    }));
    assert_eq!(rig.client.request(A, [1]).await.unwrap_err().kind(), ErrorKind::Silent);
    rig
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_not_taken_for_the_same_modules_next_answer() {
    for late in (2100..3400).step_by(100) {
        let rig = rig_with_one_late_reply(ms(late)).await;
        rig.ask(A, 2).await;
        assert_eq!(take_buffered(&mut rig.client.frames())[0].payload, answer(A, &[1]));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_not_taken_for_the_answer_to_the_same_question() {
    let rig = rig_with_one_late_reply(ms(2800)).await;
    rig.network.add(wavecard::sim::Module::new(A).replying(b"fresh"));
    assert_eq!(rig.client.request(A, [1]).await.unwrap().payload[..], *b"fresh");
    assert_eq!(take_buffered(&mut rig.client.frames())[0].payload, answer(A, &[1]));
    rig.finish().await;
}

/// This is a limit of the protocol: a reply does not name its request.
#[tokio::test(start_paused = true)]
async fn a_reply_later_than_the_guard_passes_for_the_next_unless_the_caller_tests_it() {
    let rig = rig_with_one_late_reply(ms(4500)).await;
    assert_eq!(rig.client.request(A, [2]).await.unwrap().payload, answer(A, &[1]));
    rig.finish().await;

    let rig = rig_with_one_late_reply(ms(4500)).await;
    let tested = rig.client.request(A, [2]).matching(|payload| payload.ends_with(&[2]));
    assert_eq!(tested.await.unwrap().payload, answer(A, &[2]));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_repeated_reply_is_ignored_and_the_next_request_gets_its_own() {
    for (name, behaviour) in Behaviour::variants() {
        for lost_acks in 1..=3 {
            let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
            rig.card.inject(Fault::lose(ToCard, Command::ACK).skip(1).times(lost_acks));
            rig.ask(A, 1).await;
            rig.ask(A, 2).await;
            assert_eq!(take_buffered(&mut rig.client.frames()), [], "{name}");
            assert!(rig.client.stats().repeats > 0, "{name}");
            rig.finish().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_repeated_success_is_not_taken_for_a_write_that_the_card_never_heard() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::IgnoreRequestsAwaitingAck)).await;
    rig.card.inject(Fault::lose(ToCard, Command::ACK));
    rig.client.write(param::PollingGroup, 1).await.unwrap();
    rig.client.write(param::MulticastGroup, Some(2)).await.unwrap();
    assert_eq!(rig.card.parameter(0x16).unwrap()[0], 2);
    assert_eq!(rig.sends_of(Command::REQ_WRITE_RADIO_PARAM), 3);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_repeated_response_is_not_taken_for_a_request_that_the_card_has_acknowledged_since() {
    let rig = Rig::new().await;
    rig.card.inject(Fault::lose(ToCard, Command::ACK));
    assert_eq!(rig.client.read(param::PollingTime).await.unwrap(), secs(1));
    assert_eq!(rig.client.read(param::RadioUserTimeout).await.unwrap(), secs(2));
    sleep(secs(3)).await;

    rig.card.inject(Fault::lose(ToCard, Command::ACK));
    rig.client.write(param::PollingGroup, 1).await.unwrap();
    rig.card.inject(Fault::reject(Command::REQ_WRITE_RADIO_PARAM));
    assert_eq!(
        rig.client.write(param::PollingGroup, 2).await.unwrap_err().kind(),
        ErrorKind::Refused
    );
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_repeated_response_does_not_stand_in_for_one_whose_every_copy_was_lost() {
    let response = Command::RES_READ_RADIO_PARAM;
    for fault in [Fault::lose(ToHost, response), Fault::corrupt(ToHost, response)] {
        let rig = Rig::new().await;
        rig.card.inject(Fault::lose(ToCard, Command::ACK));
        rig.card.inject(fault.skip(2).times(4));
        assert_eq!(rig.client.read(param::PollingTime).await.unwrap(), secs(1));
        rig.client.read(param::RadioUserTimeout).await.unwrap_err();
        assert_eq!(rig.client.read(param::RadioUserTimeout).await.unwrap(), secs(2));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_late_answer_to_an_earlier_probe_does_not_show_that_nothing_more_will_come() {
    let (rig, firmware) = (Rig::new().await, Command::RES_FIRMWARE_VERSION);
    // The card hears the probe that follows a resend three times, and answers each in turn. Most
    // copies of those answers are lost, so they hold up the response to the first read.
    rig.card.inject(Fault::nak(Command::REQ_WRITE_RADIO_PARAM));
    rig.card.inject(Fault::lose(ToHost, Command::ACK).skip(1).times(3));
    rig.card.inject(Fault::lose(ToHost, firmware).times(3));
    rig.card.inject(Fault::lose(ToHost, firmware).skip(4).times(7));
    rig.card.inject(Fault::lose(ToHost, firmware).skip(13).times(3));
    rig.client.write(param::PollingGroup, 1).await.unwrap();
    let slot = rig.client.read(param::PollingTime).await;
    assert_eq!(rig.client.read(param::BroadcastTimeout).await.unwrap(), secs(6));
    assert_eq!(slot.unwrap(), secs(1));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_repeated_transmission_error_is_not_taken_for_the_next_requests() {
    let rig = Rig::new().await;
    rig.card.inject(Fault::reject(Command::REQ_SEND_FRAME));
    rig.card.inject(Fault::lose(ToCard, Command::ACK));
    assert_eq!(rig.client.request(A, [1]).await.unwrap_err().kind(), ErrorKind::Refused);
    rig.ask(B, 2).await;
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_to_an_earlier_process_or_connection_is_not_taken_for_the_next_answer() {
    for by_closing in [true, false] {
        let rig = Rig::with_card(|card| card.behaviour(Switch::LateReplyDelivered)).await;
        rig.network.add(slow(A, ms(3900)));
        drop(rig.client.request(A, [1]).timeout(ms(3000)).await);
        rig.network.add(answering(A));
        let client = if by_closing {
            rig.client.close().await;
            connect(&rig.card, wavecard::Client::builder()).await.unwrap()
        } else {
            rig.card.unplug();
            sleep(ms(1)).await;
            rig.card.plug();
            rig.client.link_up().await.map(|()| rig.client.clone()).unwrap()
        };
        assert_eq!(client.request(A, [2]).await.unwrap().payload, answer(A, &[2]));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn identical_requests_in_a_row_all_succeed_at_any_pace_without_a_resend() {
    for pause in [0, 400, 500, 1500] {
        let rig = Rig::new().await;
        for _ in 0..3 {
            rig.ask(A, 1).await;
            sleep(ms(pause)).await;
        }
        for _ in 0..3 {
            rig.client.write(param::PollingGroup, 1).await.unwrap();
            sleep(ms(pause)).await;
        }
        assert_eq!(
            (rig.client.stats().resends, rig.sends_of(Command::REQ_WRITE_RADIO_PARAM)),
            (0, 3)
        );
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_dropped_at_any_moment_of_any_mode_disturbs_nothing() {
    for mode in 0..8 {
        for dropped_after in [0, 20, 45, 70, 100, 150, 250, 400, 1000, 2500, 5000] {
            let rig = Rig::new().await;
            let (client, far) = (&rig.client, A.via([REPEATERS[0]]).unwrap());
            let call = async {
                match mode {
                    0 => drop(client.request(A, [1]).await),
                    1 => drop(client.request(far, [1]).await),
                    2 => drop(client.message(far, [1]).await),
                    3 => drop(client.poll([A, B], [1]).slot(ms(900)).group(1).await),
                    4 => drop(client.broadcast(Audience::All, [1]).await),
                    5 => drop(client.identify(far).await),
                    6 => drop(client.local_rssi(far).await),
                    _ => drop(client.snapshot().await),
                }
            };
            drop(timeout(ms(dropped_after), call).await);
            // A local request goes first, so that only the clean-up after the dropped call can have
            // cleared the route.
            client.firmware().await.unwrap();
            rig.assert_no_route();
            assert_eq!([0x0A, 0x09].map(|id| rig.card.parameter(id).unwrap()[0]), [10, 0]);
            rig.ask(A, 2).await;
            rig.finish().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_comes_between_a_route_or_a_table_and_its_request() {
    let rig = Rig::new().await;
    let far = meter(3).via(REPEATERS).unwrap();
    rig.network.add(answering(meter(3)).behind(far.route()));
    for _ in 0..2 {
        let (relayed, (), polled) =
            tokio::join!(rig.client.request(far, [1]), rig.ask(A, 2), rig.client.poll([A, B], [3]));
        assert!(relayed.is_ok() && polled.unwrap().iter().all(|outcome| outcome.result.is_ok()));
    }
    let codes: Vec<_> = rig.commands().iter().map(|command| command.code()).collect();
    assert_eq!(codes, [0x40, 0x20, 0x20, 0x40, 0x26].repeat(2));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn nothing_is_sent_while_a_dead_module_takes_the_longest_that_the_settings_allow() {
    for repeaters in 0..=3 {
        let rig =
            Rig::with_card(|card| card.parameter(0x02, [0x10, 0x27]).parameter(0x0C, [255])).await;
        rig.network.add(wavecard::sim::Module::new(meter(3)));
        for module in [DEAD, meter(3)] {
            let (started, target) =
                (Instant::now(), module.via(REPEATERS.into_iter().take(repeaters)).unwrap());
            let (failed, ()) = tokio::join!(rig.client.request(target, [1]), rig.ask(A, 2));
            assert_eq!(failed.unwrap_err().silent_hop(), Some(Hop::Target(module)));
            assert!(started.elapsed() > secs(35));
        }
        assert_eq!(
            (rig.sends_of(Command::REQ_FIRMWARE_VERSION), rig.client.stats().timeouts),
            (0, 0)
        );
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_alarm_between_request_and_reply_is_published_and_the_reply_still_comes() {
    for sender in [B, A] {
        let rig = Rig::new().await;
        rig.network.speaker(sender, CARD).speak_after(secs(1), ALARM);
        let reply = rig.client.request(A, [1]).matching(is_answer).await.unwrap();
        assert_eq!(reply.payload, answer(A, &[1]));
        let alarms = take_buffered(&mut rig.client.frames());
        assert_eq!((alarms.len(), alarms[0].from, &alarms[0].payload[..]), (1, sender, &ALARM[..]));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_from_another_module_or_from_before_the_card_took_the_request_is_no_reply() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::ResponseAfterTransmission)).await;
    rig.network.speaker(A, CARD).speak_after(ms(500), ALARM);
    rig.network.speaker(B, CARD).speak_after(ms(1800), ALARM);
    rig.ask(A, 1).await;
    assert_eq!(take_buffered(&mut rig.client.frames()).len(), 2);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_alarm_in_a_polling_slot_is_published_and_is_no_answer() {
    let rig = Rig::new().await;
    rig.network.add(wavecard::sim::Module::new(A).replying(ALARM));
    let outcomes = rig.client.poll([A, B], [1]).matching(is_answer).await.unwrap();
    assert_eq!(outcomes[0].result.as_ref().unwrap_err().kind(), ErrorKind::Silent);
    assert_eq!(take_buffered(&mut rig.client.frames())[0].payload[..], ALARM);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_unknown_or_short_frame_is_acknowledged_and_counted_and_matches_nothing() {
    let rig = Rig::new().await;
    let strange = [
        (0xEE, &[1][..]),
        (0x30, &A.to_bytes()[..5]),
        (0x31, &[]),
        (0x21, &[]),
        (0x35, &A.to_bytes()),
        (0x36, &[0, 1]),
    ]
    .map(|(code, data)| Frame::new(code, data).unwrap());
    let interfere = async {
        sleep(secs(1)).await;
        strange.iter().for_each(|frame| rig.card.send_frame(frame.clone()));
    };
    tokio::join!(rig.ask(A, 1), interfere);
    assert_eq!(
        (take_buffered(&mut rig.client.strays()), rig.client.stats().strays),
        (strange.to_vec(), 6)
    );
    rig.finish().await;
}
