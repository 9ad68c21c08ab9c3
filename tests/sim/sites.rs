//! Modules, scripts and the network's handles.

use std::sync::mpsc;
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::time::{Instant, sleep};
use wavecard::sim::*;

use crate::host::*;

#[test]
fn handles_can_be_shared() {
    fn handle<T: Clone + Send + Sync + 'static>() {}
    fn port<T: Send + Sync + Unpin + 'static>() {}
    handle::<(Network, Card, Speaker, CardBuilder)>();
    port::<(Connection, Server)>();
}

#[tokio::test(start_paused = true)]
async fn a_module_is_reached_only_by_its_route_and_its_cards() {
    let (network, card, mut host) = site(Behaviour::new());
    network.add(Module::new(address(1)).replying([1]).behind(route(&[0xAA])));
    network.add(Module::new(address(2)).replying([2]).heard_by([address(0xC1)]));
    host.asks("20 @01 00", &["21 00", "31 01 01"]).await;
    host.asks("20 @02 00", &["21 00", "31 01 01"]).await;
    host.sets("07 01 @AA").await;
    host.asks("20 @01 00", &["21 00", "35 @01 01 @AA 01"]).await;

    network.speak(address(1), CARD, [0x40]);
    host.reads_and_acks(&["35 @01 01 @AA 40"]).await;
    assert!(network.remove(METER));
    network.speak(address(1), CARD, [0x40]);
    assert_eq!(losses(&card), [Loss::Unheard]);
}

#[tokio::test(start_paused = true)]
async fn an_alarm_during_an_exchange_is_passed_on_held_or_taken_for_the_reply() {
    for (behaviour, frames) in [
        (Behaviour::new(), &["30 @AA 40", "30 @AA 81"][..]),
        (Switch::HoldUnaskedFrames.into(), &["30 @AA 81", "30 @AA 40"]),
        (Switch::UnaskedFrameEndsExchange.into(), &["30 @AA 40"]),
    ] {
        let (network, card, mut host) = site(behaviour);
        network.add(Module::new(METER).responding(|request| {
            request.speaker().speak_after(ms(100), [0x40]);
            Response::frame([0x81]).after(ms(500))
        }));
        host.asks("20 @AA 01", &["21 00"]).await;
        host.reads_and_acks(frames).await;
        host.hears_nothing_for(5000).await;
        card.assert_no_breach();
    }
}

#[tokio::test(start_paused = true)]
async fn a_script_sees_every_mode_and_may_use_the_handles() {
    let (network, card, mut host) = site(Behaviour::new());
    let (sender, seen) = mpsc::channel();
    network.add(Module::new(METER).responding(move |request| {
        assert_eq!((request.sender(), request.payload()), (CARD, &[7][..]));
        sender.send((request.mode(), card.radio_requests())).unwrap();
        Response::none()
    }));
    host.asks("20 @AA 07", &["21 00", "31 01 02"]).await;
    host.asks("22 @AA 07", &["21 00", "37 00"]).await;
    host.sets("08 01 @AA").await;
    host.asks("26 07", &["21 00", "32 01 @AA"]).await;
    host.asks("2A @FF 07", &["21 00", "37 00"]).await;
    let modes = [(Mode::Exchange, 1), (Mode::Message, 2), (Mode::Poll, 3), (Mode::Broadcast, 4)];
    assert_eq!(seen.try_iter().collect::<Vec<_>>(), modes);
}

#[tokio::test(start_paused = true)]
async fn a_script_that_panics_or_never_replies_harms_nobody_else() {
    let (network, _, mut host) = site(Behaviour::new());
    network.add(Module::new(address(1)).responding(|_| panic!("on purpose")));
    network.add(Module::new(address(2)).responding(|_| Response::frame([1]).after(Duration::MAX)));
    host.asks("20 @01 01", &["21 00", "31 01 02"]).await;
    host.asks("20 @02 01", &["21 00", "31 01 02"]).await;
    host.asks("20 @AA 01", &["21 00", "30 @AA 81"]).await;
}

#[tokio::test(start_paused = true)]
async fn a_module_speaks_periodically_until_it_is_removed() {
    let (network, _, mut host) = site(Behaviour::new());
    let start = Instant::now();
    network.add(Module::new(METER).speaking_every(ms(10_000), [0x40]));
    host.reads_and_acks(&["30 @AA 40"; 3]).await;
    assert_took(start, 30_000);
    network.remove(METER);
    host.hears_nothing_for(60_000).await;
}

#[tokio::test(start_paused = true)]
async fn speed_shortens_everything_but_the_wait_for_an_ack() {
    let network = Network::with_speed(10.0);
    network.add(Module::new(METER).replying([0x81]));
    let (_, mut host) = join(&network, CARD, Behaviour::new());
    let start = Instant::now();
    host.asks("20 @AA 01", &["21 00"]).await;
    host.reads_without_ack("30 @AA 81").await;
    assert_took(start, 210);
    host.reads_without_ack("30 @AA 81").await;
    assert_took(start, 710);
}

#[tokio::test(start_paused = true)]
async fn the_history_is_bounded_and_the_task_ends_with_the_last_handle() {
    let (network, card, mut host) = site(Behaviour::new());
    for _ in 0..100 {
        host.probes().await;
    }
    assert_eq!(card.history().len(), 256);
    network.add(Module::new(METER).speaking_every(ms(10), [0x40]));
    drop((network, card, host));
    sleep(ms(1)).await;
    assert_eq!(Handle::current().metrics().num_alive_tasks(), 0);
}
