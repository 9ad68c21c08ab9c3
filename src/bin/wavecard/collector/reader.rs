//! Reading modules' current values into the store.

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use jiff::Timestamp;
use tokio::sync::{mpsc, watch};
use wavecard::Client;
use wavecard::campaign::Effort;
use wavecard::modules::{Memory, ReadCampaign, ReadOutcome, ReadProgress, ReadTarget, Record};

use super::record::{self, GapFilling, Origin};
use super::schedule::is_new_week;
use super::{BATCH_SIZE, Clock};
use crate::store::{Db, Module, Query, Reading, Source, Store, StoreError};
use crate::tuning::{Tuning, tuned};

/// A module to be read, and its name in the target list.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Target {
    pub(crate) read: ReadTarget,
    pub(crate) name: Option<String>,
}

impl Target {
    pub(crate) fn address(&self) -> wavecard::Address {
        self.read.assignment.target.address()
    }

    /// Copies the name and the route from the target list into `module`.
    pub(crate) fn copy_name_and_route_to(&self, module: &mut Module) {
        module.name = self.name.clone().or(module.name.take());
        module.state.via = self.read.assignment.target.route();
    }
}

/// Why modules are read.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Trigger {
    /// A round. At most `checks` modules have their weekly profile check in it.
    Round { started: Timestamp, checks: usize },
    /// A request for an immediate reading. A failure does not count towards the module's silent
    /// rounds.
    Request,
}

/// A module's outcome, once it is in the store.
pub(crate) struct Stored {
    pub(crate) outcome: ReadOutcome,
    pub(crate) reading: Option<Reading>,
}

#[derive(Clone)]
pub(crate) struct Reader {
    pub(crate) clients: Vec<Client>,
    pub(crate) store: Store,
    pub(crate) clock: Clock,
    pub(crate) tuning: Tuning,
    pub(crate) filling: Option<GapFilling>,
    pub(crate) trigger: Trigger,
    /// The progress of the running campaign.
    pub(crate) progress: watch::Sender<Option<ReadProgress>>,
}

