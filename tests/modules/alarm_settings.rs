//! Turning alarms on and off, and where they then go.

use std::time::Duration;

use futures::StreamExt;
use tokio::time::timeout;
use wavecard::modules::{AlarmChange, AlarmHandler, Cause, Module, ModuleError, ReadCampaign};
use wavecard::sim::{Incident, MeterKind, Network};
use wavecard::{ErrorKind, Route};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_change_keeps_the_other_bits_and_makes_this_gateway_the_recipient_by_its_route() {
    let rig = Rig::start().await;
    for (family, repeaters, mask) in [
        (MeterKind::Flow, 3, 0xF2),
        (MeterKind::ThermPt100, 2, 0xF4),
        (MeterKind::Tank, 1, 0xF4),
        (MeterKind::SenseCurrent, 0, 0xF4),
    ] {
        let meter = meter(family).alarm_mask(0xF1).recipient(address(9), Route::DIRECT);
        let mut module = rig.add_behind(&meter, repeaters);
        let first = if family == MeterKind::Flow { Cause::WireCut } else { Cause::LowThreshold };
        let change = AlarmChange::new().enable(Cause::LowBattery).disable(first);
        let update = module.change_alarms(&change).await.unwrap();
        assert_eq!((update.before.mask, update.before.recipient), (0xF1, Some(address(9))));
        assert_eq!((update.after.mask, update.after.recipient), (mask, Some(rig.card.address())));
        assert_eq!(update.after.repeaters.as_ref().unwrap().len(), usize::from(repeaters));
        assert_eq!(module.alarm_settings().await.unwrap(), update.after);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn an_alarm_comes_only_with_its_bit_and_its_detector_and_only_to_the_last_gateway() {
    let network = Network::new();
    let (old, new) = (Rig::on(&network, 0).await, Rig::on(&network, 1).await);
    let (mut old_frames, mut frames) = (old.client.frames(), new.client.frames());
    for (is_enabled, is_detecting) in [(false, true), (true, false), (true, true)] {
        let meter = meter(MeterKind::Flow).recipient(old.card.address(), Route::DIRECT);
        let meter = if is_detecting { meter.detecting() } else { meter };
        let change = if is_enabled { AlarmChange::new().enable_all() } else { AlarmChange::new() };
        let update = new.add_behind(&meter, 2).change_alarms(&change).await.unwrap();
        assert_eq!(update.after.undetected().contains(&Cause::ExtremeLeak), !is_detecting);

        meter.schedule_incident(&network, Incident::extreme_leak(700), Duration::from_secs(1));
        let frame = timeout(Duration::from_secs(10), frames.next()).await.ok();
        assert_eq!(frame.is_some(), is_enabled && is_detecting);
        if let Some(Some(Ok(frame))) = frame {
            let alarm = AlarmHandler::new(&new.client).acknowledge(&frame).await.unwrap().unwrap();
            assert_eq!((alarm.to_string().as_str(), alarm.flow), ("extreme leak A", Some(700)));
        }
    }
    old.finish().await;
    assert!(old_frames.next().await.is_none());
    new.finish().await;
}

#[tokio::test(start_paused = true)]
async fn all_means_what_the_hardware_has() {
    let rig = Rig::start().await;
    for (family, variant, mask) in [
        (MeterKind::Flow, 0x00, 0x0F),
        (MeterKind::Flow, 0x09, 0x1F),
        (MeterKind::Flow, 0x77, 0x0F),
        (MeterKind::Flow, 0x0B, 0xFF),
        (MeterKind::ThermDallas, 0, 0x07),
        (MeterKind::ThermPt1000, 0, 0x0F),
    ] {
        let mut module = rig.add(&meter(family).parameter(0xE7, [variant]));
        let all = AlarmChange::new().enable_all();
        assert_eq!(module.change_alarms(&all).await.unwrap().after.mask, mask);
        let none = all.disable_all();
        assert_eq!(module.change_alarms(&none).await.unwrap().after.mask, 0);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn nothing_is_changed_if_the_alarm_the_mask_or_the_way_is_unknown() {
    let rig = Rig::start().await;
    let change = AlarmChange::new().enable(Cause::LowBattery);
    let attempt = async |meter: wavecard::sim::Meter, repeaters, change: &AlarmChange| {
        let mut module: Module = rig.add_behind(&meter, repeaters);
        let error = module.change_alarms(change).await.unwrap_err();
        assert!(codes(&meter).iter().all(|code| [0x20, 0x10].contains(code)));
        error
    };
    let leak = change.clone().enable(Cause::ResidualLeak);
    let error = attempt(meter(MeterKind::ThermDallas), 0, &leak).await;
    assert_eq!(error.client_error().unwrap().kind(), ErrorKind::InvalidArgument);
    let lacking = meter(MeterKind::Flow).parameter(0x22, []).parameter(0xB0, []);
    assert!(matches!(attempt(lacking, 0, &change).await, ModuleError::Malformed(_)));
    assert!(matches!(attempt(meter(MeterKind::Tank), 2, &change).await, ModuleError::Lacks { .. }));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_change_that_is_refused_or_does_not_read_back_fails_and_keeps_the_earlier_settings() {
    let rig = Rig::start().await;
    let settings = "90 05 010104 200100 220101 B00100 B406050006300009";
    for (result, is_refused) in [("A3 FF", true), ("A3 00", false)] {
        drop(add_scripted(&rig, 0x19, &[(0x10, settings), (0x23, result)]));
        let campaign =
            ReadCampaign::change_alarms([&rig.client], [address(1)], &AlarmChange::new());
        let outcome = outcomes(campaign).await.remove(0);
        match outcome.result.unwrap_err() {
            ModuleError::Refused => assert!(is_refused),
            error => assert!(matches!(error, ModuleError::NotApplied) && !is_refused),
        }
        assert_eq!(outcome.partial.unwrap().before.recipient, Some(address(9)));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_list_is_changed_by_table() {
    let rig = Rig::start().await;
    let targets = add_waveflows(&rig, 40);
    let (memory, change) =
        (learn(&rig, &targets).await, AlarmChange::new().enable(Cause::Backflow));
    let before = rig.card.radio_requests();
    let campaign = ReadCampaign::change_alarms([&rig.client], targets, &change).memory(&memory);
    assert!(outcomes(campaign).await.iter().all(|it| it.result.as_ref().unwrap().after.mask == 16));
    assert_eq!(rig.card.radio_requests() - before, 3);
    rig.finish().await;
}
