//! One campaign over several gateways.

use futures::StreamExt;
use tokio::time::{Instant, sleep};
use wavecard::campaign::{Assignment, Campaign};
use wavecard::sim::{Card, Network};
use wavecard::{Client, ErrorKind};

use crate::campaigns::{answered, run};
use crate::rig::*;

async fn gateways(network: &Network, count: u32) -> (Vec<Card>, Vec<Client>) {
    let cards: Vec<Card> = (0..count).map(|n| network.card(meter(0xC000 + n)).start()).collect();
    let mut clients = Vec::new();
    for (number, card) in cards.iter().enumerate() {
        clients.push(connect(card, Client::builder().name(format!("g{number}"))).await.unwrap());
    }
    (cards, clients)
}

#[tokio::test(start_paused = true)]
async fn gateways_share_a_list_evenly_and_work_in_parallel() {
    let network = Network::new();
    let ((cards, clients), started) = (gateways(&network, 4).await, Instant::now());
    let outcomes = run(Campaign::new(clients, populate(&network, 80), [1]), 80).await;
    assert_eq!(answered(&outcomes), 80);
    assert!(started.elapsed() < secs(24) && cards.iter().all(|card| card.radio_requests() == 1));
    cards.iter().for_each(Card::assert_no_breach);
}

#[tokio::test(start_paused = true)]
async fn a_target_silent_on_one_gateway_is_tried_on_the_others_unless_it_is_pinned() {
    let network = Network::new();
    let (cards, clients) = gateways(&network, 3).await;
    let meters: Vec<_> = (0..30).map(meter).collect();
    for (number, &module) in meters.iter().enumerate() {
        network.add(answering(module).heard_by([cards[number % 3].address()]));
    }
    let free = meters.iter().copied().chain([DEAD]).map(Assignment::from);
    let targets = free.chain([Assignment::pinned(meters[0], "g1")]);
    let outcomes = run(Campaign::new(clients, targets, [1]), 32).await;
    for (number, outcome) in outcomes[..30].iter().enumerate() {
        assert!(outcome.result.is_ok() && outcome.attempts <= 3);
        assert_eq!(outcome.gateway.as_deref(), Some(&*format!("g{}", number % 3)));
    }
    assert_eq!((answered(&outcomes), outcomes[30].attempts, outcomes[31].attempts), (30, 6, 2));
    assert_eq!(outcomes[31].gateway.as_deref(), Some("g1"));
    cards.iter().for_each(Card::assert_no_breach);
}

#[tokio::test(start_paused = true)]
async fn the_targets_of_a_lost_gateway_move_to_the_others_unless_they_are_pinned() {
    for by_closing in [false, true] {
        let network = network();
        let (cards, clients) = gateways(&network, 2).await;
        let free = populate(&network, 200).into_iter().chain([DEAD]).map(Assignment::from);
        let campaign =
            Campaign::new(clients.clone(), free.chain([Assignment::pinned(A, "g0")]), [1]);
        let lose = async {
            sleep(secs(10)).await;
            if by_closing { clients[0].close().await } else { cards[0].unplug() }
        };
        let (outcomes, ()) = tokio::join!(run(campaign, 202), lose);
        let kinds: Vec<_> =
            outcomes[200..].iter().map(|it| it.result.as_ref().unwrap_err().kind()).collect();
        let lost = if by_closing { ErrorKind::Closed } else { ErrorKind::LinkDown };
        assert_eq!((answered(&outcomes), kinds), (200, vec![ErrorKind::Silent, lost]));
        cards.iter().for_each(Card::assert_no_breach);
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_comes_back_late_is_used_again() {
    let network = Network::new();
    let (cards, clients) = gateways(&network, 2).await;
    cards[0].unplug();
    let plug = async {
        sleep(secs(100)).await;
        cards[0].plug();
    };
    let (outcomes, ()) =
        tokio::join!(run(Campaign::new(clients, populate(&network, 400), [1]), 400), plug);
    assert!(answered(&outcomes) == 400 && cards[0].radio_requests() >= 3);
    cards.iter().for_each(Card::assert_no_breach);
}

#[tokio::test(start_paused = true)]
async fn gateways_that_were_given_no_name_can_still_be_told_apart() {
    let rigs = [Rig::new().await, Rig::new().await];
    let pins = rigs.each_ref().map(|rig| Assignment::pinned(A, rig.client.name()));
    let outcomes = Campaign::new(rigs.iter().map(|rig| &rig.client), pins, [1]).run();
    assert!(outcomes.all(async |outcome| outcome.result.is_ok()).await);
    for rig in rigs {
        assert_eq!(rig.card.radio_requests(), 1);
        rig.finish().await;
    }
}