impl Reader {
    /// Reads and stores `targets`, and sends each outcome to `results` with its index in `targets`.
    ///
    /// A reading which suggests that the module was reset or replaced is not stored, since the
    /// remembered profile may be wrong. That module is read again at the end, with its profile.
    pub(crate) async fn read(
        &self,
        targets: Arc<[Target]>,
        results: mpsc::Sender<Stored>,
    ) -> Result<(), StoreError> {
        let mut pending: Vec<usize> = (0..targets.len()).collect();
        let mut checks = if let Trigger::Round { checks, .. } = self.trigger { checks } else { 0 };
        while !pending.is_empty() {
            let memory =
                self.load_memory(&targets, pending.clone(), std::mem::take(&mut checks)).await?;
            let list = pending.iter().map(|&index| targets[index].read.clone());
            let campaign =
                tuned!(ReadCampaign::new(&self.clients, list), self.tuning).memory(&memory);
            // A gateway that is already down is not waited for, or it would hold up every round. Its
            // modules are read when it returns.
            let campaign = match self.clients.iter().all(|client| client.link_state().is_up()) {
                true => campaign,
                false => campaign.link_grace(Duration::ZERO),
            };
            let campaign = match self.trigger {
                Trigger::Round { .. } => campaign,
                Trigger::Request => {
                    campaign.full_retries(true).priority(wavecard::Priority::Normal)
                }
            };
            let (mut outcomes, asked) =
                (campaign.run().ready_chunks(BATCH_SIZE), std::mem::take(&mut pending));
            self.progress.send_replace(Some(outcomes.get_ref().progress()));
            while let Some(mut batch) = outcomes.next().await {
                self.progress.send_replace(Some(outcomes.get_ref().progress()));
                batch.iter_mut().for_each(|outcome| outcome.index = asked[outcome.index]);
                for stored in self.commit(&targets, &memory, batch).await? {
                    if stored.outcome.result.is_ok() && stored.reading.is_none() {
                        pending.push(stored.outcome.index);
                    } else if results.send(stored).await.is_err() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    /// Loads the targets' records, and marks up to `checks` of them for their weekly profile check.
    async fn load_memory(
        &self,
        targets: &Arc<[Target]>,
        indexes: Vec<usize>,
        mut checks: usize,
    ) -> Result<Memory, StoreError> {
        let (targets, now) = (Arc::clone(targets), self.clock.now());
        let mut load_memory = move |db: &Db, index: usize| {
            let mut module = db.module_or_new(targets[index].address())?;
            let is_due =
                module.state.checked_at.is_some_and(|it| is_new_week(module.address, it, now));
            if is_due && checks > 0 && !module.state.record.recheck {
                (module.state.record.recheck, checks) = (true, checks - 1);
                db.save(&module)?;
            }
            Ok((module.address, module.state.record))
        };
        self.store
            .write(move |db| indexes.into_iter().map(|index| load_memory(db, index)).collect())
            .await
    }

    async fn commit(
        &self,
        targets: &Arc<[Target]>,
        memory: &Memory,
        batch: Vec<ReadOutcome>,
    ) -> Result<Vec<Stored>, StoreError> {
        let was_asked = |it: &ReadOutcome| memory.get(it.target.address()).is_none_or(asks_profile);
        let dated = |outcome| (was_asked(&outcome), self.clock.at(outcome.time), outcome);
        let batch: Vec<_> = batch.into_iter().map(dated).collect();
        let (reader, targets) = (self.clone(), Arc::clone(targets));
        let add = move |db: &Db, (is_checked, time, outcome): (bool, Timestamp, ReadOutcome)| {
            let reading = db.update(outcome.target.address(), |module| {
                targets[outcome.index].copy_name_and_route_to(module);
                reader.add(db, module, &outcome, time, is_checked)
            })?;
            Ok(Stored { outcome, reading })
        };
        self.store.write(move |db| batch.into_iter().map(|each| add(db, each)).collect()).await
    }

    /// Stores one outcome. `is_checked` means that the campaign asked the module for its profile
    /// instead of using the remembered one.
    fn add(
        &self,
        db: &Db,
        module: &mut Module,
        outcome: &ReadOutcome,
        time: Timestamp,
        is_checked: bool,
    ) -> Query<Option<Reading>> {
        let contact = std::mem::replace(&mut module.state.record, outcome.record.clone()).contact;
        if is_checked && !asks_profile(&outcome.record) {
            module.state.checked_at = Some(time);
        }
        module.state.checked_at.get_or_insert(time);
        let mut stored = None;
        match &outcome.result {
            Ok(values) => {
                let (gateway, record) = (outcome.gateway.as_deref(), &outcome.record);
                let reading =
                    Origin { source: Source::Poll, gateway, record }.current(module, time, values);
                if !is_checked && record::suggests_reset(module, &reading) {
                    module.state.record.recheck = true;
                    return Ok(None);
                }
                stored = Some(record::add_current(db, module, reading, self.filling.as_ref())?);
            }
            Err(error) if super::was_interrupted(error) => return Ok(None),
            Err(_) if matches!(self.trigger, Trigger::Request) => {
                module.state.record.contact = contact
            }
            Err(_) => {}
        }
        module.state.error = outcome.result.as_ref().err().map(|error| match outcome.effort {
            Effort::CutShort if error.is_silent() => format!("{error}, but a gateway was down"),
            _ => error.to_string(),
        });
        if let Trigger::Round { started, .. } = self.trigger {
            module.state.asked_at = Some(started);
            module.state.is_owed = stored.is_none() && outcome.effort == Effort::CutShort;
        }
        Ok(stored)
    }
}

/// Whether a campaign that starts from `record` asks the module for its profile.
fn asks_profile(record: &Record) -> bool {
    record.recheck || !(record.profile.is_complete() || record.is_repeater)
}
