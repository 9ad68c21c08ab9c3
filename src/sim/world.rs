//! The state of one network, and the order in which things happen in it. This module does no I/O
//! and never reads the clock.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use tokio::time::Instant;

use super::Module;
use super::event::{Event, Observer};
use super::identity::Identity;
use super::script::{Mode, Script};
use super::signal::{Call, Signal};
use super::station::{CardId, Station};
use super::terrain::Terrain;
use super::timing::Speed;
use crate::Address;

/// Orders scheduled signals by their time, and then by the order in which they were scheduled.
type ScheduleKey = (Instant, u64);

/// User code that is due to run.
pub(super) enum Callback {
    Observer(Observer, Event),
    Script {
        script: Script,
        at: Instant,
        sender: Address,
        mode: Mode,
        call: Call,
        identity: Identity,
    },
}

pub(super) enum Due {
    Signal(Signal),
    Station(CardId),
}

pub(super) struct World {
    pub(super) speed: Speed,
    pub(super) modules: HashMap<Address, Module>,
    pub(super) terrain: Terrain,
    pub(super) stations: Vec<Station>,
    pub(super) cards: HashMap<Address, CardId>,
    /// The next deadline of each station that has one. Outdated entries are removed at once, so
    /// that they cause no needless wake-up.
    deadlines: BTreeSet<(Instant, CardId)>,
    schedule: BTreeMap<ScheduleKey, Signal>,
    last_sequence: u64,
    next_periodic: HashMap<Address, ScheduleKey>,
    callbacks: VecDeque<Callback>,
}

impl World {
    pub(super) fn new(speed: Speed) -> Self {
        Self {
            speed,
            modules: HashMap::new(),
            terrain: Terrain::disabled(),
            stations: Vec::new(),
            cards: HashMap::new(),
            deadlines: BTreeSet::new(),
            schedule: BTreeMap::new(),
            last_sequence: 0,
            next_periodic: HashMap::new(),
            callbacks: VecDeque::new(),
        }
    }

    pub(super) fn add_station(&mut self, station: Station) -> CardId {
        let id = self.stations.len();
        self.cards.insert(station.address, id);
        self.stations.push(station);
        id
    }

    pub(super) fn add_module(&mut self, now: Instant, module: Module) -> Option<Module> {
        let address = module.address;
        let replaced = self.remove_module(address);
        self.modules.insert(address, module);
        self.schedule_periodic(now, address);
        replaced
    }

    pub(super) fn remove_module(&mut self, address: Address) -> Option<Module> {
        if let Some(key) = self.next_periodic.remove(&address) {
            self.schedule.remove(&key);
        }
        self.modules.remove(&address)
    }

    pub(super) fn schedule_periodic(&mut self, now: Instant, from: Address) {
        if let Some(periodic) = self.modules.get(&from).and_then(|it| it.periodic.as_deref()) {
            let at = now + self.speed.period(periodic.0);
            let key = self.schedule(at, Signal::Periodic { from, payload: periodic.1.clone() });
            self.next_periodic.insert(from, key);
        }
    }

    pub(super) fn schedule(&mut self, at: Instant, signal: Signal) -> ScheduleKey {
        self.last_sequence += 1;
        self.schedule.insert((at, self.last_sequence), signal);
        (at, self.last_sequence)
    }

    pub(super) fn queue_callback(&mut self, callback: Callback) {
        self.callbacks.push_back(callback);
    }

    pub(super) fn next_callback(&mut self) -> Option<Callback> {
        self.callbacks.pop_front()
    }

    pub(super) fn has_callbacks(&self) -> bool {
        !self.callbacks.is_empty()
    }

    /// Changes a station. Every change must go through here, because this keeps
    /// [`World::deadlines`] up to date.
    pub(super) fn update<T>(&mut self, id: CardId, change: impl FnOnce(&mut Station) -> T) -> T {
        let station = &mut self.stations[id];
        let before = station.deadline();
        let result = change(station);
        let after = station.deadline();
        if before != after {
            if let Some(at) = before {
                self.deadlines.remove(&(at, id));
            }
            self.deadlines.extend(after.map(|at| (at, id)));
        }
        let unobserved = station.log.unobserved.drain(..);
        self.callbacks.extend(unobserved.map(|(each, event)| Callback::Observer(each, event)));
        result
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let station = self.deadlines.first().map(|&(at, _)| at);
        station.into_iter().chain(self.next_signal()).min()
    }

    fn next_signal(&self) -> Option<Instant> {
        self.schedule.first_key_value().map(|(&(at, _), _)| at)
    }

    /// The next thing that is due by `now`, and its time. A signal is taken off the schedule.
    pub(super) fn next_due(&mut self, now: Instant) -> Option<(Instant, Due)> {
        let at = self.deadline().filter(|&at| at <= now)?;
        let due = if self.next_signal() == Some(at) {
            Due::Signal(self.schedule.pop_first()?.1)
        } else {
            Due::Station(self.deadlines.first()?.1)
        };
        Some((at, due))
    }
}
