//! Campaigns that start from what earlier ones have learnt.

use futures::StreamExt;
use wavecard::campaign::Effort;
use wavecard::modules::{CommandSet, Memory, Profile, ReadCampaign, ReadOutcome, ReadTarget};
use wavecard::sim::{Meter, MeterKind, Network};
use wavecard::{Address, Target};

use crate::rig::{Rig, add_waveflows, address, codes, meter, outcomes, summary};

/// Runs `campaign` with `memory`, and adds the outcomes to that memory.
async fn run(campaign: ReadCampaign, memory: &mut Memory) -> Vec<ReadOutcome> {
    let outcomes = outcomes(campaign.memory(memory)).await;
    outcomes.iter().for_each(|outcome| outcome.remember_in(memory));
    outcomes
}

async fn read_one(
    rigs: &[&Rig],
    target: impl Into<ReadTarget>,
    memory: &mut Memory,
) -> ReadOutcome {
    run(ReadCampaign::new(rigs.iter().map(|rig| &rig.client), [target]), memory).await.remove(0)
}

fn flow(litres: f64) -> Meter {
    meter(MeterKind::Flow).values([litres])
}

#[tokio::test(start_paused = true)]
async fn a_second_run_asks_each_meter_once_on_the_gateway_that_heard_it() {
    let network = Network::new();
    let rigs = [Rig::on(&network, 0).await, Rig::on(&network, 1).await, Rig::on(&network, 2).await];
    let meters: Vec<_> = (0..30).map(|n| Meter::new(MeterKind::Flow, address(n))).collect();
    for (meter, rig) in meters.iter().zip(rigs.iter().cycle()) {
        network.add(meter.module().heard_by([rig.card.address()]));
    }
    let campaign =
        ReadCampaign::new(rigs.iter().map(|it| &it.client), meters.iter().map(Meter::address));
    let mut memory = Memory::new();
    run(campaign.clone(), &mut memory).await;
    let before = rigs.each_ref().map(|rig| rig.card.radio_requests() + 1);
    let second = run(campaign, &mut memory).await;
    assert!(second.iter().all(|it| it.result.is_ok() && it.attempts == 1));
    assert_eq!(rigs.each_ref().map(|rig| rig.card.radio_requests()), before);
    assert!(meters.iter().all(|meter| codes(meter) == [0x20, 0x10, 0x01, 0x01]));
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_has_moved_or_whose_gateway_is_down_is_read_in_that_run() {
    let network = Network::new();
    let (first, second) = (Rig::on(&network, 0).await, Rig::on(&network, 1).await);
    let (meter, mut memory) = (flow(7.0), Memory::new());
    let mut read = async || {
        let outcome = read_one(&[&first, &second], address(1), &mut memory).await;
        (summary(&outcome), outcome.record.contact.gateway.unwrap())
    };
    for rig in [&first, &second] {
        network.add(meter.module().heard_by([rig.card.address()]));
        assert_eq!(read().await, ("A: 7 L".to_owned(), rig.client.name().to_owned()));
    }
    network.add(meter.module());
    second.card.unplug();
    assert_eq!(read().await, ("A: 7 L".to_owned(), first.client.name().to_owned()));
}

#[tokio::test(start_paused = true)]
async fn a_silent_meter_gets_the_full_retries_ever_more_seldom_until_it_answers() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    let mut full_runs = Vec::new();
    for run in 1..=50 {
        let outcome = read_one(&[&rig], address(1), &mut memory).await;
        assert_eq!(
            (summary(&outcome).as_str(), outcome.record.contact.silent_runs),
            ("Silent", run)
        );
        match (outcome.effort, outcome.attempts) {
            (Effort::Full, 2) => full_runs.push(run),
            other => assert_eq!(other, (Effort::Cheap, 1)),
        }
    }
    assert_eq!(full_runs, [1, 2, 4, 8, 24, 48]);
    let forced = ReadCampaign::new([&rig.client], [address(1)]).full_retries(true);
    assert_eq!(run(forced, &mut memory).await[0].effort, Effort::Full);

    rig.add(&flow(7.0));
    let revived = read_one(&[&rig], address(1), &mut memory).await;
    assert_eq!((summary(&revived).as_str(), revived.record.contact.silent_runs), ("A: 7 L", 0));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_silent_come_after_those_that_are_expected_to_answer() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    let dead: Vec<Address> = (100..110).map(address).collect();
    let far = rig.add_behind(&Meter::new(MeterKind::Flow, address(50)), 1).target();
    let living = add_waveflows(&rig, 25).into_iter().map(Target::from).chain([far]);
    let targets: Vec<Target> = dead.iter().map(|&it| it.into()).chain(living).collect();
    let campaign = ReadCampaign::new([&rig.client], targets).table_size(10);
    run(campaign.clone(), &mut memory).await;
    for _ in 0..3 {
        let in_order: Vec<_> = campaign.clone().memory(&memory).run().collect().await;
        assert!(in_order.iter().map(|it| it.result.is_ok()).eq((0..36).map(|place| place < 26)));
        in_order.iter().for_each(|outcome| outcome.remember_in(&mut memory));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_profile_is_trusted_until_it_is_forgotten_or_checked_again() {
    let refreshers: [fn(&mut Memory); 4] = [
        |memory| memory.forget_profile(address(1)),
        Memory::forget_profiles,
        |memory| memory.recheck_profile(address(1)),
        Memory::recheck_profiles,
    ];
    let rig = Rig::start().await;
    for refresh in refreshers {
        let mut memory = Memory::new();
        rig.add(&flow(7.0));
        read_one(&[&rig], address(1), &mut memory).await;
        let meter = flow(7.0).pulse_weight(10.0).unwrap();
        rig.add(&meter);
        refresh(&mut memory);
        for _ in 0..2 {
            assert_eq!(summary(&read_one(&[&rig], address(1), &mut memory).await), "A: 70 L");
        }
        assert_eq!(codes(&meter), [0x20, 0x10, 0x01, 0x01]);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_recheck_that_meets_with_silence_keeps_the_profile_and_stays_due() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    rig.add(&flow(7.0));
    let known = read_one(&[&rig], address(1), &mut memory).await.record.profile;
    rig.network.remove(address(1));
    memory.recheck_profiles();
    let record = read_one(&[&rig], address(1), &mut memory).await.record;
    assert_eq!((record.profile, record.recheck), (known, true));
}

#[tokio::test(start_paused = true)]
async fn a_wrong_kind_in_the_memory_gives_no_wrong_reading() {
    use MeterKind::{Flow, SenseCurrent, ThermDallas, ThermPt100};
    let rig = Rig::start().await;
    let kinds = [Flow, ThermDallas, ThermPt100, SenseCurrent];
    for (remembered, real) in kinds.into_iter().flat_map(|it| kinds.map(|other| (it, other))) {
        let mut memory = Memory::new();
        rig.add(&meter(remembered));
        read_one(&[&rig], address(1), &mut memory).await;
        rig.add(&meter(real));
        let fresh = read_one(&[&rig], address(1), &mut Memory::new()).await;
        let outcome = read_one(&[&rig], address(1), &mut memory).await;
        assert_eq!(
            (summary(&outcome), outcome.record),
            (summary(&fresh), fresh.record),
            "{remembered:?}"
        );
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_caller_s_word_on_a_tank_overrules_the_memory() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    rig.add(&meter(MeterKind::SenseVoltage));
    for (tank, unit) in [(false, 'V'), (true, '%'), (false, 'V')] {
        let target = ReadTarget::new(address(1), Profile::default().with_tank(tank));
        assert!(summary(&read_one(&[&rig], target, &mut memory).await).ends_with(unit));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_handle_with_a_campaigns_record_asks_one_question_and_names_the_same_flags() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    let meter = flow(7.0).parameter(0xE7, [0x00]).parameter(0x20, [0x20]);
    let module = rig.add(&meter);
    let outcome = read_one(&[&rig], address(1), &mut memory).await;
    let asked = codes(&meter).len();
    let reading = module.with_record(&outcome.record).read().await.unwrap();
    assert_eq!(reading.status.flags(), outcome.result.unwrap().status.flags());
    assert_eq!(codes(&meter)[asked..], [0x01]);
    rig.finish().await;
}

#[test]
fn the_memory_of_the_other_kind_of_campaign_is_refused_and_not_read_as_empty() {
    let raw = r#"{"version": 1, "targets": {"051606304A44": {"gateway": "roof"}}}"#;
    let decoded = r#"{"version": 1, "targets": {"051606304A44": {"recheck": true}}}"#;
    let opens_raw = |text| serde_json::from_str::<wavecard::campaign::Memory>(text).is_ok();
    let opens_decoded = |text| serde_json::from_str::<Memory>(text).is_ok();
    assert_eq!([raw, decoded].map(opens_raw), [true, false]);
    assert_eq!([raw, decoded].map(opens_decoded), [false, true]);
}

#[tokio::test(start_paused = true)]
async fn the_commands_that_a_meter_answers_are_remembered() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    let meter = flow(7.0).later_commands_only();
    rig.add(&meter);
    assert_eq!(read_one(&[&rig], address(1), &mut memory).await.record.commands, CommandSet::Later);
    let asked = codes(&meter).len();
    memory.forget_profiles();
    read_one(&[&rig], address(1), &mut memory).await.result.unwrap();
    assert_eq!(codes(&meter)[asked..], [0x20, 0x18, 0x01]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_run_that_is_stopped_keeps_what_it_has_learnt_and_counts_no_miss() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    let campaign = ReadCampaign::new([&rig.client], add_waveflows(&rig, 30)).table_size(10);
    let deadline = tokio::time::Instant::now() + std::time::Duration::from_secs(45);
    let first = run(campaign.clone().deadline(deadline), &mut memory).await;
    let (read, stopped): (Vec<_>, Vec<_>) = first.iter().partition(|it| it.result.is_ok());
    assert!(stopped.iter().all(|it| summary(it) == "Stopped" && it.effort == Effort::CutShort));
    assert!(read.len() == 10 && stopped.iter().any(|it| it.profile.kind.is_some()));
    assert!(memory.iter().all(|(_, record)| record.contact.silent_runs == 0));

    let second = run(campaign, &mut memory).await;
    assert!(second.iter().all(|it| it.result.is_ok()));
    let questions = first.iter().chain(&second).map(|it| it.attempts).sum::<u32>();
    assert_eq!(questions, 3 * 30 + 10);
    rig.finish().await;
}
