//! Chores, which are background work for idle time: reading the weekly status and new events,
//! filling gaps from the logs, and deleting old readings.

use std::sync::Arc;

use futures::StreamExt;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use wavecard::Priority;
use wavecard::modules::{
    Kind, Log, LogSource, LogSpan, ModuleError, ReadCampaign, ReadOutcome, ReadTarget,
};

use super::record::{self, Origin};
use super::schedule::is_new_week;
use super::{BATCH_SIZE, Collector, was_interrupted};
use crate::store::{Db, Gap, Module, Query, Source, StoreError};
use crate::tuning::tuned;

/// Chores use small polling tables, because a round or an alarm must wait for the running table.
const MAX_TABLE_SIZE: u8 = 10;
/// How many modules go through all chores together before the next ones start.
const MODULES_PER_CHUNK: usize = 40;
/// A module's clock is read again before its log, unless the known offset is newer than this.
const MAX_CLOCK_OFFSET_AGE: SignedDuration = SignedDuration::from_mins(30);
/// After this many tries the module is assumed to have no long log, and the rest of its gap stays
/// unfilled.
const TRIES_FOR_A_LONG_LOG: u32 = 3;
const DAY: SignedDuration = SignedDuration::from_hours(24);

/// Which chores are due for a module.
struct Due {
    health: bool,
    events: bool,
    /// The gap to fill, and how many seconds the module's clock is ahead of UTC.
    gap: Option<(Gap, i64)>,
}

impl Due {
    fn of(module: &Module, now: Timestamp) -> Self {
        let state = &module.state;
        let is_paused =
            state.chores_resume_at.is_some_and(|it| now < it && it.duration_since(now) <= DAY);
        let has_answered = state.record.is_repeater || state.record.contact.silent_runs == 0;
        let may_be_asked = state.record.product().is_some() && has_answered && !is_paused;
        let health = state.health.as_ref();
        let offset = health
            .filter(|it| now.duration_since(it.time).abs() < MAX_CLOCK_OFFSET_AGE)
            .and_then(|it| it.clock_offset);
        let is_weekly = health.is_none_or(|health| is_new_week(module.address, health.time, now));
        Self {
            health: may_be_asked && (is_weekly || state.gap.is_some() && offset.is_none()),
            events: may_be_asked
                && state.has_new_events
                && state.record.profile.kind == Some(Kind::Flow),
            gap: state.gap.zip(offset).filter(|_| may_be_asked),
        }
    }
}

impl Collector {
    pub(super) async fn do_chores(&self) {
        let mut pruned_at = None::<Timestamp>;
        while self.ended.run_until_cancelled(self.wake_chores.notified()).await.is_some() {
            let now = self.clock.now();
            let mut result = self.visit_modules().await;
            if result.is_ok() && pruned_at.is_none_or(|then| now.duration_since(then).abs() >= DAY)
            {
                (result, pruned_at) = (self.prune(now).await, Some(now));
            }
            if let Err(error) = result {
                tracing::error!("work in idle time was given up, because of {error}");
            }
        }
    }

    async fn visit_modules(&self) -> Result<(), StoreError> {
        let (mut modules, now) =
            (self.store.read(|db| db.listed_modules()).await?, self.clock.now());
        modules.retain(|it| {
            matches!(
                Due::of(it, now),
                Due { health: true, .. } | Due { events: true, .. } | Due { gap: Some(_), .. }
            )
        });
        let addresses: Vec<_> = modules.into_iter().map(|module| module.address).collect();
        for chunk in addresses.chunks(MODULES_PER_CHUNK).map(Arc::<[_]>::from) {
            self.await_idle_time().await;
            if !self.clients().iter().any(|client| client.link_state().is_up()) {
                break;
            }
            let (clients, clock) = (self.clients(), self.clock);
            let due = self.due(&chunk, |due| due.health.then_some(())).await?;
            self.run_chore(
                ReadCampaign::health(clients, due.iter().map(|it| it.0.clone())),
                move |db, module, it| {
                    record::add_health(db, module, it, clock)?;
                    let lacks_clock = it.result.as_ref().is_ok_and(|health| health.clock.is_none());
                    Ok(it.result.is_ok() && !(lacks_clock && module.state.gap.is_some()))
                },
            )
            .await?;

            let due = self.due(&chunk, |due| due.gap).await?;
            let spans =
                due.iter().map(|(target, (gap, offset))| (target.clone(), span(*gap, *offset)));
            let campaign = ReadCampaign::logs(clients, spans);
            self.run_chore(campaign, move |db, module, it| fill(db, module, it, due[it.index].1))
                .await?;

            let due = self.due(&chunk, |due| due.events.then_some(())).await?;
            self.run_chore(
                ReadCampaign::events(clients, due.into_iter().map(|it| it.0)),
                |db, module, it| record::add_events(db, module, it).map(|()| it.result.is_ok()),
            )
            .await?;
        }
        Ok(())
    }

    /// Waits for the running round to end, if there is one. It does not wait for further rounds,
    /// since rounds that run back to back would starve the chores.
    async fn await_idle_time(&self) {
        let (rounds, mut status) = (self.status.borrow().rounds, self.status.subscribe());
        if self.progress().is_some() {
            drop(status.wait_for(|status| status.rounds != rounds).await);
        }
    }

