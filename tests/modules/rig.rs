//! A client on a simulated network, and other things that the tests share.

use std::cell::RefCell;

use wavecard::modules::{DateTime, Kind, Measurement, Module, Sample, Weights, decode};
use wavecard::sim::{self, Behaviour, Card, Meter, MeterKind, Network};
use wavecard::{Address, Client, Route, Target, hex};

pub(crate) struct Rig {
    pub(crate) network: Network,
    pub(crate) card: Card,
    pub(crate) client: Client,
    meters: RefCell<Vec<Meter>>,
}

impl Rig {
    pub(crate) async fn start() -> Self {
        Self::on(&Network::new(), 0).await
    }

    /// A gateway named after its `number`.
    pub(crate) async fn on(network: &Network, number: u16) -> Self {
        Self::behaving(network, number, Behaviour::new()).await
    }

    pub(crate) async fn behaving(network: &Network, number: u16, behaviour: Behaviour) -> Self {
        let card = network.card(address(0xC000 + number)).behaviour(behaviour).start();
        let builder = Client::builder().name(format!("gateway {number}"));
        let client = builder.attach(card.connect().unwrap()).await.unwrap();
        Self { network: network.clone(), card, client, meters: RefCell::default() }
    }

    pub(crate) fn add(&self, meter: &Meter) -> Module {
        self.add_behind(meter, 0)
    }

    pub(crate) fn add_behind(&self, meter: &Meter, repeaters: u16) -> Module {
        let route = Route::new((0..repeaters).map(|hop| address(0xE000 + hop))).unwrap();
        route.iter().for_each(|&repeater| self.network.add(sim::Module::repeater(repeater)));
        self.network.add(meter.module().behind(route));
        self.meters.borrow_mut().push(meter.clone());
        Module::new(&self.client, Target::new(meter.address(), route))
    }

    /// Asserts that the host has neither harmed a meter nor broken the protocol.
    pub(crate) async fn finish(self) {
        self.client.close().await;
        for meter in self.meters.take() {
            assert!(meter.destructive_requests().is_empty(), "{meter:?}");
        }
        self.card.assert_no_breach();
    }
}

pub(crate) fn address(number: u16) -> Address {
    let [high, low] = number.to_be_bytes();
    Address::new([5, 0, 6, 0x30, high, low])
}

pub(crate) fn meter(family: MeterKind) -> Meter {
    Meter::new(family, address(1))
}

/// The code of each request that `meter` received.
pub(crate) fn codes(meter: &Meter) -> Vec<u8> {
    meter.requests().iter().map(|request| request[0]).collect()
}

pub(crate) fn bytes(text: &str) -> Vec<u8> {
    hex::parse(text).unwrap()
}

pub(crate) fn time(text: &str) -> DateTime {
    text.parse().unwrap()
}

pub(crate) fn shown<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

pub(crate) fn current(kind: Kind, payload: &str) -> String {
    shown(decode::reading(kind, Weights::NONE, &bytes(payload)).unwrap().measurements)
}

pub(crate) fn number(measurement: Measurement) -> f64 {
    measurement.value.number().unwrap_or_else(|| panic!("{measurement}")).to_f64()
}

/// A short log that opens with `mode_and_status`, and whose slots after `samples` are unfilled.
pub(crate) fn short_log(
    kind: Kind,
    mode_and_status: &str,
    samples: &str,
    date_and_period: &str,
) -> Vec<Sample> {
    let payload = bytes(&format!("83 {mode_and_status} {samples:F<192} {date_and_period}"));
    decode::short_log(kind, Weights::NONE, &payload).unwrap().samples
}
