//! Each mode from end to end.

use futures::StreamExt;
use futures::future::join_all;
use tokio::time::{Instant, sleep};
use wavecard::sim::{Behaviour, Module, Response, Switch};
use wavecard::{Audience, Client, Command, ErrorKind, Hop, ModuleType, Route};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_hundred_callers_two_polls_and_a_stream_of_alarms_share_one_client() {
    let rig = Rig::new().await;
    let meters = populate(&rig.network, 100);
    let mut frames = rig.client.frames();
    let callers = meters.iter().map(|&module| tokio::spawn(rig.client.request(module, [1])));
    let polls = [2, 3].map(|token| tokio::spawn(rig.client.poll(meters.clone(), [token])));
    let alarms = async {
        for number in 0..200 {
            sleep(ms(1900)).await;
            rig.network.speak(A, CARD, [0x40, number]);
        }
    };
    let (replies, polls, ()) = tokio::join!(join_all(callers), join_all(polls), alarms);

    for (&module, reply) in meters.iter().zip(replies) {
        assert_eq!(reply.unwrap().unwrap().payload, answer(module, &[1]));
    }
    for (token, outcomes) in [2, 3].into_iter().zip(polls) {
        let outcomes = outcomes.unwrap().unwrap().into_iter().map(|it| it.result.unwrap().payload);
        assert!(outcomes.eq(meters.iter().map(|&module| answer(module, &[token]))));
    }
    sleep(secs(1)).await;
    assert!(take_buffered(&mut frames).iter().map(|frame| frame.payload[1]).eq(0..200));
    rig.finish().await;
}

async fn every_mode_works(rig: &Rig) {
    let (client, far) = (&rig.client, meter(3).via(REPEATERS).unwrap());
    rig.network.add(answering(meter(3)).behind(far.route()).rssi(10, 20));
    rig.network.add(Module::new(meter(4)).responding(|_| Response::multiframe([[1], [2], [3]])));

    rig.ask(A, 1).await;
    assert_eq!(client.request(far, [2]).await.unwrap().payload, answer(meter(3), &[2]));
    rig.ask(B, 3).await;
    assert_eq!(client.request(meter(4), [4]).await.unwrap().frames, [&[1][..], &[2], &[3]]);
    assert_eq!(client.request(DEAD, [5]).await.unwrap_err().silent_hop(), Some(Hop::Target(DEAD)));
    client.message(far, [6]).await.unwrap();
    client.broadcast_message(Audience::All, [7]).await.unwrap();
    assert_eq!(client.broadcast(Audience::All, [8]).await.unwrap().replies.len(), 2);
    assert_eq!(client.broadcast(Audience::Group(9), [9]).await.unwrap().replies, []);
    assert_eq!(client.identify(far).await.unwrap().module_type, ModuleType::WAVEFLOW);
    assert_eq!(client.remote_firmware(A).await.unwrap().to_string(), "1.04");
    assert_eq!(client.identify(DEAD).await.unwrap_err().kind(), ErrorKind::Silent);
    assert_eq!(client.local_rssi(A).await.unwrap().raw(), 0x24);
    assert_eq!(client.remote_rssi(far).await.unwrap().raw(), 20);
    assert_eq!(client.remote_rssi(DEAD).await.unwrap_err().kind(), ErrorKind::Silent);
    let outcomes: Vec<_> = client.campaign([A, DEAD, B], [10]).run().collect().await;
    assert_eq!(outcomes.len(), 3);
    for outcome in outcomes {
        let module = outcome.target.address();
        let payload =
            outcome.result.map(|reply| reply.payload.to_vec()).map_err(|error| error.kind());
        assert_eq!(
            payload,
            if module == DEAD { Err(ErrorKind::Silent) } else { Ok(answer(module, &[10])) }
        );
    }
    rig.assert_no_route();
}

