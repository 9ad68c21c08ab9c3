//! A simulated site: water meters with known indexes, two gateways, and a collector that can be
//! stopped or killed.

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::time::Duration;

use futures::future::join_all;
use jiff::{SignedDuration, Timestamp};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;
use wavecard::modules::{Profile, ReadTarget};
use wavecard::sim::{Card, Meter, MeterKind, Module, Network};
use wavecard::{Address, Client};

use super::broker::FakeBroker;
use crate::collector::{Clock, Collector, Plan, Schedule, Target};
use crate::mqtt;
use crate::store::{Alarm, Db, Reading, Store};
use crate::tuning::Tuning;

pub(super) const HOUR: i64 = 3600;
const LOG_PERIOD: u8 = 0x80;
const HOURLY: u8 = 0x0B;

pub(super) fn hours(hours: u64) -> Duration {
    Duration::from_secs(3600 * hours)
}

pub(super) struct SimulatedMeter {
    pub(super) meter: Meter,
    pub(super) gateway: usize,
    /// How many seconds its clock is ahead.
    pub(super) lead: i64,
    first_index: i64,
    first_hour: i64,
}

impl SimulatedMeter {
    /// Its index when its own clock shows `own_time`, in seconds since 1970.
    pub(super) fn pulses_at(&self, own_time: i64) -> i64 {
        let step = (own_time.div_euclid(HOUR) - self.first_hour) as f64;
        self.first_index + (5.0 * step + 60.0 * (TAU * step / 96.0).sin()).round() as i64
    }
}

pub(super) struct World {
    pub(super) network: Network,
    pub(super) cards: [Card; 2],
    pub(super) meters: Vec<SimulatedMeter>,
    pub(super) broker: FakeBroker,
    pub(super) clock: Clock,
    pub(super) schedule: Schedule,
    running: Option<(Vec<Client>, JoinHandle<()>)>,
    folder: tempfile::TempDir,
}

impl World {
    /// Each meter has a pulse weight of 0.1 L, logs hourly, and has a clock that is wrong.
    pub(super) async fn new(start: &str, schedule: Schedule, meters: u8) -> Self {
        let network = Network::new();
        let cards =
            [1, 2].map(|number| network.card(Address::new([1, 0x18, 4, 0xC0, 0, number])).start());
        let mut world = Self {
            network,
            cards,
            meters: Vec::new(),
            broker: FakeBroker::default(),
            clock: Clock::Simulated(start.parse().unwrap(), Instant::now()),
            schedule,
            running: None,
            folder: tempfile::tempdir().unwrap(),
        };
        let clients = world.clients().await;
        for number in 0..meters {
            // Whole minutes, since a meter's clock gives no seconds.
            let (lead, first_index) =
                (60 * (47 * i64::from(number) - 130), 100_000 * i64::from(number + 1));
            let meter = Meter::new(MeterKind::Flow, Address::new([5, 0x16, 6, 0x30, 0, number]))
                .values([first_index as f64])
                .parameter(LOG_PERIOD, [HOURLY])
                .clock((world.clock.now() + SignedDuration::from_secs(lead)).into())
                .pulse_weight(0.1)
                .unwrap();
            let (gateway, first_hour) =
                (usize::from(number % 2), (world.clock.now().as_second() + lead) / HOUR);
            world.meters.push(SimulatedMeter { meter, gateway, lead, first_index, first_hour });
            let known = &world.meters[usize::from(number)];
            world.network.add(world.module(known));
            // A simulated meter begins to count when it is first asked.
            clients[gateway].request(known.meter.address(), [0x01]).await.unwrap();
        }
        join_all(clients.iter().map(Client::close)).await;
        world
    }

    pub(super) fn module(&self, known: &SimulatedMeter) -> Module {
        known.meter.module().heard_by([self.cards[known.gateway].address()])
    }

    async fn clients(&self) -> Vec<Client> {
        let open = |card: &Card| {
            let (builder, card) =
                (Client::builder().name(card.address().to_string()), card.clone());
            let builder = builder.allow_absent(true).idle_probe(Some(hours(1)));
            builder.connect_with(move || std::future::ready(card.connect()))
        };
        join_all(self.cards.iter().map(open)).await.into_iter().map(Result::unwrap).collect()
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub(super) async fn start(&mut self) {
        let target = |it: &SimulatedMeter| Target {
            read: ReadTarget::new(it.meter.address(), Profile::default()),
            name: None,
        };
        let plan = Plan {
            targets: self.meters.iter().map(target).collect(),
            schedule: self.schedule.clone(),
            tuning: Tuning { table_size: Some(2), ..Tuning::default() },
            fills_gaps: true,
            history: SignedDuration::ZERO,
            keep: None,
        };
        let store = Store::open(&self.folder.path().join("store")).unwrap();
        let names = self.cards.iter().map(|card| card.address().to_string()).collect();
        let collector = Collector::new(store, self.clock, plan, names).await.unwrap();
        let (clients, broker) = (self.clients().await, self.broker.clone());
        let running = clients.clone();
        let task = tokio::spawn(async move {
            let options =
                mqtt::Options { site: "site".into(), home_assistant: true, requests: false };
            let stop = CancellationToken::new();
            let collect = async {
                collector.run(running).await;
                stop.cancel();
            };
            tokio::join!(collect, mqtt::run(broker, &options, &collector, &stop));
        });
        self.running = Some((clients, task));
    }

    pub(super) async fn stop(&mut self) {
        let Some((clients, task)) = self.running.take() else { return };
        join_all(clients.iter().map(|client| client.shutdown(Duration::MAX))).await;
        task.await.unwrap();
    }

    /// Aborts the collector as a crash would, so that whatever is not yet stored is lost.
    pub(super) async fn kill(&mut self) {
        let Some((clients, task)) = self.running.take() else { return };
        task.abort();
        assert!(task.await.unwrap_err().is_cancelled());
        join_all(clients.iter().map(Client::close)).await;
        // The paused clock advances only once the store's last blocking call has returned.
        sleep(Duration::from_secs(1)).await;
    }

    pub(super) async fn stored(&self, known: &SimulatedMeter) -> (Vec<Reading>, Vec<Alarm>) {
        let (address, always) = (known.meter.address(), Timestamp::MIN..Timestamp::MAX);
        let all = move |db: &Db| {
            let (module, mut readings) = (db.module(address)?.unwrap(), Vec::new());
            db.each_reading(&module, always.clone(), |reading| {
                readings.push(reading);
                ControlFlow::Continue(())
            })?;
            Ok((readings, db.alarms_of(&module, always)?))
        };
        Store::open_to_read(&self.folder.path().join("store")).unwrap().read(all).await.unwrap()
    }
}
