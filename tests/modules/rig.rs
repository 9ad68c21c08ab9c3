//! A client on a simulated network, and other things that the tests share.

use std::cell::RefCell;
use std::time::Duration;

use futures::StreamExt;
use wavecard::modules::{
    DateTime, Event, Kind, Measurement, Memory, Module, ReadCampaign, ReadOutcome, Sample, Weights,
    decode,
};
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

pub(crate) fn shown_reading(kind: Kind, payload: &str) -> String {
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

/// Adds `count` WaveFlows. The meter reading of each is its position in the returned list.
pub(crate) fn add_waveflows(rig: &Rig, count: u16) -> Vec<Address> {
    let meters = (0..count).map(|n| Meter::new(MeterKind::Flow, address(n)).values([n.into()]));
    meters.map(|meter| rig.add(&meter).target().address()).collect()
}

/// The outcomes in the list's order, after checking that there is one for each target.
pub(crate) async fn outcomes<T: Send + Sync + 'static>(
    campaign: ReadCampaign<T>,
) -> Vec<ReadOutcome<T>> {
    let mut stream = campaign.run();
    let mut outcomes: Vec<_> = stream.by_ref().collect().await;
    outcomes.sort_by_key(|outcome| outcome.index);
    let progress = stream.progress();
    assert!(outcomes.iter().map(|outcome| outcome.index).eq(0..progress.total));
    assert_eq!(progress.finished, progress.total);
    assert_eq!(progress.answered, outcomes.iter().filter(|it| it.result.is_ok()).count());
    outcomes
}

pub(crate) fn summary(outcome: &ReadOutcome) -> String {
    match &outcome.result {
        Ok(reading) => shown(&reading.measurements),
        Err(error) => format!("{:?}", error.client_error().unwrap().kind()),
    }
}

/// What a campaign for current values learns of `targets`.
pub(crate) async fn learn(rig: &Rig, targets: &[Address]) -> Memory {
    let read = outcomes(ReadCampaign::new([&rig.client], targets.iter().copied())).await;
    read.into_iter().map(|outcome| (outcome.target.address(), outcome.record)).collect()
}

/// Adds a module of this type that answers each listed request code with the given hex. It also
/// answers the request for its type, and nothing else.
pub(crate) fn add_scripted(rig: &Rig, type_code: u8, replies: &[(u8, &str)]) -> Module {
    let replies: Vec<_> = replies.iter().map(|&(code, reply)| (code, bytes(reply))).collect();
    rig.network.add(sim::Module::new(address(1)).module_type(type_code).responding(
        move |request| {
            let reply = replies.iter().find(|(code, _)| *code == request.payload()[0]);
            reply.map_or_else(|| request.identity(), |(_, reply)| sim::Response::frame(reply))
        },
    ));
    Module::new(&rig.client, address(1))
}

pub(crate) const fn hours(hours: u64) -> Duration {
    Duration::from_secs(3600 * hours)
}

pub(crate) fn described(events: &[Event]) -> Vec<String> {
    let describe = |Event { time, kind, channel, amount, end, .. }: &Event| {
        let parts = [
            Some(time.strftime("%m-%d %R").to_string()),
            channel.map(|channel| channel.to_string()),
            Some(kind.to_string()),
            amount.map(|amount| amount.to_string()),
            end.map(|end| end.strftime("until %R").to_string()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    events.iter().map(describe).collect()
}
