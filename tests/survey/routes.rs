//! Which modules a survey finds, and which route it picks.

use futures::StreamExt;
use wavecard::modules::{Kind, Memory, Product, ReadCampaign};
use wavecard::sim::{Behaviour, Link, Module};
use wavecard::survey::Survey;
use wavecard::{Address, Client};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn only_listed_modules_are_found_behind_repeaters_and_only_three_deep() {
    let chain = [(CARD, R, 30), (R, R + 1, 25), (R + 1, R + 2, 20), (R + 2, R + 3, 15)];
    let meters = [(CARD, 1, 6), (R, 2, 31), (R, 3, 31), (R + 2, 4, 31), (R + 3, 5, 31)];
    let rig = Rig::new(&[&chain[..], &meters].concat()).await;
    assert_eq!(surveyed(rig.survey(&[])).await, ["01 weak 6", "A0 ok 30"]);

    // The last two repeaters are listed as if they were meters.
    let survey = rig.survey(&[2, 4, 5, 6, R + 2, R + 3]).repeaters([address(R + 1)]);
    let expected = [
        "01 weak 6",
        "02 ok A0 30",
        "04 ok A0 A1 A2 20",
        "05 silent",
        "06 silent",
        "A0 ok 30",
        "A1 ok A0 25",
        "A2 ok A0 A1 20",
        "A3 ok A0 A1 A2 15",
    ];
    assert_eq!(surveyed(survey).await, expected);
    let sent = rig.meters.values().flat_map(|meter| meter.requests());
    assert!(sent.clone().count() > 0 && sent.into_iter().all(|request| request[..] == [0x20]));
}

#[tokio::test(start_paused = true)]
async fn the_fewest_hops_win_and_then_the_strongest_weakest_link() {
    let repeaters = [(CARD, R, 40), (CARD, R + 1, 20), (CARD, R + 2, 12), (R, R + 3, 40)];
    let meters =
        [(R, 1, 10), (R + 1, 1, 18), (R + 2, 1, 45), (R + 3, 1, 40), (CARD, 2, 8), (R, 2, 40)];
    let rig = Rig::new(&[&repeaters[..], &meters].concat()).await;
    let listed = address(1).via([address(R), address(R + 3)]).unwrap();
    let found = surveyed(rig.survey(&[]).targets([listed])).await;
    assert_eq!(found[..2], ["01 ok A1 18", "02 ok 8"]);
}

#[tokio::test(start_paused = true)]
async fn a_listed_route_is_tried_first() {
    let rig = Rig::new(&[(CARD, R, 40), (CARD, R + 1, 20), (R, 1, 40), (R + 1, 1, 40)]).await;
    let (tell, heard) = std::sync::mpsc::channel();
    rig.network.add(Module::new(address(1)).responding(move |request| {
        tell.send(request.route().to_vec()).unwrap();
        request.identity()
    }));
    let listed = address(1).via([address(R + 1)]).unwrap();
    assert_eq!(surveyed(rig.survey(&[]).targets([listed])).await[0], "01 ok A0 40");
    assert_eq!(heard.try_recv().unwrap(), [address(R + 1)]);
}

#[tokio::test(start_paused = true)]
async fn a_reliable_route_beats_a_shorter_one_that_mostly_fails_which_beats_none() {
    for seed in 0..10 {
        let rig = Rig::new(&[(CARD, R, 30), (R, 1, 30), (CARD, 2, 40)]).await;
        rig.network.seed_losses(seed);
        rig.network.link(address(CARD), address(1), Link::new(40).with_loss(0.6));
        // This one misses two requests in three.
        let mut requests = 0;
        rig.network.add(Module::new(address(2)).responding(move |request| {
            requests += 1;
            if requests % 3 == 0 { request.identity() } else { Default::default() }
        }));
        assert_eq!(surveyed(rig.survey(&[1, 2])).await[..2], ["01 ok A0 30", "02 weak 40"]);
    }
}

#[tokio::test(start_paused = true)]
async fn broadcasts_go_on_until_a_round_finds_nothing_new() {
    let rig = Rig::new(&[]).await;
    let crowd =
        (0..400_u16).map(|number| Address::new([5, 0x16, 6, 1, (number >> 8) as u8, number as u8]));
    crowd.for_each(|module| rig.network.add(Module::new(module).responding(|it| it.identity())));
    let mut findings = rig.survey(&[]).run();
    // A card keeps only 255 replies, which are drawn anew in each round.
    assert_eq!((collect(&mut findings).await.len(), findings.discovery_failures().len()), (400, 0));
}

#[tokio::test(start_paused = true)]
async fn each_gateway_that_hears_a_module_is_named_and_the_memory_spares_the_search() {
    let rig = Rig::new(&[(CARD, 1, 20), (CARD + 1, 1, 30), (CARD + 1, R, 30), (R, 2, 30)]).await;
    let other = rig.network.card(address(CARD + 1)).start();
    let other = Client::builder().name("cellar").attach(other.connect().unwrap()).await.unwrap();
    let clients = [rig.client.clone(), other];
    let findings =
        collect(&mut Survey::new(&clients).targets([address(2), address(3)]).run()).await;
    let heard_by = findings[0].heard_by.iter().map(|(name, level)| (&**name, level.raw()));
    assert!(heard_by.eq([("roof", 20), ("cellar", 30)]));

    let mut memory = Memory::new();
    findings.iter().for_each(|finding| finding.remember_in(&mut memory));
    assert_eq!(memory.get(address(R)).unwrap().product(), Some(Product::Repeater));
    assert_eq!(memory.get(address(3)).unwrap().contact.silent_runs, 1);
    let list = findings.iter().filter(|it| !it.is_repeater).filter_map(|it| it.target());
    let mut outcomes = ReadCampaign::new(&clients, list).memory(&memory).run();
    while let Some(outcome) = outcomes.next().await {
        // Two questions, for the weights and the values, and both go to the right gateway first.
        assert_eq!((outcome.result.is_ok(), outcome.attempts), (true, 2));
        outcome.remember_in(&mut memory);
    }
    findings.iter().for_each(|finding| finding.remember_in(&mut memory));
    let profile = memory.get(address(2)).unwrap().profile;
    assert!(profile.kind == Some(Kind::Flow) && profile.weights.is_some());
}

#[tokio::test(start_paused = true)]
async fn every_reading_of_the_manual_gives_the_same_routes_and_leaves_the_card_as_it_was() {
    let links = [(CARD, 1, 30), (CARD, 2, 30), (CARD, R, 30), (R, R + 1, 20), (R + 1, 3, 30)];
    for (name, behaviour) in Behaviour::variants() {
        let rig =
            Rig::with_card(&links, |card| card.behaviour(behaviour).parameter(0x09, [7])).await;
        let settings = rig.client.snapshot().await.unwrap();
        let survey = rig.survey(&[3, 4]).repeaters([address(R + 1)]).advise_slot(true);
        let expected =
            ["01 ok 30", "02 ok 30", "03 ok A0 A1 20", "04 silent", "A0 ok 30", "A1 ok A0 20"];
        assert_eq!(surveyed(survey).await, expected, "{name}");
        assert_eq!(rig.client.snapshot().await.unwrap(), settings, "{name}");
    }
}
