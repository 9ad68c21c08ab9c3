//! A simulated site that is built from a list of links. A station is identified by one byte: meters
//! are below `R`, repeaters start at `R`, and cards start at `CARD`.

use std::collections::BTreeMap;

use futures::StreamExt;
use wavecard::sim::{Card, CardBuilder, Link, Meter, MeterKind, Module, Network};
use wavecard::survey::{Finding, Findings, Survey};
use wavecard::{Address, Client};

pub(crate) const CARD: u8 = 0xC0;
pub(crate) const R: u8 = 0xA0;

/// The address of a station. It gives no hint of the module's type.
pub(crate) const fn address(station: u8) -> Address {
    Address::new([5, 0, 6, 0, 0, station])
}

pub(crate) struct Rig {
    pub(crate) network: Network,
    pub(crate) card: Card,
    pub(crate) client: Client,
    pub(crate) meters: BTreeMap<u8, Meter>,
}

impl Rig {
    /// Each link is given as its two stations and its signal level.
    pub(crate) async fn new(links: &[(u8, u8, u8)]) -> Self {
        Self::with_card(links, |card| card).await
    }

    pub(crate) async fn with_card(
        links: &[(u8, u8, u8)],
        card: impl FnOnce(CardBuilder) -> CardBuilder,
    ) -> Self {
        let (network, mut meters) = (Network::new(), BTreeMap::new());
        for &(one, other, level) in links {
            network.link(address(one), address(other), Link::new(level));
            for station in [one, other] {
                match station {
                    CARD.. => {}
                    R.. => network.add(Module::repeater(address(station))),
                    _ => {
                        drop(meters.insert(station, Meter::new(MeterKind::Flow, address(station))))
                    }
                }
            }
        }
        meters.values().for_each(|meter: &Meter| network.add(meter.module()));
        let card = card(network.card(address(CARD))).start();
        let client = Client::builder().name("roof").attach(card.connect().unwrap()).await.unwrap();
        Self { network, card, client, meters }
    }

    pub(crate) fn survey(&self, listed: &[u8]) -> Survey {
        Survey::new([&self.client]).targets(listed.iter().copied().map(address))
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.card.assert_no_breach();
        }
    }
}

/// The findings by address, after checking that each module has exactly one.
pub(crate) async fn collect(findings: &mut Findings) -> Vec<Finding> {
    let mut all: Vec<Finding> = findings.by_ref().collect().await;
    all.sort_by_key(|finding| finding.address);
    assert!(all.windows(2).all(|pair| pair[0].address != pair[1].address));
    let progress = findings.progress();
    assert_eq!((progress.total, progress.finished), (all.len(), all.len()));
    all
}

/// Formats each finding as its station, its reach, its repeaters and its weakest level.
pub(crate) fn lines(findings: &[Finding]) -> Vec<String> {
    let line = |finding: &Finding| {
        let byte = |station: &Address| format!("{:02X}", station.to_bytes()[5]);
        let route = finding.route.iter();
        let route =
            route.flat_map(|it| it.via.iter().map(byte).chain([it.weakest.raw().to_string()]));
        let words = [byte(&finding.address), finding.reach.to_string()].into_iter().chain(route);
        words.collect::<Vec<_>>().join(" ")
    };
    findings.iter().map(line).collect()
}

pub(crate) async fn surveyed(survey: Survey) -> Vec<String> {
    lines(&collect(&mut survey.run()).await)
}
