//! Exchanges that are interrupted by a lost link, a dropped call, a closing client or a frozen
//! host.

use futures::{FutureExt, StreamExt};
use tokio::time::{sleep, timeout};
use wavecard::sim::Direction::{ToCard, ToHost};
use wavecard::sim::{Fault, Module, Response, Switch};
use wavecard::{Audience, Client, Command, ErrorKind, param};

use crate::rig::*;
use crate::warnings::{self, LOSS};

#[tokio::test(start_paused = true)]
async fn an_alarm_in_a_slot_is_published_and_is_no_answer_however_the_poll_is_cut_short() {
    for by_closing in [false, true] {
        let rig = Rig::new().await;
        let (meters, mut frames) = (populate(&rig.network, 10), rig.client.frames());
        rig.network.add(Module::new(meters[0]).replying(ALARM));
        let poll = tokio::spawn(rig.client.poll(&meters, [1]).matching(is_answer));
        rig.after(4, Command::RECEIVED_FRAME_POLLING).await;
        sleep(ms(1)).await;
        if by_closing {
            rig.client.close().await
        } else {
            rig.card.unplug()
        }
        let outcomes = poll.await.unwrap().unwrap();
        assert_eq!(outcomes[0].result.as_ref().unwrap_err().kind(), ErrorKind::Silent);
        assert!(outcomes[1..4].iter().all(|outcome| outcome.result.is_ok()));
        let alarms: Vec<_> =
            take_buffered(&mut frames).into_iter().map(|frame| frame.payload).collect();
        assert_eq!(alarms, [&ALARM[..]]);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_task_that_keeps_asking_dead_modules_does_not_starve_a_table_that_holds_them() {
    let (rig, dead) = (Rig::new().await, [DEAD, meter(0xDEAE)]);
    let client = rig.client.clone();
    let busy = tokio::spawn(async move {
        for module in dead.into_iter().cycle() {
            client.request(module, [1]).await.unwrap_err();
        }
    });
    sleep(secs(1)).await;
    let targets = dead.into_iter().chain(populate(&rig.network, 98));
    let outcomes = rig.client.campaign(targets, [2]).run().count();
    assert_eq!(timeout(secs(600), outcomes).await, Ok(100));
    busy.abort();
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_has_come_for_a_call_that_is_then_dropped_is_published() {
    let rig = Rig::new().await;
    rig.network.add(Module::new(B).responding(|_| Response::multiframe([[1], [2]])));
    for module in [A, B] {
        let mut call = rig.client.request(module, [1]);
        assert!((&mut call).now_or_never().is_none());
        sleep(secs(5)).await;
    }
    let published = take_buffered(&mut rig.client.frames());
    assert!(published.iter().map(|frame| &frame.payload).eq([&answer(A, &[1])]), "{published:?}");
    assert_eq!(take_buffered(&mut rig.client.strays()).len(), 2);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_reply_for_a_call_that_is_dropped_after_closing_is_named_in_a_warning() {
    let rig = Rig::new().await;
    warnings::collect();
    let mut call = rig.client.request(A, [1]);
    assert!((&mut call).now_or_never().is_none());
    rig.finish().await;
    drop(call);
    let reply = wavecard::hex::display(&answer(A, &[1])).to_string();
    assert!(matches!(&warnings::take(LOSS)[..], [line] if line.contains(&reply)));
}

async fn lose_the_link_while_settings_are_borrowed(client: &Client, card: &wavecard::sim::Card) {
    warnings::collect();
    let poll = tokio::spawn(client.poll([A, B], [1]).slot(ms(900)).group(3));
    sleep(secs(1)).await;
    card.unplug();
    poll.await.unwrap().unwrap();
}

#[track_caller]
fn assert_old_values_are_named() {
    let warnings = warnings::take(LOSS);
    let names = |line: &String| line.contains("POLLING_TIME = 1s") && line.contains("NUMBER = 0");
    assert!(warnings.iter().any(names), "{warnings:?}");
}

#[tokio::test(start_paused = true)]
async fn settings_that_closing_cannot_put_back_are_named_with_their_old_values() {
    let rig = Rig::new().await;
    lose_the_link_while_settings_are_borrowed(&rig.client, &rig.card).await;
    rig.finish().await;
    assert_old_values_are_named();
}

#[tokio::test(start_paused = true)]
async fn settings_that_stay_on_a_card_that_has_been_swapped_are_named_too() {
    let network = network();
    let cards = [CARD, meter(9)].map(|address| network.card(address).start());
    let mut ports = cards.clone().into_iter();
    let connect = move || std::future::ready(ports.next().unwrap().connect());
    let client = Client::builder().connect_with(connect).await.unwrap();
    lose_the_link_while_settings_are_borrowed(&client, &cards[0]).await;
    client.link_up().await.unwrap();
    assert_old_values_are_named();
    cards.iter().for_each(|card| card.assert_no_breach());
}

#[tokio::test(start_paused = true)]
async fn a_borrowed_setting_is_never_shown_as_the_cards_own() {
    let rig = Rig::new().await;
    let own = rig.client.card();
    lose_the_link_while_settings_are_borrowed(&rig.client, &rig.card).await;
    rig.card.plug();
    for _ in 0..100 {
        assert_eq!(rig.client.card(), own);
        sleep(ms(100)).await;
    }
    assert_eq!([0x0A, 0x09].map(|id| rig.card.parameter(id).unwrap()[0]), [10, 0]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn closing_after_an_unanswered_broadcast_begins_nothing() {
    let rig = Rig::new().await;
    assert_eq!(rig.client.broadcast(Audience::Group(9), [1]).await.unwrap().replies, []);
    rig.client.close().await;
    sleep(secs(5)).await;
    assert_eq!((rig.sends_of(Command::REQ_READ_RADIO_PARAM), rig.abandoned()), (0, vec![]));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn closing_acknowledges_the_answer_to_whatever_it_has_just_sent() {
    use Command as C;
    for sent in [C::REQ_READ_RADIO_PARAM, C::REQ_WRITE_RADIO_PARAM, C::REQ_SEND_FRAME] {
        for delay in [0, 5, 15, 20] {
            let rig = Rig::new().await;
            let (client, written) = (rig.client.clone(), rig.after(1, sent));
            tokio::spawn(async move {
                client.read(param::PollingTime).await?;
                client.request(A.via([REPEATERS[0]])?, [1]).await
            });
            written.await;
            sleep(ms(delay)).await;
            rig.client.close().await;
            sleep(secs(10)).await;
            // `close` does not wait for the radio.
            let mut unacknowledged = rig.abandoned();
            unacknowledged.retain(|frame| frame.command() != C::RECEIVED_FRAME_RELAYED);
            assert_eq!(unacknowledged, [], "{delay} ms after {sent}");
            rig.assert_no_route();
            rig.finish().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn closing_does_not_take_a_repeated_success_for_that_of_putting_a_setting_back() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::IgnoreRequestsAwaitingAck)).await;
    rig.card.inject(Fault::lose(ToHost, Command::RES_WRITE_RADIO_PARAM));
    let written = rig.after(1, Command::REQ_WRITE_RADIO_PARAM);
    tokio::spawn(rig.client.poll([A, B], [1]).slot(ms(900)));
    written.await;
    rig.client.close().await;
    assert_eq!(rig.card.parameter(0x0A).unwrap()[0], 10);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_host_that_was_frozen_reads_the_port_before_it_resends() {
    for (frozen_for, lag) in [(549, None), (6000, None), (1000, Some(1)), (100_000, Some(300))] {
        let rig = Rig::new().await;
        let freeze = async {
            rig.after(1, Command::REQ_SEND_FRAME).await;
            rig.freezer.freeze(ms(frozen_for), lag.map(ms)).await;
        };
        tokio::join!(biased; freeze, rig.ask(A, 1));
        sleep(secs(10)).await;
        assert_eq!((rig.client.stats().resends, rig.card.radio_requests()), (0, 1));
        assert_eq!(take_buffered(&mut rig.client.frames()), []);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_host_that_is_frozen_as_it_closes_still_delivers_what_came_meanwhile() {
    let rig = Rig::new().await;
    let mut frames = rig.client.frames();
    // Let start-up's timers expire, because a late timer would reveal the freeze to the client.
    sleep(secs(10)).await;
    rig.network.speak(A, rig.card.address(), ALARM);
    tokio::join!(biased; rig.client.close(), rig.freezer.freeze(secs(5), Some(ms(100))));
    assert_eq!(take_buffered(&mut frames)[0].payload, ALARM[..]);
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_that_waits_on_a_quiet_line_is_not_taken_for_a_freeze() {
    let rig = Rig::new().await;
    tokio::spawn(rig.client.request(DEAD, [1]));
    sleep(secs(3)).await;
    let started = tokio::time::Instant::now();
    rig.client.shutdown(secs(1)).await.unwrap_err();
    assert!(started.elapsed() < ms(1100), "{:?}", started.elapsed());
}

#[tokio::test(start_paused = true)]
async fn a_repeat_that_waited_in_the_port_of_a_frozen_host_is_not_the_next_answer() {
    for frozen_for in [2100, 6000] {
        let rig = Rig::new().await;
        rig.card.inject(Fault::lose(ToCard, Command::ACK));
        assert_eq!(rig.client.read(param::PollingTime).await.unwrap(), secs(1));
        let freeze = async {
            sleep(ms(100)).await;
            rig.freezer.freeze(ms(frozen_for), None).await;
        };
        let (read, ()) = tokio::join!(rig.client.read(param::RadioUserTimeout), freeze);
        assert_eq!(read.unwrap(), secs(2));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_transmission_error_costs_an_attempt_and_says_that_the_poll_may_have_gone_out() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::PollingRejected)).await;
    let outcomes: Vec<_> = rig.client.campaign([A, B], [1]).attempts(1).run().collect().await;
    for outcome in outcomes {
        let error = outcome.result.unwrap_err();
        assert_eq!((error.kind(), outcome.attempts), (ErrorKind::Refused, 1));
        assert!(error.may_have_transmitted() && error.to_string().contains("may have gone out"));
    }
    assert_eq!(rig.sends_of(Command::REQ_SEND_POLLING), 1);
    assert_eq!(rig.sends_of(Command::REQ_SEND_FRAME), 0);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_time_that_the_error_gives_for_a_deaf_card_outlasts_the_slowest_full_table() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::SlotAfterTransmission)).await;
    let meters = populate(&rig.network, 40);
    let abandon_a_poll = async |client: Client| {
        drop(timeout(ms(500), client.poll(&meters, [1])).await);
        client.close().await;
    };
    abandon_a_poll(rig.client.clone()).await;
    let error = connect(&rig.card, Client::builder()).await.unwrap_err().to_string();
    let stated = error.split(' ').rev().find_map(|word| word.parse().ok()).unwrap();
    sleep(secs(300)).await;

    abandon_a_poll(connect(&rig.card, Client::builder()).await.unwrap()).await;
    connect(&rig.card, Client::builder().startup_timeout(secs(stated))).await.unwrap();
    rig.finish().await;
}
