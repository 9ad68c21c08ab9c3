//! Ports that vanish and come back, and cards that are swapped or reset.

use std::future::ready;
use std::sync::{Arc, Mutex};

use futures::{FutureExt, StreamExt};
use tokio::time::{Instant, sleep};
use wavecard::sim::Switch;
use wavecard::{Client, ErrorKind, LinkState};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_port_that_vanishes_fails_callers_at_once_and_nothing_is_replayed() {
    let rig = Rig::new().await;
    let mut states = rig.client.link_states();
    assert!(states.next().await.unwrap().is_up());
    let calls = [1, 2].map(|token| tokio::spawn(rig.client.request(A, [token])));
    sleep(secs(1)).await;
    rig.card.unplug();
    let unplugged = Instant::now();
    for (call, was_sent) in calls.into_iter().zip([true, false]) {
        let error = call.await.unwrap().unwrap_err();
        assert_eq!((error.kind(), error.may_have_transmitted()), (ErrorKind::LinkDown, was_sent));
    }
    assert_eq!(rig.client.firmware().await.unwrap_err().kind(), ErrorKind::LinkDown);
    assert_eq!(unplugged.elapsed(), secs(0));

    assert!(matches!(states.next().await, Some(LinkState::Down(_))));
    sleep(secs(600)).await;
    assert!(states.next().now_or_never().is_none(), "failed attempts change no state");
    rig.card.plug();
    assert!(states.next().await.unwrap().is_up());
    assert_eq!((rig.card.radio_requests(), rig.client.stats().reconnections), (1, 1));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn reopening_backs_off_up_to_its_cap() {
    let card = network().card(CARD).start();
    let (attempts, port) = (Arc::new(Mutex::new(Vec::new())), card.clone());
    let record = Arc::clone(&attempts);
    let connect = move || {
        record.lock().unwrap().push(Instant::now());
        ready(port.connect())
    };
    let _client = Client::builder().connect_with(connect).await.unwrap();
    card.unplug();
    sleep(secs(20)).await;
    let attempts = attempts.lock().unwrap();
    let pauses: Vec<_> =
        attempts[1..].windows(2).map(|pair| (pair[1] - pair[0]).as_millis()).collect();
    assert_eq!(pauses, [500, 1000, 2000, 4000, 5000, 5000]);
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn another_card_behind_the_same_port_is_started_up_and_subscriptions_go_on() {
    let network = network();
    let (old, new) =
        (network.card(CARD).start(), network.card(meter(9)).parameter(0x0C, [50]).start());
    let mut cards = [old.clone(), new.clone()].into_iter();
    let client = Client::builder()
        .connect_with(move || ready(cards.next().unwrap().connect()))
        .await
        .unwrap();
    let mut frames = client.frames();
    old.unplug();
    sleep(ms(1)).await;
    client.link_up().await.unwrap();
    assert_eq!((client.card().address, client.card().timing.reply_window), (meter(9), secs(5)));
    assert_eq!(new.parameter(0x0E).unwrap()[0], 3);
    network.speak(A, meter(9), ALARM);
    assert_eq!(frames.next().await.unwrap().unwrap().from, A);
    client.close().await;
    [old, new].iter().for_each(|card| card.assert_no_breach());
}

#[tokio::test(start_paused = true)]
async fn a_setting_borrowed_when_the_link_broke_is_put_back_after_it() {
    let rig = Rig::new().await;
    let poll = tokio::spawn(rig.client.poll([A, B], [1]).slot(ms(900)));
    sleep(secs(1)).await;
    rig.card.unplug();
    assert!(poll.await.unwrap().unwrap().iter().all(|outcome| outcome.result.is_err()));
    rig.card.plug();
    rig.client.link_up().await.unwrap();
    assert_eq!(
        (rig.card.parameter(0x0A).unwrap()[0], rig.client.card().timing.polling_slot),
        (10, secs(1))
    );
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_idle_probe_notices_a_mute_peer_and_the_link_is_restored() {
    for can_reopen in [true, false] {
        let card = network().card(CARD).start();
        let client = match can_reopen {
            true => connect(&card, Client::builder()).await.unwrap(),
            false => Client::builder().attach(card.connect().unwrap()).await.unwrap(),
        };
        card.mute(true);
        sleep(secs(40)).await;
        assert!(
            matches!(client.link_state(), LinkState::Down(why) if why.kind() == ErrorKind::Mute)
        );
        sleep(secs(100)).await;
        card.mute(false);
        client.link_up().await.unwrap();
        assert_eq!(client.request(A, [1]).await.unwrap().payload, answer(A, &[1]));
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn a_reset_is_noticed_when_idle_or_by_a_missing_marker_and_the_settings_are_restored() {
    for idle_probe in [Some(secs(30)), None] {
        let client = Client::builder().idle_probe(idle_probe);
        let rig = Rig::with(|card| card.behaviour(Switch::ResetRestoresParameters), client).await;
        rig.card.reset();
        sleep(secs(35)).await;
        if idle_probe.is_none() {
            assert_eq!(rig.commands(), [], "with the probe off, an idle client says nothing");
            assert_eq!(rig.client.request(DEAD, [1]).await.unwrap_err().kind(), ErrorKind::Silent);
            sleep(secs(5)).await;
        }
        assert_eq!([0x0E, 0x06].map(|id| rig.card.parameter(id).unwrap()[0]), [3, 1]);
        assert_eq!(rig.client.stats().reconnections, 1);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_card_that_dies_in_mid_exchange_is_given_up_within_the_stated_bound() {
    for (target, bound) in [(A.into(), 82), (A.via([REPEATERS[0]]).unwrap(), 31)] {
        let (rig, started) = (Rig::new().await, Instant::now());
        let call = tokio::spawn(rig.client.request(target, [1]));
        sleep(secs(1)).await;
        rig.card.mute(true);
        let error = call.await.unwrap().unwrap_err();
        assert_eq!((error.kind(), error.may_have_transmitted()), (ErrorKind::Mute, true));
        assert!(started.elapsed() < secs(bound), "{:?}", started.elapsed());
        sleep(secs(5)).await;
        assert!(!rig.client.link_state().is_up());
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_client_on_a_single_stream_closes_when_the_stream_ends() {
    let card = network().card(CARD).start();
    let client =
        Client::builder().attach(tokio::io::BufStream::new(card.connect().unwrap())).await.unwrap();
    card.unplug();
    assert_eq!(client.frames().count().await, 0);
    assert!(matches!(client.link_state(), LinkState::Closed));
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_client_that_may_start_without_its_card_is_down_until_the_card_appears() {
    for (is_unplugged, reason) in [(true, ErrorKind::LinkDown), (false, ErrorKind::Mute)] {
        let network = network();
        let card = network.card(CARD).start();
        if is_unplugged {
            card.unplug()
        } else {
            card.mute(true)
        }
        let client = connect(&card, Client::builder().allow_absent(true)).await.unwrap();
        assert!(matches!(client.link_state(), LinkState::Down(why) if why.kind() == reason));
        let error = client.request(A, [1]).await.unwrap_err();
        assert_eq!((error.kind(), error.may_have_transmitted()), (ErrorKind::LinkDown, false));

        sleep(secs(600)).await;
        card.plug();
        card.mute(false);
        client.link_up().await.unwrap();
        assert_eq!(client.request(A, [1]).await.unwrap().payload, answer(A, &[1]));
        assert_eq!((client.card().address, client.stats().reconnections), (CARD, 0));
        client.close().await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn allowing_an_absent_port_still_starts_up_a_present_one_and_refuses_a_mistyped_one() {
    let builder = Client::builder().allow_absent(true);
    let rig = Rig::with(|card| card, builder.clone()).await;
    assert!(rig.client.link_state().is_up() && rig.client.card().address == CARD);
    assert_eq!(builder.open("udp://x:1").await.unwrap_err().kind(), ErrorKind::InvalidArgument);
    rig.finish().await;
}