#[tokio::test(start_paused = true)]
async fn every_mode_works_under_every_reading_of_the_manual() {
    for (name, behaviour) in Behaviour::variants() {
        println!("{name}");
        let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
        every_mode_works(&rig).await;
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn every_mode_works_on_a_card_that_lacks_the_newer_parameters() {
    for switch in [Switch::ErrorForMissingParameter, Switch::ParameterIdInResponse] {
        let rig =
            Rig::with_card(|card| card.behaviour(switch).without_parameters([0x06, 0x16, 0x17]))
                .await;
        every_mode_works(&rig).await;
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn every_mode_works_on_a_card_that_is_left_untouched() {
    let armed = [&[1], &DEAD.to_bytes()[..]].concat();
    let rig =
        Rig::with(|card| card.parameter(0x07, &armed), Client::builder().configure_card(false))
            .await;
    assert_eq!(rig.card.parameter(0x07).unwrap(), armed);
    every_mode_works(&rig).await;
    assert_eq!([0x0E, 0x06].map(|id| rig.card.parameter(id).unwrap()[0]), [0, 0]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_silent_repeater_is_named() {
    for (position, address) in (1..).zip(REPEATERS) {
        let rig = Rig::new().await;
        rig.network.remove(address);
        let error = rig.client.request(A.via(REPEATERS).unwrap(), [1]).await.unwrap_err();
        assert_eq!(error.silent_hop(), Some(Hop::Repeater { position, address }));
        assert!(error.to_string().contains(&format!("repeater {position} ({address})")));
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_poll_takes_forty_to_a_table_and_gives_one_outcome_for_each_address() {
    let rig = Rig::new().await;
    let mut reports = rig.client.poll_reports();
    let mut modules = populate(&rig.network, 80);
    modules.extend([DEAD, modules[0]]);
    let outcomes = rig.client.poll(modules.clone(), [1]).await.unwrap();
    assert!(outcomes.iter().map(|outcome| outcome.address).eq(modules));
    assert_eq!(outcomes.iter().filter(|outcome| outcome.result.is_ok()).count(), 81);
    assert_eq!(
        (rig.sends_of(Command::REQ_SEND_POLLING), take_buffered(&mut reports).len()),
        (3, 81)
    );
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_multiframe_transfer_may_outlast_the_deadline() {
    let rig = Rig::new().await;
    rig.network
        .add(Module::new(A).responding(|_| Response::multiframe((0..255).map(|n| [n; 128]))));
    let reply = rig.client.request(A, [6]).transfer_limit(secs(300)).await.unwrap();
    assert!(reply.frames.iter().map(|frame| frame[0]).eq(0..255));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn each_reply_to_a_broadcast_restarts_the_wait() {
    let rig = Rig::new().await;
    for n in 1..=6 {
        rig.network.add(slow(meter(n), secs(5 * u64::from(n))));
    }
    let (started, mut published) = (Instant::now(), rig.client.broadcast_replies());
    let collected = rig.client.broadcast(Audience::All, [1]).await.unwrap();
    assert_eq!((collected.replies.len(), collected.truncated), (6, false));
    assert_eq!(take_buffered(&mut published), collected.replies);
    assert!(started.elapsed() > secs(36));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn more_than_255_replies_to_a_broadcast_are_reported_as_truncated() {
    let rig = Rig::new().await;
    populate(&rig.network, 300);
    let collected = rig.client.broadcast(Audience::All, [1]).await.unwrap();
    assert_eq!((collected.replies.len(), collected.truncated), (255, true));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_relayed_alarm_shows_its_route_under_either_order_of_the_card() {
    for reverse in [false, true] {
        let behaviour =
            if reverse { Switch::RepeatersNearestFirst.into() } else { Behaviour::new() };
        let rig = Rig::with(
            |card| card.behaviour(behaviour),
            Client::builder().reverse_reported_routes(reverse),
        )
        .await;
        rig.network.add(answering(A).behind(Route::new(REPEATERS).unwrap()));
        rig.network.speak(A, CARD, ALARM);
        let frame = rig.client.frames().next().await.unwrap().unwrap();
        assert_eq!(frame.return_target(), A.via(REPEATERS).unwrap());
        rig.finish().await;
    }
}

#[test]
fn handles_futures_and_streams_cross_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    fn moved<T: Send + Sync + Unpin + 'static>() {}
    shared::<(Client, wavecard::Error, wavecard::Builder, wavecard::campaign::Campaign)>();
    moved::<(wavecard::Call<()>, wavecard::Subscription<wavecard::ReceivedFrame>)>();
    moved::<(wavecard::LinkStates, wavecard::campaign::Outcomes)>();
}

#[test]
fn handles_may_be_used_inside_catch_unwind() {
    use wavecard::modules::{AlarmHandler, Module, ReadCampaign};
    fn unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    unwind_safe::<(Client, Module, AlarmHandler, ReadCampaign)>();
}

#[tokio::test(start_paused = true)]
async fn a_message_without_radio_ack_succeeds_though_the_card_says_that_no_reply_came() {
    let behaviour = Behaviour::from(Switch::ErrorAfterMessage).with(Switch::RadioAckOffByDefault);
    for behaviour in [behaviour, behaviour.with(Switch::EndAfterError)] {
        let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
        rig.client.message(A, [1]).await.unwrap();
        rig.client.message(A.via(REPEATERS).unwrap(), [2]).await.unwrap();
        rig.ask(A, 3).await;
        assert_eq!(rig.sends_of(Command::REQ_FIRMWARE_VERSION), 0);
        rig.finish().await;
    }
}
