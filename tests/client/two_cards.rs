//! The answering side: two clients whose cards share one radio network.

use futures::StreamExt;
use wavecard::sim::{Card, Switch};
use wavecard::{Address, Audience, Client, ModuleType, param};

use crate::rig::*;

const PEER: Address = Address::new([0x01, 0x18, 0x04, 0xC0, 0x01, 0x2D]);

/// A second card, whose host answers every frame and every broadcast.
async fn peer(rig: &Rig) -> (Card, Client) {
    let card = rig.network.card(PEER).start();
    let client = connect(&card, Client::builder()).await.unwrap();
    let (mut frames, mut broadcasts, host) = (client.frames(), client.broadcasts(), client.clone());
    tokio::spawn(async move {
        loop {
            let call = tokio::select! {
                Some(Ok(frame)) = frames.next() => host.answer(&frame, answer(PEER, &frame.payload)),
                Some(Ok(heard)) = broadcasts.next() => host.answer_broadcast(&heard, answer(PEER, &heard.payload)),
                else => return,
            };
            call.await.unwrap();
        }
    });
    (card, client)
}

#[tokio::test(start_paused = true)]
async fn a_request_is_answered_directly_and_by_its_return_route() {
    let rig = Rig::new().await;
    let (card, _client) = peer(&rig).await;
    rig.ask(PEER, 1).await;
    let reply = rig.client.request(PEER.via(REPEATERS).unwrap(), [2]).await.unwrap();
    assert_eq!(reply.payload, answer(PEER, &[2]));
    assert_eq!(rig.client.identify(PEER).await.unwrap().module_type, ModuleType::WAVECARD);
    rig.finish().await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_broadcast_to_a_group_reaches_a_card_once_it_has_joined() {
    let rig = Rig::new().await;
    let (card, client) = peer(&rig).await;
    assert_eq!(rig.client.broadcast(Audience::Group(7), [1]).await.unwrap().replies, []);
    client.write(param::MulticastGroup, Some(7)).await.unwrap();
    let replies = rig.client.broadcast(Audience::Group(7), [2]).await.unwrap().replies;
    assert_eq!(
        replies.iter().map(|it| it.payload.to_vec()).collect::<Vec<_>>(),
        [answer(PEER, &[2])]
    );
    rig.finish().await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn a_selective_poll_is_answered_by_members_and_by_its_first_entry() {
    for behaviour in [Default::default(), wavecard::sim::Behaviour::from(Switch::OmitOutOfGroup)] {
        let rig = Rig::with_card(|card| card.behaviour(behaviour)).await;
        let (card, client) = peer(&rig).await;
        let answered = async |table: [Address; 3]| {
            let outcomes = rig.client.poll(table, [1]).group(5).await.unwrap();
            outcomes.iter().map(|outcome| outcome.result.is_ok()).collect::<Vec<_>>()
        };
        assert_eq!(answered([A, PEER, B]).await, [true, false, false]);
        client.write(param::PollingGroup, 5).await.unwrap();
        assert_eq!(answered([A, PEER, B]).await, [true, true, false]);
        assert_eq!(rig.client.read(param::GroupNumber).await.unwrap(), 0);
        rig.finish().await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn a_card_that_does_not_shorten_its_answers_meets_a_polling_slot_when_told_to() {
    let rig = Rig::new().await;
    let card = rig.network.card(PEER).behaviour(Switch::LongPreambleAnswers).start();
    let client = connect(&card, Client::builder()).await.unwrap();
    let mut frames = client.frames();
    for short in [false, true] {
        let respond = async {
            let call = client.answer(&frames.next().await.unwrap().unwrap(), [0x81]);
            if short { call.short_preamble() } else { call }.await.unwrap();
        };
        let (polled, ()) = tokio::join!(rig.client.poll([PEER, A], [1]), respond);
        assert_eq!(polled.unwrap()[0].result.is_ok(), short);
    }
    assert_eq!(client.read(param::WakeupType).await.unwrap(), param::Wakeup::Long);
    rig.finish().await;
    card.assert_no_breach();
}
