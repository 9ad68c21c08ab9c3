//! The polling slot that a survey advises.

use std::time::Duration;

use wavecard::sim::{Link, Meter, MeterKind, Module, Switch};
use wavecard::survey::SlotAdvice;

use crate::rig::*;

async fn advice(rig: &Rig) -> Option<(u128, u128, usize, usize)> {
    let mut findings = rig.survey(&[]).advise_slot(true).run();
    collect(&mut findings).await;
    rig.client.close().await;
    assert_eq!(rig.card.parameter(0x0A).unwrap()[..], [10]);
    findings.slot_advice().map(|SlotAdvice { slot, shortest, meters, unanswered, .. }| {
        (slot.as_millis(), shortest.as_millis(), meters, unanswered)
    })
}

fn sixty_meters() -> Vec<(u8, u8, u8)> {
    (1..=60).map(|meter| (CARD, meter, 30)).collect()
}

#[tokio::test(start_paused = true)]
async fn the_slot_suits_the_slowest_meter_even_outside_the_sample_and_has_a_margin() {
    for (slowest, expected) in [(350, (600, 400)), (1150, (1500, 1200))] {
        let rig = Rig::new(&sixty_meters()).await;
        drop(rig.meters[&59].clone().reply_time(Duration::from_millis(slowest)));
        // Probes have slots of their own, and one module answers no read.
        let probe = Meter::new(MeterKind::ThermPt100, address(1));
        rig.network.add(probe.module());
        rig.network.add(Module::new(address(2)).responding(|request| request.identity()));
        assert_eq!(advice(&rig).await, Some((expected.0, expected.1, 58, 1)));
        assert!(probe.requests().iter().all(|request| request[..] == [0x20]));
    }
}

#[tokio::test(start_paused = true)]
async fn lost_frames_do_not_pass_for_slow_meters() {
    let rig = Rig::new(&sixty_meters()).await;
    for (&number, meter) in &rig.meters {
        rig.network.link(address(CARD), address(number), Link::new(30).with_loss(0.1));
        drop(meter.clone().reply_time(Duration::from_millis(250)));
    }
    let (_, shortest, ..) = advice(&rig).await.unwrap();
    assert!((300..=400).contains(&shortest), "{shortest}");
}

#[tokio::test(start_paused = true)]
async fn a_card_that_does_not_poll_gets_no_advice() {
    let rig =
        Rig::with_card(&sixty_meters()[..3], |it| it.behaviour(Switch::PollingUnsupported)).await;
    assert_eq!(advice(&rig).await, None);
}
