//! The survey's task, which takes all modules through its stages.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;
use tracing::Instrument;

use super::discovery::{MAX_DISCOVERED, discover};
use super::findings::SurveyStatus;
use super::map::Map;
use super::path::Path;
use super::reporter::Reporter;
use super::search::Search;
use super::slot::{STEP, SlotAdvice, SlotNeed, SlotTrial};
use super::station::Station;
use super::{Findings, Stage, Survey, listing};
use crate::campaign::coroutine::Coroutine;
use crate::campaign::script::Way;
use crate::campaign::{Options, Stages};
use crate::{Address, Client, InvalidArgument, Route};

/// How many slots on each gateway a module must miss before it counts as silent.
const DIRECT_TRIES: u8 = 6;
/// How many meters try slots from the shortest upwards. The rest start from the longest slot that
/// these need.
const SLOT_SAMPLE: usize = 40;

/// What a script hands back.
enum Output {
    Searched(Box<Station>),
    Timed(SlotNeed),
}

struct Surveyor {
    stages: Stages<Coroutine<Output>>,
    /// The modules that have no finding yet. Repeaters stay here, because the map is built from
    /// them.
    stations: BTreeMap<Address, Station>,
    reporter: Reporter,
}

pub(super) fn spawn(survey: Survey) -> Findings {
    let Survey { gateways: clients, targets, repeaters, advises_slot, mut options } = survey;
    let gateways: Vec<Arc<str>> = clients.iter().map(|client| client.name().into()).collect();
    let stations = listing::stations(&targets, &repeaters, &gateways);
    // A card that polls only one group would make the other modules seem out of range.
    options.group = clients.iter().any(|client| client.card().group != 0).then_some(0);
    // The channel has room for every possible finding, so the survey never waits for the consumer.
    let (findings, receiver) = mpsc::channel(1 + stations.len() + MAX_DISCOVERED * clients.len());
    let (report, status) = watch::channel(SurveyStatus::default());
    report.send_modify(|it| it.progress.total = stations.len());
    let reporter = Reporter::new(gateways, findings, report);
    let stages = Stages::new(clients.clone(), options.clone());
    let (stop, started) = (stages.stop_token(), Instant::now());
    let mut surveyor = Surveyor { stages, stations, reporter };
    let work = async move {
        surveyor.discover(&clients, &options).await;
        surveyor.find_routes().await;
        if advises_slot {
            surveyor.advise_slot().await;
        }
        surveyor.reporter.status.send_modify(|it| {
            (it.progress.stage, it.progress.elapsed) = (Stage::Done, started.elapsed());
        });
    };
    let task = tokio::spawn(work.instrument(tracing::debug_span!("survey"))).abort_handle();
    Findings { receiver, status, stop, task, started, has_ended: false }
}

impl Surveyor {
    async fn discover(&mut self, clients: &[Client], options: &Options) {
        let stop = self.stages.stop_token();
        let found = join_all(clients.iter().map(|client| discover(client, options, &stop))).await;
        let is_ours = |address| clients.iter().any(|client| client.card().address == address);
        let answering = found.iter().flat_map(|discovery| discovery.modules.keys().copied());
        let answering: BTreeSet<Address> = answering.filter(|&it| !is_ours(it)).collect();
        for (gateway, discovery) in found.into_iter().enumerate() {
            let path = Path::new(Way { gateway, route: Route::DIRECT }, Vec::new());
            for &address in &answering {
                let station = self.stations.entry(address).or_insert_with(|| Station::new(address));
                for answer in discovery.tries_of(address) {
                    match answer {
                        Some(identity) => station.on_answer(&path, identity),
                        None => station.path_mut(&path).on_silence(false),
                    }
                }
            }
            let name = Arc::clone(&self.reporter.gateways[gateway]);
            self.reporter.status.send_modify(|it| {
                it.discovery_failures.extend(discovery.failure.map(|failure| (name, failure)));
                it.progress.total = self.stations.len();
            });
        }
    }

    async fn find_routes(&mut self) {
        self.search(Stage::Polling, Search::new(self.direct_map(), 1), |_| true).await;
        loop {
            self.search_through_repeaters().await;
            // Direct range gets more tries, because a slot takes little time and, unlike a request
            // through a repeater, is not repeated on the air.
            let (map, direct) = (self.map(), Search::new(self.direct_map(), DIRECT_TRIES));
            let is_silent = |it: &Station| it.best_path().is_none() && it.search_error.is_none();
            self.search(Stage::Retrying, direct, is_silent).await;
            if self.map() == map {
                break;
            }
        }
        // The route to a silent module may lead through a repeater that could not be tried.
        let repeaters = self.stations.values().filter(|station| station.may_be_repeater());
        let unreached = repeaters.filter(|repeater| repeater.best_path().is_none());
        let no_gateway = || InvalidArgument::new("a survey needs at least one gateway").into();
        let site_error = unreached.filter_map(|repeater| repeater.search_error.clone()).next();
        let site_error = site_error.or(self.reporter.gateways.is_empty().then(no_gateway));
        self.take(|_| true)
            .into_iter()
            .for_each(|station| self.reporter.publish(station, site_error.as_ref()));
    }

