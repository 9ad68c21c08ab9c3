//! Rounds on the schedule, and readings on request.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, timeout};
use wavecard::modules::ModuleError;
use wavecard::{Address, Client};

use super::reader::Stored;
use super::schedule::WEEK;
use super::{BATCH_SIZE, Collector, IndexedPlan, Reader, Target, Trigger, was_interrupted};
use crate::store::{Module, Reading, StoreError};

/// How often the system clock is checked during a wait, since a sleep does not notice when the
/// clock is stepped.
const CLOCK_CHECK_INTERVAL: Duration = Duration::from_secs(20);

/// Why a request brought no reading.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoReading {
    #[error("that module is not in the list")]
    Unlisted,
    #[error("no gateway is open")]
    NotOpen,
    #[error(transparent)]
    Module(ModuleError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Collector {
    pub(super) async fn make_rounds(&self) {
        while !self.ended.is_cancelled() {
            let (plan, now) = (self.plan(), self.clock.now());
            if let Err(error) = self.round(&plan, now).await {
                tracing::error!("the round was given up, because of {error}");
            }
            self.progress.send_replace(None);
            self.status.send_modify(|status| status.rounds += 1);
            self.wake_chores.notify_one();
            self.ended.run_until_cancelled(self.wait_for_work(&plan, now)).await;
        }
    }

    /// Waits until the period that contains `since` is over, or until a module may have become due
    /// for another reason.
    async fn wait_for_work(&self, plan: &IndexedPlan, since: Timestamp) {
        let schedule = &plan.plan.schedule;
        while schedule.period_of(self.clock.now()) == schedule.period_of(since) {
            let left = self.clock.until(schedule.next_after(since));
            if timeout(left.min(CLOCK_CHECK_INTERVAL), self.wake_rounds.notified()).await.is_ok() {
                return;
            }
        }
    }

    async fn round(&self, plan: &IndexedPlan, now: Timestamp) -> Result<(), StoreError> {
        let is_up = |client: &Client| client.link_state().is_up();
        if !self.clients().iter().any(is_up) {
            return Ok(());
        }
        let modules = self.store.read(|db| db.listed_modules()).await?;
        let due = modules.iter().filter_map(|module| {
            plan.target(module.address).filter(|target| self.is_due(plan, module, target, now))
        });
        let due: Arc<[Target]> = due.cloned().collect();
        if due.is_empty() {
            return Ok(());
        }
        // Allow twice the average number of weekly profile checks per round. They then catch up
        // after an outage without all falling into one round.
        let period = plan.plan.schedule.longest_period().as_secs_f64();
        let checks = (2.0 * modules.len() as f64 * period / WEEK as f64).ceil() as usize;
        let reader =
            self.reader(plan, Trigger::Round { started: now, checks }, self.progress.clone());

        let (started, total, mut answered) = (Instant::now(), due.len(), 0);
        self.read(&reader, due, |stored| answered += usize::from(stored.reading.is_some())).await?;
        let took = started.elapsed();
        self.status.send_modify(|status| status.last_round = Some((self.clock.now(), took)));
        tracing::info!("a round has read {answered} of {total} modules in {took:.1?}");
        Ok(())
    }

    fn is_due(&self, plan: &IndexedPlan, module: &Module, target: &Target, now: Timestamp) -> bool {
        let state = &module.state;
        let own = target.read.assignment.gateway.as_ref().or(state.record.contact.gateway.as_ref());
        let mut needed = self.clients().iter().filter(|it| own.is_none_or(|own| it.name() == own));
        let can_catch_up = state.is_owed && needed.all(|it| it.link_state().is_up());
        // A repeater has no values to read. Only its status is read, with the other modules' weekly
        // status.
        !state.record.is_repeater
            && (plan.plan.schedule.is_due(state.asked_at, now) || can_catch_up)
    }

    /// Reads one listed module now, ahead of a round, and stores the reading.
    pub(crate) async fn read_now(&self, address: Address) -> Result<Reading, NoReading> {
        let plan = self.plan();
        let target = plan.target(address).ok_or(NoReading::Unlisted)?.clone();
        let reader = self.reader(&plan, Trigger::Request, watch::Sender::default());
        let mut answer = Err(NoReading::NotOpen);
        if !self.clients().is_empty() {
            let keep = |Stored { outcome, reading }| {
                answer = outcome
                    .result
                    .map_err(NoReading::Module)
                    .and(reading.ok_or(NoReading::NotOpen));
            };
            self.read(&reader, Arc::new([target]), keep).await?;
        }
        self.wake_chores.notify_one();
        answer
    }

    fn reader(
        &self,
        plan: &IndexedPlan,
        trigger: Trigger,
        progress: watch::Sender<Option<wavecard::modules::ReadProgress>>,
    ) -> Reader {
        Reader {
            clients: self.clients().to_vec(),
            store: self.store.clone(),
            clock: self.clock,
            tuning: plan.plan.tuning,
            filling: plan.filling(),
            trigger,
            progress,
        }
    }

    /// Reads `targets`, and counts their outcomes.
    async fn read(
        &self,
        reader: &Reader,
        targets: Arc<[Target]>,
        mut each: impl FnMut(Stored),
    ) -> Result<(), StoreError> {
        let (results, mut receiver) = mpsc::channel::<Stored>(BATCH_SIZE);
        let count = async {
            while let Some(stored) = receiver.recv().await {
                self.status.send_modify(|status| match &stored.outcome.result {
                    Ok(_) => status.reads_ok += 1,
                    Err(error) if error.is_silent() => status.reads_silent += 1,
                    Err(error) => status.reads_failed += u64::from(!was_interrupted(error)),
                });
                each(stored);
            }
        };
        tokio::join!(reader.read(targets, results), count).0
    }
}
