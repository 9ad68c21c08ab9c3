//! Probes that need longer than the card's own slot or reply window.

use wavecard::modules::{Kind, Module, Profile, ReadCampaign, ReadTarget};
use wavecard::sim::{Meter, MeterKind, Network, Switch};

use crate::rig::{Rig, address, codes, outcomes, summary};

fn two_probes(family: MeterKind, number: u16) -> Meter {
    Meter::new(family, address(number)).values([1.0, 2.0])
}

#[tokio::test(start_paused = true)]
async fn slow_probes_get_slots_that_they_can_answer_in() {
    let rig = Rig::start().await;
    let families = [MeterKind::ThermDallas, MeterKind::ThermPt100].into_iter().cycle();
    let meters: Vec<_> = (0..10).zip(families).map(|(n, it)| two_probes(it, n)).collect();
    let targets: Vec<_> = meters.iter().map(|meter| rig.add(meter).target()).collect();
    let all = outcomes(ReadCampaign::new([&rig.client], targets.clone())).await;
    assert!(meters.iter().all(|meter| codes(meter) == [0x20, 0x01]));
    let alone = outcomes(ReadCampaign::new([&rig.client], [targets[1]])).await;
    let singly = outcomes(ReadCampaign::new([&rig.client], targets).singles_only(true)).await;
    assert!(all.iter().chain(&alone).chain(&singly).all(|it| summary(it) == "A: 1 °C, B: 2 °C"));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn every_table_of_slow_probes_gets_its_slot_even_while_another_has_borrowed_it() {
    let rig = Rig::start().await;
    let add = |n| rig.add(&two_probes(MeterKind::ThermDallas, n)).target();
    let targets = (0..120).map(|n| ReadTarget::new(add(n), Profile::of(Kind::ThermDallas)));
    let outcomes = outcomes(ReadCampaign::new([&rig.client], targets).attempts(1)).await;
    assert!(outcomes.iter().all(|outcome| outcome.result.is_ok()));
    assert_eq!(rig.card.radio_requests(), 3);
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_known_slow_probe_is_read_whichever_gateway_hears_it() {
    let network = Network::new();
    let rigs = [Rig::on(&network, 1).await, Rig::on(&network, 2).await];
    for rig in &rigs {
        network.add(two_probes(MeterKind::ThermPt100, 1).module().heard_by([rig.card.address()]));
        let target = ReadTarget::new(address(1), Profile::of(Kind::ThermPt100));
        let outcomes =
            outcomes(ReadCampaign::new(rigs.iter().map(|it| &it.client), [target])).await;
        assert_eq!(summary(&outcomes[0]), "A: 1 °C, B: 2 °C");
    }
    for rig in rigs {
        rig.finish().await;
    }
}

#[tokio::test(start_paused = true)]
async fn on_a_card_that_cannot_poll_a_quick_probe_is_read_and_a_dead_one_is_silent() {
    for switch in [Switch::PollingUnsupported, Switch::PollingRejected] {
        let rig = Rig::behaving(&Network::new(), 0, switch.into()).await;
        rig.add(&Meter::new(MeterKind::ThermPt100, address(1))).read().await.unwrap();
        let mut dead =
            Module::new(&rig.client, address(2)).with_profile(Profile::of(Kind::ThermPt100));
        assert!(dead.read().await.unwrap_err().is_silent(), "{switch:?}");
        rig.finish().await;
    }
}
