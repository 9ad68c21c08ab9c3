//! The logs of many modules.

use futures::StreamExt;
use wavecard::Target;
use wavecard::modules::{Log, LogSource, LogSpan, Memory, ReadCampaign, ReadOutcome};
use wavecard::sim::{Meter, MeterKind};

use crate::rig::{Rig, add_waveflows, address, meter, time};

async fn logs(campaign: ReadCampaign<Log>) -> Vec<ReadOutcome<Log>> {
    let mut outcomes: Vec<_> = campaign.run().collect().await;
    outcomes.sort_by_key(|outcome| outcome.index);
    outcomes
}

#[tokio::test(start_paused = true)]
async fn short_logs_of_known_meters_take_one_table() {
    let (rig, mut memory) = (Rig::start().await, Memory::new());
    let targets = add_waveflows(&rig, 40).into_iter().map(|it| (it, LogSpan::Newest(24)));
    let campaign = ReadCampaign::logs([&rig.client], targets);
    for tables in [3, 1] {
        let before = rig.card.radio_requests();
        for outcome in logs(campaign.clone().memory(&memory)).await {
            outcome.remember_in(&mut memory);
            let log = outcome.result.unwrap();
            assert_eq!((log.source, log.samples.len()), (LogSource::Short, 24));
            assert_eq!(log.samples[23].measurement.to_string(), format!("A: {} L", outcome.index));
        }
        assert_eq!(rig.card.radio_requests() - before, tables);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn each_module_of_a_mixed_list_gives_what_it_gives_alone() {
    use MeterKind::{Flow, SenseCurrent, ThermDallas, ThermPt100};
    let rig = Rig::start().await;
    let layouts =
        [(Flow, 1), (Flow, 2), (Flow, 4), (ThermDallas, 2), (ThermPt100, 1), (SenseCurrent, 1)];
    let (mut targets, mut expected) = (Vec::<(Target, LogSpan)>::new(), Vec::new());
    for (kind, channels) in layouts {
        for (repeaters, count) in [(0, 5), (0, 24), (0, 300), (2, 5), (2, 100)] {
            let number = targets.len() as u16;
            let meter = Meter::new(kind, address(number))
                .values(vec![10.0; channels])
                .parameter(0x80, [0x06]);
            let mut module = rig.add_behind(&meter, repeaters);
            expected.push(module.log(count).await.unwrap());
            targets.push((module.target(), LogSpan::Newest(count)));
        }
    }
    let read = logs(ReadCampaign::logs([&rig.client], targets)).await;
    for (outcome, expected) in read.into_iter().zip(expected) {
        assert_eq!(outcome.result.unwrap(), expected, "{}", outcome.index);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn samples_since_a_time_come_from_the_shortest_log_that_holds_them() {
    let rig = Rig::start().await;
    let spans = [
        ("2024-06-15T13:00", 0, LogSource::Short),
        ("2024-06-15T12:00", 1, LogSource::Short),
        ("2024-06-15T11:20", 3, LogSource::Short),
        ("2024-06-15T06:15", 24, LogSource::Short),
        ("2024-06-15T06:00", 25, LogSource::Long),
        ("1999-01-01T00:00", 500, LogSource::Long),
    ];
    let since = spans.map(|(since, ..)| LogSpan::Since(time(since)));
    let targets = add_waveflows(&rig, 6).into_iter().zip(since);
    let read = logs(ReadCampaign::logs([&rig.client], targets)).await;
    for (outcome, (since, count, source)) in read.into_iter().zip(spans) {
        let log = outcome.result.unwrap();
        assert_eq!((log.samples.len(), log.source), (count, source), "{since}");
        let mut alone = wavecard::modules::Module::new(&rig.client, outcome.target);
        assert_eq!(alone.log_since(time(since)).await.unwrap(), log);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_module_that_falls_silent_in_a_long_log_leaves_the_pages_read() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow);
    let mut module = rig.add_behind(&meter, 1);
    let whole = module.log(400).await.unwrap().samples;
    let asked = meter.requests().len();
    let reading =
        logs(ReadCampaign::logs([&rig.client], [(module.target(), LogSpan::Newest(400))]));
    let die = async {
        while meter.requests().len() < asked + 6 {
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
        rig.network.remove(meter.address());
    };
    let outcome = tokio::join!(reading, die).0.remove(0);
    let partial = outcome.partial.unwrap().samples;
    assert!(outcome.result.unwrap_err().is_silent());
    assert!(!partial.is_empty() && partial.len() < 400 && whole.ends_with(&partial));
    rig.finish().await;
}
