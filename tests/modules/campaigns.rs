//! Current values of many modules.

use std::time::Duration;

use futures::StreamExt;
use futures::stream::{FusedStream, Stream};
use tokio::time::{Instant, sleep};
use wavecard::campaign::Assignment;
use wavecard::modules::{Kind, Profile, ReadCampaign, ReadTarget, Weights};
use wavecard::sim::{Behaviour, Meter, MeterKind, Network, Site};
use wavecard::{Client, ErrorKind};

use crate::rig::{Rig, add_waveflows, address, meter, number, outcomes, summary};

#[tokio::test(start_paused = true)]
async fn the_demo_site_gives_each_family_s_values() {
    let site = Site::demo(50.0);
    let client = Client::builder().attach(site.card.connect().unwrap()).await.unwrap();
    let targets = site.targets.iter().map(|(_, target)| *target);
    let outcomes = outcomes(ReadCampaign::new([client], targets)).await;
    // The demo site's clocks show the real time, so an index may have moved on by a sample.
    let summaries: Vec<_> = outcomes.iter().map(summary).collect();
    assert!(summaries[0].starts_with("A: 6380") && summaries[2].ends_with("pulses"));
    assert!(summaries[1].contains("D: 976") && summaries[3].starts_with("A: 2507"));
    let rest = [
        "Silent",
        "A: 24.25 °C, B: no probe",
        "A: 8.5 °C, B: -18.25 °C",
        "A: 68.4 °C, B: no probe",
        "A: -3.7 °C, B: no probe",
        "A: 3.200244 V",
        "A: 14.5 mA",
        "A: 60 %",
    ];
    assert_eq!(summaries[4..], rest);
    site.card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn what_was_learnt_cuts_the_next_campaign_to_one_slot_a_module() {
    let rig = Rig::start().await;
    let mut targets: Vec<ReadTarget> =
        add_waveflows(&rig, 120).into_iter().map(Into::into).collect();
    for questions in [3, 1] {
        let (started, before) = (Instant::now(), rig.card.radio_requests());
        let outcomes = outcomes(ReadCampaign::new([rig.client.clone()], targets)).await;
        assert!(outcomes.iter().all(|it| summary(it) == format!("A: {} L", it.index)));
        assert_eq!(rig.card.radio_requests() - before, 3 * questions);
        assert!(started.elapsed().as_secs() < 120 * questions * 23 / 20, "{:?}", started.elapsed());
        targets = outcomes.iter().map(|it| ReadTarget::new(it.target, it.profile)).collect();
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_long_list_yields_early_pauses_for_its_consumer_and_stops_when_dropped() {
    let rig = Rig::start().await;
    let mut stream = ReadCampaign::new([rig.client.clone()], add_waveflows(&rig, 1000)).run();
    stream.next().await.unwrap().result.unwrap();
    assert!(stream.progress().identified <= 120);
    sleep(Duration::from_secs(3600)).await;
    assert!(stream.progress().identified <= 200);

    stream.by_ref().take(100).count().await;
    drop(stream);
    sleep(Duration::from_secs(60)).await;
    let requests = rig.card.radio_requests();
    sleep(Duration::from_secs(600)).await;
    assert_eq!(rig.card.radio_requests(), requests);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn waveflows_of_every_layout_and_generation_are_read() {
    let rig = Rig::start().await;
    let flow = |n: u16| Meter::new(MeterKind::Flow, address(n)).values((1..=n).map(f64::from));
    let meters = [flow(1).later_commands_only(), flow(2), flow(3), flow(4)];
    let targets = meters.iter().map(|meter| rig.add(meter).target());
    for outcome in outcomes(ReadCampaign::new([rig.client.clone()], targets)).await {
        let litres: Vec<_> = outcome.result.unwrap().measurements.into_iter().map(number).collect();
        assert_eq!(litres, [1.0, 2.0, 3.0, 4.0][..=outcome.index]);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_list_sorted_by_gateway_keeps_all_of_them_busy() {
    let network = Network::new();
    let (one, two) = (Rig::on(&network, 1).await, Rig::on(&network, 2).await);
    let gateway = |index: usize| format!("gateway {}", 1 + index / 200);
    let targets = add_waveflows(&one, 400).into_iter().enumerate();
    let targets = targets.map(|(index, meter)| Assignment::pinned(meter, gateway(index)));
    let started = Instant::now();
    let outcomes =
        outcomes(ReadCampaign::new([one.client.clone(), two.client.clone()], targets)).await;
    assert!(started.elapsed().as_secs() < 3 * 200 * 23 / 20, "{:?}", started.elapsed());
    assert!(
        outcomes.iter().all(|it| it.result.is_ok() && it.gateway == Some(gateway(it.index).into()))
    );
    one.finish().await;
    two.finish().await;
}

#[tokio::test(start_paused = true)]
async fn modules_are_found_on_the_gateway_that_hears_them_even_if_another_is_lost() {
    let network = Network::new();
    let (one, two) = (Rig::on(&network, 1).await, Rig::on(&network, 2).await);
    let mut targets = add_waveflows(&one, 60);
    let far = Meter::new(MeterKind::Tank, address(60));
    network.add(far.module().heard_by([two.card.address()]));
    targets.insert(0, far.address());

    let campaign = ReadCampaign::new([one.client.clone(), two.client.clone()], targets);
    let lose_one = async {
        sleep(Duration::from_secs(50)).await;
        one.card.unplug();
    };
    let (outcomes, ()) = tokio::join!(outcomes(campaign), lose_one);
    assert!(outcomes.iter().all(|it| it.result.is_ok()));
    two.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_lost_gateway_is_not_awaited_anew_for_every_batch() {
    let rig = Rig::start().await;
    let card = rig.network.card(address(0xD000)).start();
    let port = card.clone();
    let client = Client::builder().connect_with(move || std::future::ready(port.connect())).await;
    card.unplug();
    let started = Instant::now();
    let outcomes = outcomes(ReadCampaign::new(client, (0..2000).map(address))).await;
    assert!(outcomes.iter().all(|it| summary(it) == "LinkDown"));
    assert!(started.elapsed().as_secs() < 100, "{:?}", started.elapsed());
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn bad_arguments_are_outcomes_and_transmit_nothing() {
    let rig = Rig::start().await;
    let target = rig.add(&meter(MeterKind::Flow)).target();
    let campaigns = [
        ReadCampaign::new(Vec::<wavecard::Client>::new(), [target]),
        ReadCampaign::new([rig.client.clone()], [target]).attempts(0),
        ReadCampaign::new([rig.client.clone()], [Assignment::pinned(target, "elsewhere")]),
    ];
    for campaign in campaigns {
        assert_eq!(
            summary(&outcomes(campaign).await[0]),
            format!("{:?}", ErrorKind::InvalidArgument)
        );
    }
    assert!(outcomes(ReadCampaign::new([rig.client.clone()], [target; 0])).await.is_empty());
    assert_eq!(rig.card.radio_requests(), 0);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn readings_and_logs_hold_under_every_reading_of_the_card_s_manual() {
    for (name, behaviour) in Behaviour::variants() {
        let rig = Rig::behaving(&Network::new(), 0, behaviour).await;
        let meters =
            (0..).zip(MeterKind::ALL).map(|(n, &it)| Meter::new(it, address(n)).values([5.0]));
        let mut modules: Vec<_> = meters.map(|meter| rig.add(&meter)).collect();
        modules.push(rig.add_behind(&Meter::new(MeterKind::Flow, address(9)).values([5.0]), 2));
        let targets = modules.iter().map(|module| module.target());
        for outcome in outcomes(ReadCampaign::new([rig.client.clone()], targets)).await {
            let value = number(outcome.result.expect(name).measurements[0]);
            assert!((value - 5.0).abs() < 0.02, "{name}");
        }
        let (direct, relayed) = (modules[0].log(70).await, modules[7].log(70).await);
        assert_eq!(direct.expect(name).samples.len(), relayed.expect(name).samples.len());
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_short_outage_costs_only_the_table_that_it_hits() {
    let rig = Rig::start().await;
    let card = rig.network.card(address(0xD000)).start();
    let port = card.clone();
    let client = Client::builder().connect_with(move || std::future::ready(port.connect())).await;
    let profile = Profile::of(Kind::Flow).with_weights(Weights::NONE);
    let targets = add_waveflows(&rig, 400).into_iter().map(|meter| ReadTarget::new(meter, profile));
    let cut_twice = async {
        for pause in [35, 39] {
            sleep(Duration::from_secs(pause)).await;
            card.unplug();
            sleep(Duration::from_secs(1)).await;
            card.plug();
        }
    };
    let (outcomes, ()) =
        tokio::join!(outcomes(ReadCampaign::new(client, targets).attempts(1)), cut_twice);
    assert_eq!(outcomes.iter().filter(|outcome| outcome.result.is_err()).count(), 80);
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn the_stream_gives_none_before_it_counts_as_terminated() {
    let rig = Rig::start().await;
    for count in [0, 2] {
        let mut stream = ReadCampaign::new([&rig.client], add_waveflows(&rig, count)).run();
        while !stream.is_terminated() && stream.next().await.is_some() {
            assert!(!stream.is_terminated());
        }
        assert!(stream.is_terminated() && stream.size_hint() == (0, Some(0)));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_time_left_allows_for_the_questions_before_a_reading() {
    let rig = Rig::start().await;
    let mut stream = ReadCampaign::new([&rig.client], add_waveflows(&rig, 200)).run();
    let at_the_start = stream.progress().remaining;
    stream.next().await.unwrap();
    let early = stream.progress();
    stream.by_ref().count().await;
    let end = stream.progress();
    for (estimate, real) in
        [(at_the_start, end.elapsed), (early.remaining, end.elapsed - early.elapsed)]
    {
        assert!(estimate.abs_diff(real) < real / 10, "{estimate:?} for {real:?}");
    }
    assert_eq!(end.remaining, Duration::ZERO);
    rig.finish().await;
}
