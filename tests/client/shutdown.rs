//! The graceful shutdown.

use futures::StreamExt;
use tokio::time::{Instant, sleep};
use wavecard::sim::Behaviour;
use wavecard::{Client, ErrorKind, LinkState};

use crate::rig::*;
use crate::warnings::{self, LOSS};

#[tokio::test(start_paused = true)]
async fn a_shutdown_in_a_full_table_delivers_its_results_and_the_next_process_starts_at_once() {
    for (name, behaviour) in Behaviour::variants().filter(|(name, _)| !name.starts_with("Polling"))
    {
        let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
        let outcomes = rig.client.campaign(populate(&rig.network, 100), [1]).run();
        sleep(secs(5)).await;
        rig.client.shutdown(secs(60)).await.expect(name);
        let errors: Vec<_> = outcomes.map(|it| it.result.err()).collect().await;
        assert!(errors[..40].iter().all(Option::is_none) && errors.len() == 100, "{name}");
        for error in errors[40..].iter().map(|error| error.as_ref().unwrap()) {
            assert_eq!((error.kind(), error.may_have_transmitted()), (ErrorKind::Closed, false));
        }

        let next = connect(&rig.card, Client::builder().startup_timeout(ms(0))).await.expect(name);
        assert_eq!(
            (next.stats().strays, take_buffered(&mut next.poll_reports())),
            (0, vec![]),
            "{name}"
        );
        assert_eq!(rig.abandoned(), []);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_takes_no_new_work_and_fails_the_queue_at_once() {
    let rig = Rig::new().await;
    let [running, queued] = [A, B].map(|module| tokio::spawn(rig.client.request(module, [1])));
    sleep(secs(1)).await;
    let refused = async {
        let started = Instant::now();
        assert_eq!(queued.await.unwrap().unwrap_err().kind(), ErrorKind::Closed);
        assert_eq!(rig.client.firmware().await.unwrap_err().kind(), ErrorKind::Closed);
        assert_eq!(started.elapsed(), secs(0));
    };
    tokio::join!(rig.client.shutdown(secs(60)), refused).0.unwrap();
    assert_eq!(running.await.unwrap().unwrap().payload, answer(A, &[1]));
    assert!(matches!(rig.client.link_state(), LinkState::Closed));
    assert_eq!(rig.card.radio_requests(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_at_any_moment_leaves_no_route_no_borrowed_setting_and_no_frame() {
    for delay in (0..600).step_by(7) {
        let rig = Rig::new().await;
        match delay % 2 {
            0 => drop(tokio::spawn(rig.client.identify(A.via(REPEATERS).unwrap()))),
            _ => drop(tokio::spawn(rig.client.poll([A, B], [1]).slot(ms(900)).group(3))),
        }
        sleep(ms(delay)).await;
        rig.client.shutdown(secs(60)).await.unwrap();
        sleep(secs(20)).await;
        rig.assert_no_route();
        assert_eq!([0x0A, 0x09].map(|id| rig.card.parameter(id).unwrap()[0]), [10, 0]);
        assert_eq!(rig.abandoned(), [], "after {delay} ms");
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_keeps_its_limit_and_says_what_it_has_left_undone() {
    let rig = Rig::new().await;
    warnings::collect();
    let poll = tokio::spawn(rig.client.poll(populate(&rig.network, 40), [1]).slot(ms(900)));
    sleep(secs(1)).await;
    let started = Instant::now();
    let error = rig.client.shutdown(secs(5)).await.unwrap_err();
    assert!((secs(5)..secs(9)).contains(&started.elapsed()), "{:?}", started.elapsed());
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    for text in [&error.to_string(), &warnings::take(LOSS)[0]] {
        assert!(text.contains("POLLING_TIME = 1s"), "{text}");
    }
    let error = poll.await.unwrap().unwrap().remove(0).result.unwrap_err();
    assert_eq!((error.kind(), error.may_have_transmitted()), (ErrorKind::Closed, true));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_with_the_link_down_returns_at_once_and_fails_only_if_settings_are_owed() {
    for slot in [secs(1), secs(2)] {
        let rig = Rig::new().await;
        let poll = tokio::spawn(rig.client.poll([A, B], [1]).slot(slot));
        sleep(secs(1)).await;
        rig.card.unplug();
        poll.await.unwrap().unwrap();
        let started = Instant::now();
        let failure = rig.client.shutdown(secs(60)).await.err().map(|error| error.kind());
        assert_eq!(failure, (slot == secs(2)).then_some(ErrorKind::LinkDown));
        assert_eq!(started.elapsed(), secs(0));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn closing_cuts_a_shutdown_short() {
    let rig = Rig::new().await;
    tokio::spawn(rig.client.poll(populate(&rig.network, 40), [1]));
    sleep(secs(1)).await;
    let started = Instant::now();
    let close = async {
        sleep(secs(2)).await;
        rig.client.close().await;
    };
    tokio::join!(rig.client.shutdown(std::time::Duration::MAX), close).0.unwrap_err();
    assert_eq!(started.elapsed(), secs(2));
    rig.finish().await;
}