    /// Returns the `modules` that are in the list and for which `chore` returns `Some`.
    async fn due<T>(
        &self,
        modules: &Arc<[wavecard::Address]>,
        chore: impl Fn(Due) -> Option<T>,
    ) -> Result<Vec<(ReadTarget, T)>, StoreError> {
        let (addresses, plan) = (Arc::clone(modules), self.plan());
        let load =
            move |db: &Db| addresses.iter().flat_map(|&it| db.module(it).transpose()).collect();
        let modules: Vec<Module> = self.store.read(load).await?;
        let due = |it: &Module| {
            Some((plan.target(it.address)?.read.clone(), chore(Due::of(it, self.clock.now()))?))
        };
        Ok(modules.iter().filter_map(due).collect())
    }

    /// Runs one chore's campaign. `keep` stores an outcome and returns whether the chore is done.
    /// If it is not, the module's chores are postponed, four times longer after each failure.
    async fn run_chore<T: Send + Sync + 'static>(
        &self,
        campaign: ReadCampaign<T>,
        keep: impl Fn(&Db, &mut Module, &ReadOutcome<T>) -> Query<bool> + Send + Sync + 'static,
    ) -> Result<(), StoreError> {
        let addresses: Vec<_> =
            campaign.targets().map(|target| target.assignment.target.address()).collect();
        let memory = self.store.read(move |db| db.memory_of(&addresses)).await?;
        let mut tuning = self.plan().plan.tuning;
        tuning.table_size = Some(tuning.table_size.unwrap_or(u8::MAX).min(MAX_TABLE_SIZE));
        let campaign = tuned!(campaign.memory(&memory).priority(Priority::Idle), tuning);
        let (mut batches, keep) = (campaign.run().ready_chunks(BATCH_SIZE), Arc::new(keep));
        while let Some(batch) = batches.next().await {
            let (keep, now) = (Arc::clone(&keep), self.clock.now());
            let add = move |db: &Db, outcome: &ReadOutcome<T>| {
                db.update(outcome.target.address(), |module| {
                    // Only rounds update the other fields of the record.
                    module.state.record.commands = outcome.record.commands;
                    let is_done = keep(db, module, outcome)?;
                    if !is_done && !outcome.result.as_ref().is_err_and(was_interrupted) {
                        let minutes =
                            4_i64.saturating_pow(module.state.chore_failures).min(24 * 60);
                        module.state.chores_resume_at =
                            Some(now + SignedDuration::from_mins(minutes));
                        module.state.chore_failures += 1;
                    } else if module.state.gap.is_none() && !module.state.has_new_events {
                        (module.state.chore_failures, module.state.chores_resume_at) = (0, None);
                    }
                    Ok(())
                })
            };
            self.store
                .write(move |db| batch.iter().try_for_each(|outcome| add(db, outcome)))
                .await?;
        }
        Ok(())
    }

    /// Deletes old readings and alarms. Each module has its own transaction, so that an alarm never
    /// waits long for the store.
    async fn prune(&self, now: Timestamp) -> Result<(), StoreError> {
        let Some(cutoff) = self.plan().plan.keep.and_then(|keep| now.checked_sub(keep).ok()) else {
            return Ok(());
        };
        let has_broker = self.status.borrow().broker.is_some();
        for address in self.store.read(|db| db.addresses()).await? {
            if self.ended.is_cancelled() {
                break;
            }
            self.store
                .write(move |db| db.prune(&db.module_or_new(address)?, cutoff, has_broker))
                .await?;
        }
        Ok(())
    }
}

fn span(gap: Gap, offset: i64) -> LogSpan {
    let module_time =
        gap.from.saturating_add(SignedDuration::from_secs(offset)).unwrap_or(gap.from);
    LogSpan::Since(TimeZone::UTC.to_datetime(module_time))
}

/// Stores the log's samples that lie in `gap`. Returns whether there is nothing more to fetch.
fn fill(
    db: &Db,
    module: &mut Module,
    outcome: &ReadOutcome<Log>,
    (gap, offset): (Gap, i64),
) -> Query<bool> {
    let (gateway, record) = (outcome.gateway.as_deref(), &outcome.record);
    if let Some(log) = outcome.result.iter().chain(&outcome.partial).next() {
        Origin { source: Source::Log, gateway, record }.add_samples(
            db,
            module,
            &log.samples,
            offset,
            gap,
        )?;
    }
    let is_done = match &outcome.result {
        // The request for the long log may have gone unanswered by chance, so try again.
        Ok(log) if log.source == LogSource::Fallback => {
            module.state.long_log_misses += 1;
            module.state.long_log_misses >= TRIES_FOR_A_LONG_LOG
        }
        Ok(_) | Err(ModuleError::NotLogging) => true,
        Err(error) => {
            tracing::warn!("the gap of {} is not filled yet: {error}", module.address);
            false
        }
    };
    if is_done {
        module.state.long_log_misses = 0;
        // A further gap may have been added meanwhile.
        module.state.gap =
            module.state.gap.filter(|now| now.to > gap.to).map(|now| Gap { from: gap.to, ..now });
    }
    Ok(is_done)
}
