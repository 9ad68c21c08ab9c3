//! A simulated site with one client, and the constants and helpers that the tests share.

use std::future::ready;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::{FutureExt, StreamExt};
use wavecard::sim::{Card, CardBuilder, Event, EventKind, Module, Network, Response};
use wavecard::{Address, Builder, Client, Command, Frame, Subscription};

use crate::freezer::Freezer;

pub(crate) const CARD: Address = Address::new([0x01, 0x18, 0x04, 0xC0, 0x01, 0x34]);
pub(crate) const A: Address = meter(1);
pub(crate) const B: Address = meter(2);
/// No module has this address.
pub(crate) const DEAD: Address = meter(0xDEAD);
pub(crate) const REPEATERS: [Address; 3] = [meter(0xF001), meter(0xF002), meter(0xF003)];
pub(crate) const ALARM: [u8; 2] = [0x40, 0x01];

pub(crate) const fn meter(number: u32) -> Address {
    let [_, high, middle, low] = number.to_be_bytes();
    Address::new([0x05, 0x16, 0x06, high, middle, low])
}

pub(crate) const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// An answer that names both its module and its request.
pub(crate) fn answer(module: Address, request: &[u8]) -> Vec<u8> {
    [&[0x81], &module.to_bytes()[..], request].concat()
}

pub(crate) fn is_answer(payload: &[u8]) -> bool {
    payload.first() == Some(&0x81)
}

pub(crate) fn answering(module: Address) -> Module {
    slow(module, Duration::ZERO)
}

pub(crate) fn slow(module: Address, delay: Duration) -> Module {
    Module::new(module)
        .responding(move |it| Response::frame(answer(module, it.payload())).after(delay))
}

/// Adds `count` answering meters.
pub(crate) fn populate(network: &Network, count: u32) -> Vec<Address> {
    let meters: Vec<_> = (100..100 + count).map(meter).collect();
    meters.iter().for_each(|&address| network.add(answering(address)));
    meters
}

pub(crate) async fn connect(card: &Card, builder: Builder) -> Result<Client, wavecard::Error> {
    let card = card.clone();
    builder.connect_with(move || ready(card.connect())).await
}

/// Takes the items that a subscription has buffered, without waiting for more.
pub(crate) fn take_buffered<T>(subscription: &mut Subscription<T>) -> Vec<T> {
    let next = || tokio::task::unconstrained(subscription.next()).now_or_never().flatten();
    std::iter::from_fn(next).map(Result::unwrap).collect()
}

/// A network with [`A`], [`B`] and the [`REPEATERS`] in range.
pub(crate) fn network() -> Network {
    let network = Network::new();
    [answering(A), answering(B)].into_iter().for_each(|module| network.add(module));
    REPEATERS.into_iter().for_each(|repeater| network.add(Module::repeater(repeater)));
    network
}

pub(crate) struct Rig {
    pub(crate) network: Network,
    pub(crate) card: Card,
    pub(crate) client: Client,
    pub(crate) freezer: Freezer,
    events: Arc<Mutex<Vec<Event>>>,
}

impl Rig {
    pub(crate) async fn new() -> Self {
        Self::with_card(|card| card).await
    }

    pub(crate) async fn with_card(card: impl FnOnce(CardBuilder) -> CardBuilder) -> Self {
        Self::with(card, Client::builder()).await
    }

    pub(crate) async fn with(
        card: impl FnOnce(CardBuilder) -> CardBuilder,
        client: Builder,
    ) -> Self {
        let network = network();
        let card = card(network.card(CARD)).start();
        let freezer = Freezer::default();
        let (ports, port) = (freezer.clone(), card.clone());
        let client = client.connect_with(move || ready(ports.connect(&port))).await.unwrap();
        // Wait, so that a fault that the test injects next cannot hit start-up's last ACK.
        tokio::time::sleep(ms(20)).await;
        let events = Arc::<Mutex<Vec<Event>>>::default();
        let record = Arc::clone(&events);
        card.observe(move |event| record.lock().unwrap().push(event.clone()));
        Self { network, card, client, freezer, events }
    }

    /// Asks `module`, and checks that the answer is the one to this very request.
    pub(crate) async fn ask(&self, module: Address, token: u8) {
        let reply = self.client.request(module, [token]).await.unwrap();
        assert_eq!(reply.payload, answer(module, &[token]));
    }

    /// The requests that the host has written since start-up, with their times.
    pub(crate) fn requests(&self) -> Vec<(Duration, Frame)> {
        let request = |event: &Event| match event.kind() {
            EventKind::Written(frame) if !frame.command().is_control() => {
                Some((event.time(), frame.clone()))
            }
            _ => None,
        };
        self.events.lock().unwrap().iter().filter_map(request).collect()
    }

    pub(crate) fn commands(&self) -> Vec<Command> {
        self.requests().iter().map(|(_, frame)| frame.command()).collect()
    }

    pub(crate) fn sends_of(&self, command: Command) -> usize {
        self.commands().into_iter().filter(|&sent| sent == command).count()
    }

    /// Waits until the host has written, or has got, the `count`th frame with this command.
    pub(crate) fn after(&self, count: usize, command: Command) -> impl Future<Output = ()> + use<> {
        let (sender, mut seen) = tokio::sync::watch::channel(0);
        self.card.observe(move |event| {
            if let EventKind::Written(frame) | EventKind::Delivered(frame) = event.kind() {
                sender.send_modify(|seen| *seen += usize::from(frame.command() == command));
            }
        });
        async move { drop(seen.wait_for(|&seen| seen >= count).await) }
    }

    /// The frames that the card has given up on, because no ACK came.
    pub(crate) fn abandoned(&self) -> Vec<Frame> {
        let abandoned = |event: &Event| match event.kind() {
            EventKind::Abandoned(frame) => Some(frame.clone()),
            _ => None,
        };
        self.events.lock().unwrap().iter().filter_map(abandoned).collect()
    }

    pub(crate) fn assert_no_route(&self) {
        assert_eq!(self.card.parameter(0x07).unwrap()[0], 0, "a route is left armed");
    }

    pub(crate) async fn finish(self) {
        tokio::time::sleep(secs(3)).await;
        self.client.close().await;
        self.card.assert_no_breach();
    }
}
