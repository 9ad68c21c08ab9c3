//! Links, their levels and their losses, and generated sites.

use wavecard::sim::*;

use crate::host::*;

/// The card hears repeater 01, which hears repeater 02, which hears the meter.
fn chain() -> (Network, Card, Host) {
    let (network, card, host) = site(Behaviour::new());
    (1..=2).for_each(|number| network.add(Module::repeater(address(number))));
    network.link(CARD, address(1), Link::new(0x11));
    network.link(address(2), address(1), Link::new(0x12));
    network.link(address(2), METER, Link::new(0x13));
    (network, card, host)
}

#[tokio::test(start_paused = true)]
async fn a_frame_travels_only_over_links_and_the_card_names_the_broken_hop() {
    let (network, card, mut host) = chain();
    host.asks("20 @AA 01", &["21 00", "31 01 01"]).await;
    for (route, report) in [
        ("02 @01 @02", "35 @AA 02 @02 @01 81"),
        ("01 @01", "31 02 02 00"),
        ("02 @02 @01", "31 02 02 01"),
    ] {
        host.sets(&format!("07 {route}")).await;
        host.asks("20 @AA 01", &["21 00", report]).await;
    }
    assert!(network.unlink(address(1), address(2)));
    host.sets("07 02 @01 @02").await;
    host.asks("20 @AA 01", &["21 00", "31 02 02 02"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn levels_are_those_of_the_links_and_a_broadcast_reaches_only_neighbours() {
    let (_network, card, mut host) = chain();
    for (request, frames) in [
        ("68 @02", &["69 12"][..]),
        ("6A @02", &["6B 11"]),
        ("20 @02 20", &["21 00", "35 @02 01 @01 A0 15 12 01 15"]),
    ] {
        host.sets("07 01 @01").await;
        host.asks(request, frames).await;
    }
    host.asks("28 @FF 20", &["21 00", "34 00 01 01 @01 A0 15 11 01 15"]).await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn losses_follow_their_chance_and_their_seed() {
    let answered = async |seed| {
        let (network, card, mut host) = site(Behaviour::new());
        network.link(CARD, METER, Link::new(0x20).with_loss(0.3));
        network.seed_losses(seed);
        host.sets("08 01 @AA").await;
        let mut slots = Vec::new();
        for _ in 0..200 {
            host.asks("26 01", &["21 00"]).await;
            let wavecard::codec::Decoded::Frame(report) = host.next().await else { panic!() };
            host.ack().await;
            slots.push(report.data()[0] == 0);
        }
        card.assert_no_breach();
        slots
    };
    let slots = answered(1).await;
    // The request and the reply must both get through, which has a chance of 0.49.
    assert!((80..=116).contains(&slots.iter().filter(|&&it| it).count()));
    assert!(slots == answered(1).await && slots != answered(2).await);
}

#[tokio::test(start_paused = true)]
async fn a_generated_site_follows_its_plan_and_its_seed() {
    let levels = |seed| {
        let site = SitePlan::new(seed).meters(200).gateways(2).repeaters(6).build();
        let masts = site.cards.iter().map(Card::address).chain(site.repeaters.iter().copied());
        let heard = |meter: &Meter| {
            let link = |mast| site.network.link_between(mast, meter.address());
            masts.clone().map(|mast| link(mast).map(|link| link.level)).collect::<Vec<_>>()
        };
        let levels: Vec<_> = site.meters.iter().map(heard).collect();
        assert!(levels.iter().all(|levels| levels.iter().any(Option::is_some)));
        let relayed = levels.iter().filter(|levels| levels[..2] == [None; 2]).count();
        assert_eq!((relayed, site.dead.len()), (40, 10));
        levels
    };
    assert!(levels(1) == levels(1) && levels(1) != levels(2));
}
