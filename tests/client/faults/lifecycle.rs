//! Opening a card that an earlier process left busy, subscribers that stop reading, and closing.

use futures::StreamExt;
use futures::future::join_all;
use tokio::time::{Instant, sleep};
use wavecard::sim::{Behaviour, Switch};
use wavecard::{Client, Command, ErrorKind, Frame, Lagged, LinkState};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn start_up_gets_through_what_an_earlier_process_left_and_keeps_the_alarm() {
    for (name, behaviour) in Behaviour::variants() {
        let network = network();
        let card = network.card(CARD).behaviour(behaviour).start();
        card.banner([0xFF, 0x02, 0x20, 0x30, 0x05]);
        card.deaf_for(secs(7));
        card.send_frame(Frame::new(Command::RES_READ_RADIO_PARAM, [0, 9, 9, 9, 9, 9, 9]).unwrap());
        network.speak(A, CARD, ALARM);
        for module in 0..20 {
            let report = [&[0], &meter(module).to_bytes()[..], &[0x81]].concat();
            card.send_frame(Frame::new(Command::RECEIVED_FRAME_POLLING, report).unwrap());
        }
        let client = connect(&card, Client::builder()).await.expect(name);
        assert_eq!(client.card().address, CARD, "{name}");
        assert_eq!(take_buffered(&mut client.frames())[0].payload[..], ALARM, "{name}");
        let outcome = client.poll([A, B], [1]).await.unwrap().remove(0);
        assert_eq!(
            outcome.result.map(|it| it.payload.to_vec()).ok(),
            (!matches!(name, "PollingUnsupported" | "PollingRejected")).then(|| answer(A, &[1]))
        );
        client.close().await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_open_fails_with_its_cause_and_is_not_retried() {
    let card = network().card(CARD).start();
    card.mute(true);
    let started = Instant::now();
    assert_eq!(connect(&card, Client::builder()).await.unwrap_err().kind(), ErrorKind::Mute);
    assert!(started.elapsed() < secs(15));
    card.unplug();
    let started = Instant::now();
    assert_eq!(connect(&card, Client::builder()).await.unwrap_err().kind(), ErrorKind::LinkDown);
    assert_eq!(started.elapsed(), secs(0));
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_frozen_subscriber_learns_what_it_missed_and_holds_up_nobody() {
    let rig = Rig::with(|card| card, Client::builder().channel_capacity(8)).await;
    let (mut frozen, mut awake) = (rig.client.frames(), rig.client.frames());
    for number in 0..20 {
        rig.network.speak(A, CARD, [0x40, number]);
        assert_eq!(awake.next().await.unwrap().unwrap().payload[1], number);
    }
    assert_eq!(frozen.next().await, Some(Err(Lagged(12))));
    assert!(take_buffered(&mut frozen).iter().map(|frame| frame.payload[1]).eq(12..20));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_polling_reports_does_not_push_out_an_alarm() {
    let rig = Rig::with(|card| card, Client::builder().channel_capacity(2)).await;
    rig.network.speak(A, CARD, ALARM);
    rig.client.poll(populate(&rig.network, 40), [1]).await.unwrap();
    assert_eq!(take_buffered(&mut rig.client.frames()).len(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn closing_or_dropping_fails_a_full_queue_at_once_and_frees_the_port() {
    for by_dropping in [false, true] {
        let Rig { card, client, .. } =
            Rig::with(|card| card, Client::builder().queue_capacity(4)).await;
        let (frames, states) = (client.frames(), client.link_states());
        card.mute(true);
        let callers: Vec<_> = (0..20).map(|_| tokio::spawn(client.request(A, [1]))).collect();
        sleep(secs(1)).await;
        let started = Instant::now();
        if by_dropping {
            drop(client)
        } else {
            client.close().await
        }
        let errors: Vec<_> =
            join_all(callers).await.into_iter().map(|it| it.unwrap().unwrap_err()).collect();
        assert!(errors.iter().all(|error| error.kind() == ErrorKind::Closed));
        assert_eq!(errors.iter().filter(|error| error.may_have_transmitted()).count(), 1);
        assert!(matches!(states.collect::<Vec<_>>().await[..], [.., LinkState::Closed]));
        assert_eq!((frames.count().await, started.elapsed()), (0, secs(0)));
        card.mute(false);
        connect(&card, Client::builder()).await.unwrap().close().await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn the_last_frame_before_closing_is_acknowledged() {
    let rig = Rig::new().await;
    rig.ask(A, 1).await;
    rig.client.close().await;
    assert_eq!(rig.client.firmware().await.unwrap_err().kind(), ErrorKind::Closed);
    assert_eq!(rig.client.link_up().await.unwrap_err().kind(), ErrorKind::Closed);
    sleep(secs(3)).await;
    let sent = |event: &&wavecard::sim::Event| matches!(event.kind(), wavecard::sim::EventKind::Sent(it) if it.command() == Command::RECEIVED_FRAME);
    assert_eq!(rig.card.history().iter().filter(sent).count(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn closing_at_any_moment_leaves_no_route_and_no_borrowed_setting() {
    for closed_after in (0..400).step_by(15) {
        let rig = Rig::with_card(|card| card.behaviour(Switch::NoNak)).await;
        let relayed = rig.client.request(A.via(REPEATERS).unwrap(), [1]);
        let polled = rig.client.poll([A, B], [1]).slot(ms(900));
        let close = async {
            sleep(ms(closed_after / 2 * 2)).await;
            rig.client.close().await;
        };
        match closed_after % 2 {
            0 => drop(tokio::join!(relayed, close)),
            _ => drop(tokio::join!(polled, close)),
        }
        sleep(secs(10)).await;
        rig.assert_no_route();
        assert_eq!(rig.card.parameter(0x0A).unwrap()[0], 10);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_port_that_accepts_no_bytes_times_out_and_close_still_returns() {
    let rig = Rig::new().await;
    rig.card.block_writes(true);
    let started = Instant::now();
    let error = rig.client.request(A, [1]).await.unwrap_err();
    assert!(
        error.kind() == ErrorKind::LinkDown && error.to_string().contains("accepts no bytes"),
        "{error}"
    );
    sleep(secs(1)).await;
    rig.client.close().await;
    assert!(started.elapsed() < secs(5));
    rig.card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_poll_that_closing_waits_for_keeps_its_results_and_the_queue_fails_at_once() {
    let rig = Rig::new().await;
    let poll = tokio::spawn(rig.client.poll([A, B], [1]).slot(ms(900)));
    sleep(secs(1)).await;
    let queued = async {
        let error =
            tokio::time::timeout(ms(1), rig.client.request(A, [2])).await.unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Closed);
    };
    tokio::join!(queued, rig.client.close());
    for outcome in poll.await.unwrap().unwrap() {
        assert_eq!(outcome.result.unwrap().payload, answer(outcome.address, &[1]));
    }
    assert_eq!(rig.card.parameter(0x0A).unwrap()[0], 10);
    rig.finish().await;
}
