//! Alarms and their acknowledgement.

use std::time::Duration;

use futures::{FutureExt, StreamExt};
use tokio::time::{sleep, timeout};
use wavecard::Client;
use wavecard::modules::{AlarmHandler, Kind, ModuleError, Profile};
use wavecard::sim::{self, MeterKind, Site};

use crate::rig::{Rig, address, bytes, codes, meter, shown};

const ALL_RETRIES: Duration = Duration::from_secs(600);

#[tokio::test(start_paused = true)]
async fn an_alarm_repeats_until_it_is_acknowledged_by_the_return_route() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow);
    rig.add_behind(&meter, 2);
    let (alarms, mut frames) = (AlarmHandler::new(&rig.client), rig.client.frames());
    meter.raise_alarm(&rig.network, rig.card.address(), 0x41);

    let alarm = alarms.decode(&frames.next().await.unwrap().unwrap()).await.unwrap().unwrap();
    assert_eq!(alarm.to_string(), "residual leak A");
    let again = frames.next().await.unwrap().unwrap();
    assert_eq!(alarms.clone().acknowledge(&again).await.unwrap(), Some(alarm));

    assert!(timeout(ALL_RETRIES, frames.next()).await.is_err());
    assert!(!meter.alarm_is_pending());
    assert_eq!(meter.requests(), [&[0x20][..], &[0xC0, 0x41]]);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_acknowledgement_goes_ahead_of_queued_work() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Tank);
    rig.add(&meter);
    let mut frames = rig.client.frames();
    meter.raise_alarm(&rig.network, rig.card.address(), 0x01);
    let frame = frames.next().await.unwrap().unwrap();

    let queued: Vec<_> =
        (0..10).map(|_| tokio::spawn(rig.client.request(meter.address(), [0x12]))).collect();
    sleep(Duration::from_millis(500)).await;
    let alarms = AlarmHandler::new(&rig.client);
    tokio::spawn(async move { alarms.acknowledge(&frame).await.unwrap() }).await.unwrap();
    futures::future::join_all(queued).await;
    assert!(codes(&meter)[..4].contains(&0xC0), "{:02X?}", codes(&meter));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_sender_whose_kind_was_supplied_is_not_asked() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::SenseVoltage).values([5.0]);
    rig.add(&meter);
    let alarms = AlarmHandler::new(&rig.client);
    alarms.remember(meter.address(), Profile::of(Kind::Tank));
    meter.raise_alarm(&rig.network, rig.card.address(), 0x02);
    let frame = rig.client.frames().next().await.unwrap().unwrap();
    let alarm = alarms.decode(&frame).now_or_never().unwrap().unwrap().unwrap();
    assert_eq!(shown(alarm.mean), "A: 100 %");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn no_acknowledgement_is_guessed() {
    let rig = Rig::start().await;
    rig.network.add(sim::Module::new(address(2)).replying([0xA0, 0x50, 0x20, 1, 0x50]));
    rig.add(&meter(MeterKind::Flow));
    let (alarms, mut frames) = (AlarmHandler::new(&rig.client), rig.client.frames());
    let mut acknowledge = async |sender, payload| {
        rig.network.speak(address(sender), rig.card.address(), bytes(payload));
        alarms.acknowledge(&frames.next().await.unwrap().unwrap()).await
    };
    for alarm in ["40 04 0A0318000C00", "40 08 0A0318000C00"] {
        assert!(matches!(acknowledge(2, alarm).await, Err(ModuleError::Unsupported(_))));
    }
    let longer = acknowledge(1, "40 000004 0A0318000C00 0000").await;
    assert!(matches!(longer, Err(ModuleError::Malformed(_))));
    assert!(acknowledge(3, "40 04 0A0318000C00").await.unwrap_err().is_silent());
    assert_eq!(acknowledge(4, "81 00").await.unwrap(), None);
    // One question for the type of each sender of an alarm, and nothing else.
    assert_eq!(rig.card.radio_requests(), 3);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn the_demo_site_raises_an_alarm_within_a_second_and_more_later() {
    let site = Site::demo(50.0);
    let client = Client::builder().attach(site.card.connect().unwrap()).await.unwrap();
    let (alarms, mut frames) = (AlarmHandler::new(&client), client.frames());
    for limit in [1, 10] {
        let frame = timeout(Duration::from_secs(limit), frames.next()).await.unwrap();
        let alarm = alarms.acknowledge(&frame.unwrap().unwrap()).await.unwrap();
        assert_eq!(shown(alarm), "high threshold A");
    }
    site.card.assert_no_breach();
}