    /// Every module gets its first try on each path before any gets a second.
    async fn search_through_repeaters(&mut self) {
        let mut tries = 0;
        while tries < self.reporter.tries_needed() {
            tries += 1;
            let stage = if tries == 1 { Stage::Searching } else { Stage::Retrying };
            // A module that is found may prove to be a repeater, which opens further paths.
            loop {
                let map = self.map_repeaters(tries.max(self.reporter.tries_needed() - 1)).await;
                self.search(stage, Search::new(self.map(), tries), |it| !it.may_be_repeater())
                    .await;
                if self.map() == map {
                    break;
                }
            }
            let is_settled = |it: &Station| !it.is_repeater() && it.reliable_path().is_some();
            self.take(is_settled).into_iter().for_each(|it| self.reporter.publish(it, None));
        }
    }

    fn direct_map(&self) -> Map {
        Map::without_repeaters(self.reporter.gateways.len())
    }

    fn map(&self) -> Map {
        Map::new(self.reporter.gateways.len(), self.stations.values().filter(|it| it.is_repeater()))
    }

    /// Finds the routes to the repeaters. Each round reaches one hop further, so each repeater is
    /// first found by its shortest route.
    async fn map_repeaters(&mut self, tries: u8) -> Map {
        loop {
            let before = self.map();
            self.search(Stage::Mapping, Search::new(self.map(), tries), Station::may_be_repeater)
                .await;
            if self.map() == before {
                return before;
            }
        }
    }

    fn take(&mut self, is_wanted: impl Fn(&Station) -> bool) -> Vec<Station> {
        let (taken, kept): (BTreeMap<_, _>, _) =
            std::mem::take(&mut self.stations).into_iter().partition(|(_, it)| is_wanted(it));
        self.stations = kept;
        taken.into_values().collect()
    }

    async fn search(&mut self, stage: Stage, search: Search, is_due: impl Fn(&Station) -> bool) {
        self.reporter.status.send_modify(|it| it.progress.stage = stage);
        let (search, due) = (Arc::new(search), self.take(is_due));
        let script = |mut station: Station| {
            let (search, target) = (Arc::clone(&search), station.address.into());
            let work = |mailbox| async move {
                search.run(&mut station, &mailbox).await;
                Output::Searched(Box::new(station))
            };
            (target, Coroutine::new(work))
        };
        let Self { stages, stations, reporter } = self;
        stages
            .run(due.into_iter().map(script), |output| {
                let Output::Searched(mut station) = output else { return };
                let hops = station.reliable_path().map(|path| path.way.route.len());
                if hops.is_some() {
                    reporter.count_as_finished(&mut station);
                }
                // A route with at most one hop can be published at once, because a repeater that is
                // identified later cannot offer a shorter one.
                if hops.is_some_and(|hops| hops <= 1) && !station.is_repeater() {
                    reporter.publish(*station, None);
                } else {
                    stations.insert(station.address, *station);
                }
            })
            .await;
    }

    async fn advise_slot(&mut self) {
        self.reporter.status.send_modify(|it| it.progress.stage = Stage::Timing);
        let meters = std::mem::take(&mut self.reporter.slot_trial_meters);
        let (sample, rest) = meters.split_at(meters.len().min(SLOT_SAMPLE));
        let mut needs = self.try_slots(sample, STEP).await;
        let longest = needs.iter().filter_map(|need| need.slot()).max().unwrap_or(STEP);
        needs.extend(self.try_slots(rest, longest).await);
        self.reporter.status.send_modify(|it| it.slot_advice = SlotAdvice::of(&needs));
    }

    async fn try_slots(&mut self, meters: &[(Address, Way)], first: Duration) -> Vec<SlotNeed> {
        let (misses_needed, mut needs) = (self.reporter.tries_needed().max(2), Vec::new());
        let script = |&(address, way): &(Address, Way)| {
            let work = move |mailbox| async move {
                Output::Timed(SlotTrial { mailbox: &mailbox, way, misses_needed }.run(first).await)
            };
            (address.into(), Coroutine::new(work))
        };
        let scripts: Vec<_> = meters.iter().map(script).collect();
        let each =
            |output| needs.extend(if let Output::Timed(need) = output { Some(need) } else { None });
        self.stages.run(scripts, each).await;
        needs
    }
}
