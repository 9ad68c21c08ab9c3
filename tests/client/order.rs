//! Who goes first, and the bounds of the queue.

use futures::future::join_all;
use tokio::time::sleep;
use wavecard::{Client, ErrorKind, Priority};

use crate::rig::*;

/// The last byte of each request, in the order of sending.
fn tokens(rig: &Rig) -> Vec<u8> {
    rig.requests().iter().filter_map(|(_, frame)| frame.data().last().copied()).collect()
}

#[tokio::test(start_paused = true)]
async fn answers_go_before_requests_and_requests_before_campaign_steps() {
    let rig = Rig::new().await;
    let priorities = [Priority::Background, Priority::Normal, Priority::Urgent, Priority::Normal];
    join_all((0..).zip(priorities).map(|(token, it)| rig.client.request(A, [token]).priority(it)))
        .await;
    assert_eq!(tokens(&rig), [2, 1, 3, 0]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn nothing_starves() {
    let rig = Rig::new().await;
    let calls = [(Priority::Urgent, 200), (Priority::Normal, 30), (Priority::Background, 1)];
    let calls =
        (0..).zip(calls).flat_map(|(token, (priority, count))| vec![(token, priority); count]);
    join_all(
        calls.map(|(token, priority)| {
            tokio::spawn(rig.client.request(A, [token]).priority(priority))
        }),
    )
    .await;
    let first = |token| tokens(&rig).iter().position(|&sent| sent == token).unwrap();
    assert_eq!((first(1), first(2)), (8, 80));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_full_queue_makes_callers_wait_but_lets_an_answer_in() {
    let rig = Rig::with(|card| card, Client::builder().queue_capacity(2)).await;
    let callers: Vec<_> =
        (0..10).map(|token| tokio::spawn(rig.client.request(A, [token]))).collect();
    sleep(secs(1)).await;
    assert_eq!(rig.client.stats().queue_depth, 2);
    rig.client.message(B, [99]).priority(Priority::Urgent).await.unwrap();
    assert!(join_all(callers).await.into_iter().all(|reply| reply.unwrap().is_ok()));
    assert_eq!(tokens(&rig), [0, 99, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_time_out_says_whether_the_request_went_out_and_a_queued_one_never_does() {
    let rig = Rig::new().await;
    let calls = [1, 2].map(|token| rig.client.request(A, [token]).timeout(secs(1)));
    let errors = join_all(calls).await.into_iter().map(Result::unwrap_err);
    let errors: Vec<_> = errors.map(|error| (error.kind(), error.may_have_transmitted())).collect();
    assert_eq!(errors, [(ErrorKind::TimedOut, true), (ErrorKind::TimedOut, false)]);
    assert_eq!(rig.client.stats().queue_depth, 0);
    sleep(secs(10)).await;
    assert_eq!(tokens(&rig), [1]);
    assert_eq!(take_buffered(&mut rig.client.frames())[0].payload, answer(A, &[1]));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_request_keeps_the_gap_after_the_last_frame() {
    let rig = Rig::with(|card| card, Client::builder().gap(ms(300))).await;
    join_all([rig.client.firmware(), rig.client.firmware()]).await;
    let times: Vec<_> = rig.requests().iter().map(|(time, _)| *time).collect();
    assert!((ms(300)..ms(350)).contains(&(times[1] - times[0])), "{times:?}");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_test_that_panics_fails_its_own_call_alone() {
    let rig = Rig::new().await;
    let failed = rig.client.request(A, [1]).matching(|payload| payload[100] == 0).await;
    assert_eq!(failed.unwrap_err().kind(), ErrorKind::Silent);
    rig.ask(B, 2).await;
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_campaigns_tables_do_not_split_a_run_of_local_requests() {
    let rig = Rig::new().await;
    let _outcomes = rig.client.campaign(populate(&rig.network, 200), [1]).run();
    sleep(secs(1)).await;
    rig.client.snapshot().await.unwrap();
    assert_eq!(rig.sends_of(wavecard::Command::REQ_SEND_POLLING), 1);
    rig.finish().await;
}
