//! The collector. It reads modules in scheduled rounds, stores alarms and pushed readings as they
//! arrive, and does background work (see [`chores`]) while the radio is idle.
//!
//! All state that must survive a restart is in the store, and is read from there when needed.

mod chores;
mod clock;
mod frames;
pub(crate) mod json;
mod reader;
pub(crate) mod record;
mod rounds;
mod schedule;
mod status;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use futures::future::join_all;
use jiff::SignedDuration;
use tokio::sync::{Notify, watch};
use tokio_util::sync::CancellationToken;
use wavecard::modules::{ModuleError, ReadProgress};
use wavecard::{Address, Client, ErrorKind};

use crate::store::{Store, StoreError};
use crate::tuning::Tuning;

pub(crate) use clock::Clock;
pub(crate) use reader::{Reader, Stored, Target, Trigger};
pub(crate) use rounds::NoReading;
pub(crate) use schedule::Schedule;
pub(crate) use status::{Gateway, Status};

/// The maximum number of outcomes or frames in one transaction.
const BATCH_SIZE: usize = 64;

/// What is to be read, and when. It can be replaced while the collector runs.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) targets: Vec<Target>,
    pub(crate) schedule: Schedule,
    pub(crate) tuning: Tuning,
    pub(crate) fills_gaps: bool,
    /// How much of a new module's log is read.
    pub(crate) history: SignedDuration,
    /// How long readings are kept. `None` keeps them for ever.
    pub(crate) keep: Option<SignedDuration>,
}

/// A plan, with its targets by address.
struct IndexedPlan {
    plan: Plan,
    places: HashMap<Address, usize>,
}

impl IndexedPlan {
    fn new(plan: Plan) -> Arc<Self> {
        let places = plan.targets.iter().map(Target::address).zip(0..).collect();
        Arc::new(Self { plan, places })
    }

    fn target(&self, address: Address) -> Option<&Target> {
        self.places.get(&address).map(|&place| &self.plan.targets[place])
    }

    fn filling(&self) -> Option<record::GapFilling> {
        let Plan { schedule, history, fills_gaps, .. } = &self.plan;
        fills_gaps.then(|| record::GapFilling { schedule: schedule.clone(), history: *history })
    }
}

/// The collector's state, which all tasks of `serve` share.
pub(crate) struct Collector {
    pub(crate) store: Store,
    pub(crate) clock: Clock,
    pub(crate) status: watch::Sender<Status>,
    plan: watch::Sender<Arc<IndexedPlan>>,
    /// The progress of the running round.
    progress: watch::Sender<Option<ReadProgress>>,
    names: Vec<String>,
    clients: OnceLock<Vec<Client>>,
    /// Notified when a module may have become due before the next period.
    wake_rounds: Notify,
    wake_chores: Notify,
    /// Cancelled once the gateways have closed.
    ended: CancellationToken,
}

impl Collector {
    /// `names` are the gateways' names. The gateways need not be open yet.
    pub(crate) async fn new(
        store: Store,
        clock: Clock,
        plan: Plan,
        names: Vec<String>,
    ) -> Result<Arc<Self>, StoreError> {
        let collector = Self {
            store,
            clock,
            status: watch::Sender::default(),
            plan: watch::Sender::new(IndexedPlan::new(plan.clone())),
            progress: watch::Sender::default(),
            names,
            clients: OnceLock::new(),
            wake_rounds: Notify::new(),
            wake_chores: Notify::new(),
            ended: CancellationToken::new(),
        };
        collector.replan(plan).await.map(|()| Arc::new(collector))
    }

    /// Replaces the plan. A running round finishes with the old one. Modules that leave the list
    /// keep their history.
    pub(crate) async fn replan(&self, plan: Plan) -> Result<(), StoreError> {
        let indexed = IndexedPlan::new(plan);
        let list = Arc::clone(&indexed);
        let update_list = move |db: &crate::store::Db| {
            for mut module in db.listed_modules()? {
                if list.target(module.address).is_none() {
                    module.place = None;
                    db.save(&module)?;
                }
            }
            for (target, place) in list.plan.targets.iter().zip(0..) {
                let mut module = db.module_or_new(target.address())?;
                let before = (module.place, module.name.take(), module.state.via);
                target.copy_name_and_route_to(&mut module);
                module.place = Some(place);
                if before != (module.place, module.name.clone(), module.state.via) {
                    db.save(&module)?;
                }
            }
            Ok(())
        };
        self.store.write(update_list).await?;
        self.plan.send_replace(indexed);
        self.wake_rounds.notify_one();
        Ok(())
    }

    /// Runs until all `clients` have been shut down and everything they received is stored.
    pub(crate) async fn run(&self, clients: Vec<Client>) {
        let clients = self.clients.get_or_init(|| clients);
        let gateways = async {
            let serve = async |client| tokio::join!(self.receive(client), self.watch_link(client));
            join_all(clients.iter().map(serve)).await;
            self.ended.cancel();
        };
        tokio::join!(gateways, self.make_rounds(), self.do_chores());
    }

    fn plan(&self) -> Arc<IndexedPlan> {
        Arc::clone(&self.plan.borrow())
    }

    fn clients(&self) -> &[Client] {
        self.clients.get().map_or(&[], Vec::as_slice)
    }
}

/// Whether a read was ended by a shutdown, and so says nothing about the module.
fn was_interrupted(error: &ModuleError) -> bool {
    error
        .client_error()
        .is_some_and(|it| matches!(it.kind(), ErrorKind::Closed | ErrorKind::Stopped))
}
