//! Campaigns through one gateway.

use std::collections::BTreeSet;

use futures::StreamExt;
use futures::stream::FusedStream;
use tokio::time::{Instant, sleep};
use wavecard::campaign::{Assignment, Campaign, Outcome};
use wavecard::sim::{Module, Response, Switch};
use wavecard::{Command, ErrorKind, Target};

use crate::rig::*;

const POLL: Command = Command::REQ_SEND_POLLING;
const SINGLE: Command = Command::REQ_SEND_FRAME;

/// Checks that each target has exactly one outcome, and that each reply is its own.
pub(crate) async fn run(campaign: Campaign, targets: usize) -> Vec<Outcome> {
    let mut outcomes: Vec<Outcome> = campaign.run().collect().await;
    outcomes.sort_by_key(|outcome| outcome.index);
    assert!(outcomes.iter().map(|outcome| outcome.index).eq(0..targets));
    for Outcome { target, result, .. } in &outcomes {
        assert!(result.iter().all(|reply| reply.payload == answer(target.address(), &[1])));
    }
    outcomes
}

pub(crate) fn answered(outcomes: &[Outcome]) -> usize {
    outcomes.iter().filter(|outcome| outcome.result.is_ok()).count()
}

#[tokio::test(start_paused = true)]
async fn direct_targets_are_polled_and_the_rest_and_the_misses_are_asked_singly() {
    let rig = Rig::new().await;
    let far = meter(3).via([REPEATERS[0]]).unwrap();
    rig.network.add(answering(meter(3)).behind(far.route()));
    rig.network.add(slow(B, ms(1200)));
    let mut targets: Vec<Target> = vec![far, DEAD.into(), B.into(), A.into(), A.into()];
    targets.extend(populate(&rig.network, 60).into_iter().map(Target::from));

    let outcomes = run(rig.client.campaign(targets, [1]).attempts(3), 65).await;
    let attempts: Vec<_> = outcomes[..5].iter().map(|outcome| outcome.attempts).collect();
    assert_eq!((answered(&outcomes), attempts), (64, vec![1, 3, 2, 1, 1]));
    assert_eq!(outcomes[1].result.as_ref().unwrap_err().kind(), ErrorKind::Silent);
    assert_eq!((rig.sends_of(POLL), rig.sends_of(SINGLE)), (2, 4));
    assert_eq!(outcomes[0].gateway.as_deref(), Some(rig.client.name()));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_options_shape_the_plan() {
    type Shape = fn(Campaign) -> Campaign;
    let cases: [(u32, Shape, _); 4] = [
        (1, |it| it, (0, 1)),
        (21, |it| it.table_size(10), (2, 1)),
        (5, |it| it.singles_only(true), (0, 5)),
        (0, |it| it, (0, 0)),
    ];
    for (count, shape, sends) in cases {
        let rig = Rig::new().await;
        let outcomes =
            run(shape(rig.client.campaign(populate(&rig.network, count), [1])), count as usize)
                .await;
        assert_eq!(
            (answered(&outcomes), (rig.sends_of(POLL), rig.sends_of(SINGLE))),
            (count as usize, sends)
        );
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_campaign_completes_on_a_card_without_polling_even_with_one_attempt() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::PollingUnsupported)).await;
    let outcomes = run(rig.client.campaign(populate(&rig.network, 90), [1]).attempts(1), 90).await;
    assert!(outcomes.iter().all(|outcome| outcome.result.is_ok() && outcome.attempts == 1));
    assert!(rig.sends_of(POLL) <= 8);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_card_whose_polls_all_end_in_a_transmission_error_is_read_singly_while_attempts_remain() {
    let rig = Rig::with_card(|card| card.behaviour(Switch::PollingRejected)).await;
    let outcomes = run(rig.client.campaign(populate(&rig.network, 90), [1]), 90).await;
    let attempts = outcomes.iter().map(|outcome| outcome.attempts);
    assert!(answered(&outcomes) == 90 && attempts.eq([2; 80].into_iter().chain([1; 10])));
    assert_eq!(rig.sends_of(POLL), 2);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn what_cannot_be_asked_gets_its_reason_and_the_rest_goes_ahead() {
    let rig = Rig::new().await;
    rig.network.add(Module::new(A).responding(|_| Response::frame(answer(A, &[1]))));
    let targets =
        [A.into(), Assignment::from(B.via(REPEATERS).unwrap()), Assignment::pinned(B, "nowhere")];
    let outcomes = run(rig.client.campaign(targets, [0; 140]), 3).await;
    let errors: Vec<_> =
        outcomes[1..].iter().map(|it| it.result.as_ref().unwrap_err().to_string()).collect();
    assert!(
        outcomes[0].result.is_ok()
            && errors[0].contains("limit is 132")
            && errors[1].contains("nowhere")
    );

    let all = || rig.client.campaign([A, B], [1]);
    for campaign in [
        all().attempts(0),
        all().table_size(41),
        all().slot(ms(150)),
        Campaign::new(Vec::<wavecard::Client>::new(), [A, B], [1]),
    ] {
        let outcomes = run(campaign, 2).await;
        assert!(
            outcomes
                .iter()
                .all(|it| it.result.as_ref().unwrap_err().kind() == ErrorKind::InvalidArgument)
        );
    }
    assert_eq!(rig.card.radio_requests(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn campaigns_take_turns_each_with_its_own_slot_and_put_the_cards_back() {
    let rig = Rig::new().await;
    let meters = populate(&rig.network, 30);
    let campaign = |slot| {
        run(rig.client.campaign(meters.clone(), [1]).table_size(10).slot(ms(slot)).group(0), 30)
    };
    let (first, second) = tokio::join!(campaign(800), campaign(900));
    assert_eq!((answered(&first), answered(&second)), (30, 30));
    sleep(secs(1)).await;
    let slots = rig.requests().into_iter().filter_map(|(_, frame)| match frame.data()[..] {
        [0x0A, slot] => Some(slot),
        _ => None,
    });
    assert_eq!(slots.collect::<Vec<_>>(), [8, 10, 9, 10].repeat(3));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_ordinary_request_waits_only_for_the_table_under_way() {
    let rig = Rig::new().await;
    let meters = populate(&rig.network, 200);
    let _campaigns = [1, 2, 3].map(|token| rig.client.campaign(meters.clone(), [token]).run());
    sleep(secs(5)).await;
    rig.ask(A, 9).await;
    assert_eq!(rig.sends_of(POLL), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn dropping_a_campaign_stops_it_after_the_exchange_and_restores_the_card() {
    let rig = Rig::new().await;
    let campaign =
        rig.client.campaign(populate(&rig.network, 200), [1]).slot(ms(900)).group(3).run();
    sleep(secs(5)).await;
    assert_eq!([0x0A, 0x09].map(|id| rig.card.parameter(id).unwrap()[0]), [9, 3]);
    drop(campaign);
    sleep(secs(300)).await;
    assert_eq!([0x0A, 0x09].map(|id| rig.card.parameter(id).unwrap()[0]), [10, 0]);
    assert_eq!(rig.card.radio_requests(), 1);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_slow_consumer_pauses_its_own_campaign_only_and_loses_nothing() {
    let rig = Rig::with(|card| card, wavecard::Client::builder().queue_capacity(1)).await;
    let meters = populate(&rig.network, 400);
    let stalled = rig.client.campaign(meters.clone(), [2]).run();
    assert_eq!(answered(&run(rig.client.campaign(meters, [1]), 400).await), 400);
    assert_eq!(stalled.progress().finished, 80);
    let indexes: BTreeSet<_> =
        stalled.map(|outcome| outcome.result.map(|_| outcome.index).unwrap()).collect().await;
    assert_eq!(indexes.len(), 400);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_estimate_is_close_once_a_table_is_in() {
    let rig = Rig::new().await;
    let meters = populate(&rig.network, 400);
    meters.iter().step_by(20).for_each(|&dead| assert!(rig.network.remove(dead)));
    let mut outcomes = rig.client.campaign(meters, [1]).run();
    assert!((secs(400)..secs(430)).contains(&outcomes.progress().remaining));
    outcomes.next().await;
    let (estimate, started) = (outcomes.progress().remaining, Instant::now());
    while outcomes.next().await.is_some() {}
    assert!(
        estimate.abs_diff(started.elapsed()) < estimate / 20,
        "{estimate:?} for {:?}",
        started.elapsed()
    );
    let end = outcomes.progress();
    assert_eq!((end.total, end.finished, end.answered, end.remaining), (400, 400, 380, secs(0)));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_campaign_rides_out_a_short_outage_and_ends_after_a_long_one() {
    for (outage, expected) in [(10, 100), (100, 40)] {
        let rig = Rig::new().await;
        let cut = async {
            sleep(secs(80)).await;
            rig.card.unplug();
            sleep(secs(outage)).await;
            rig.card.plug();
        };
        let (outcomes, ()) =
            tokio::join!(run(rig.client.campaign(populate(&rig.network, 100), [1]), 100), cut);
        assert_eq!(answered(&outcomes), expected);
        for Outcome { result, attempts, .. } in &outcomes {
            let error = result.as_ref().err();
            assert!(error.is_none_or(|it| it.kind() == ErrorKind::LinkDown
                && it.may_have_transmitted() == (*attempts > 0)));
        }
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_slot_that_outlasts_the_reply_window_holds_for_a_table_of_one_and_for_retries() {
    let rig = Rig::new().await;
    let sensors: Vec<_> = (100..141).map(meter).collect();
    sensors.iter().for_each(|&sensor| rig.network.add(slow(sensor, ms(2500))));
    let mut asked = 0;
    rig.network.add(Module::new(sensors[0]).responding(move |_| {
        asked += 1;
        Response::frame(answer(meter(100), &[1])).after(ms(if asked == 1 { 9000 } else { 2500 }))
    }));
    let outcomes = run(rig.client.campaign(sensors, [1]).slot(secs(4)), 41).await;
    assert_eq!((answered(&outcomes), rig.sends_of(SINGLE)), (41, 0));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn every_stream_gives_none_before_it_counts_as_terminated() {
    async fn check(mut stream: impl FusedStream + Unpin) {
        assert!(!stream.is_terminated());
        while stream.next().await.is_some() {
            assert!(!stream.is_terminated());
        }
        assert!(stream.is_terminated());
    }
    let rig = Rig::new().await;
    check(rig.client.campaign([A, B], [1]).run()).await;
    check(rig.client.campaign([A; 0], [1]).run()).await;
    rig.client.close().await;
    tokio::join!(check(rig.client.frames()), check(rig.client.link_states()));
    rig.finish().await;
}
