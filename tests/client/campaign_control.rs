//! What a service asks of a campaign: payloads, a stop, a deadline, a priority and times.

use std::time::SystemTime;

use futures::StreamExt;
use tokio::time::{Instant, sleep};
use wavecard::campaign::{Campaign, Effort, Memory, Outcome};
use wavecard::{Command, ErrorKind, Priority};

use crate::campaigns::{answered, run};
use crate::rig::*;

fn assert_the_rest_were_not_asked(outcomes: &[Outcome]) {
    for outcome in outcomes {
        let Err(error) = &outcome.result else { continue };
        assert_eq!((error.kind(), error.may_have_transmitted()), (ErrorKind::Stopped, false));
        assert_eq!(
            (outcome.attempts, outcome.effort, outcome.contact.silent_runs),
            (0, Effort::CutShort, 0)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn each_target_gets_its_own_payload_and_equal_ones_share_a_table() {
    let rig = Rig::new().await;
    let targets = populate(&rig.network, 30).into_iter().zip([[1], [2], [3]].into_iter().cycle());
    let outcomes: Vec<_> = Campaign::with_payloads([&rig.client], targets).run().collect().await;
    for Outcome { index, target, result, .. } in &outcomes {
        assert_eq!(
            result.as_ref().unwrap().payload,
            answer(target.address(), &[*index as u8 % 3 + 1])
        );
    }
    assert_eq!((outcomes.len(), rig.card.radio_requests()), (30, 3));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_stop_keeps_the_table_under_way_and_gives_the_rest_their_outcomes() {
    let rig = Rig::new().await;
    let stream = rig.client.campaign(populate(&rig.network, 100), [1]).run();
    sleep(secs(10)).await;
    stream.stop();
    let outcomes: Vec<_> = stream.collect().await;
    assert_eq!((outcomes.len(), answered(&outcomes), rig.card.radio_requests()), (100, 40, 1));
    assert_the_rest_were_not_asked(&outcomes);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_stop_withdraws_a_table_that_still_waits_for_the_card() {
    let rig = Rig::new().await;
    let meters = populate(&rig.network, 40);
    let _busy = rig.client.campaign(meters.clone(), [2]).run();
    sleep(secs(1)).await;
    let (stream, stopped) = (rig.client.campaign(meters, [1]).run(), Instant::now() + secs(1));
    sleep(secs(1)).await;
    stream.stop();
    let outcomes: Vec<_> = stream.collect().await;
    assert_eq!((outcomes.len(), answered(&outcomes), Instant::now()), (40, 0, stopped));
    assert_the_rest_were_not_asked(&outcomes);
    sleep(secs(120)).await;
    assert_eq!(rig.card.radio_requests(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_last_table_is_shortened_to_end_by_the_deadline() {
    for (seconds, expected) in [(0, 0..=0), (60, 53..=57), (600, 100..=100)] {
        let (rig, limit) = (Rig::new().await, secs(seconds));
        let (meters, started) = (populate(&rig.network, 100), Instant::now());
        let outcomes = run(rig.client.campaign(meters, [1]).deadline(started + limit), 100).await;
        assert!(expected.contains(&answered(&outcomes)), "{}", answered(&outcomes));
        assert!(started.elapsed() <= limit + secs(3), "{:?}", started.elapsed());
        assert_the_rest_were_not_asked(&outcomes);
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_idle_campaign_waits_until_another_has_finished() {
    let rig = Rig::new().await;
    let meters = populate(&rig.network, 100);
    let first = rig.client.campaign(meters.clone(), [1]).table_size(5).run();
    sleep(secs(1)).await;
    let idle = rig.client.campaign(meters, [2]).table_size(5).priority(Priority::Idle).run();
    assert_eq!((first.count().await, idle.progress().finished), (100, 0));
    assert_eq!(answered(&idle.collect::<Vec<_>>().await), 100);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_outcome_has_the_time_at_which_it_came_not_that_at_which_it_was_taken() {
    let (rig, before) = (Rig::new().await, SystemTime::now());
    let mut stream = rig.client.campaign([A], [1]).run();
    sleep(secs(60)).await;
    let after = SystemTime::now();
    assert!((before..=after).contains(&stream.next().await.unwrap().time));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_long_silent_target_costs_one_slot_or_one_request_behind_repeaters() {
    let (rig, mut memory) = (Rig::new().await, Memory::new());
    let far = meter(0xDEAE).via([REPEATERS[0]]).unwrap();
    let campaign = rig.client.campaign([A.into(), B.into(), DEAD.into(), far], [1]).attempts(3);
    let sends = || [Command::REQ_SEND_POLLING, Command::REQ_SEND_FRAME].map(|it| rig.sends_of(it));
    for _ in 0..2 {
        let outcomes = run(campaign.clone().memory(&memory), 4).await;
        outcomes.iter().for_each(|outcome| outcome.remember_in(&mut memory));
    }
    let [polls, singles] = sends();
    let outcomes = run(campaign.memory(&memory), 4).await;
    assert!(outcomes[2..].iter().all(|it| (it.effort, it.attempts) == (Effort::Cheap, 1)));
    assert_eq!(sends(), [polls + 1, singles + 1]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_long_list_that_ends_early_makes_its_outcomes_only_as_they_are_taken() {
    for is_closed in [false, true] {
        let rig = Rig::new().await;
        let mut stream = rig.client.campaign((0..10_000).map(meter), [1]).run();
        sleep(secs(1)).await;
        match is_closed {
            true => rig.client.close().await,
            false => stream.stop(),
        }
        sleep(secs(100)).await;
        assert!(stream.progress().finished < 1000, "{:?}", stream.progress());
        assert_eq!((stream.by_ref().count().await, stream.progress().finished), (10_000, 10_000));
    }
}
