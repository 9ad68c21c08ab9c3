//! Unsolicited frames: alarms and pushed readings. An alarm is stored before it is acknowledged.

use futures::StreamExt;
use jiff::Timestamp;
use tokio::sync::mpsc;
use wavecard::modules::{self, AlarmHandler, Memory, ModuleError, Pushed, decode};
use wavecard::{Client, ReceivedFrame};

use super::record::{self, EVENT_CAUSES, GapFilling, Origin};
use super::{BATCH_SIZE, Collector};
use crate::store::{Alarm, Db, Gap, Module, Query, Source, StoreError};

/// A module repeats an alarm that is not acknowledged, so a longer queue would gain nothing.
const REPLY_QUEUE_CAPACITY: usize = 256;

#[derive(Clone)]
struct Arrival {
    frame: ReceivedFrame,
    time: Timestamp,
    gateway: String,
}

/// What remains to be done once a frame is stored. Each step uses the radio, and so may be slow.
enum NextStep {
    Acknowledge {
        profile: modules::Profile,
        is_new: bool,
    },
    /// The frame may be an alarm, but its sender's type is not known yet.
    Identify,
    /// The frame is a pushed reading which suggests that its sender was reset or replaced.
    ReadAgain,
}

impl Collector {
    /// Runs until `client` has closed.
    pub(super) async fn receive(&self, client: &Client) {
        let (queue, mut waiting) = mpsc::channel(REPLY_QUEUE_CAPACITY);
        let store_frames = async move {
            let mut batches = client.frames().ready_chunks(BATCH_SIZE);
            while let Some(batch) = batches.next().await {
                let missed = batch.iter().filter_map(|it| Some(it.as_ref().err()?.0)).sum();
                self.report_loss(missed, "they came too fast");
                let (time, gateway) = (self.clock.now(), client.name());
                let arrival = |frame| Arrival { frame, time, gateway: gateway.to_owned() };
                let arrivals: Vec<_> = batch.into_iter().flatten().map(arrival).collect();
                let count = arrivals.len() as u64;
                match self.commit(arrivals).await {
                    Ok(next_steps) => {
                        next_steps.into_iter().for_each(|it| drop(queue.try_send(it)))
                    }
                    Err(error) => self.report_loss(count, &error.to_string()),
                }
            }
        };
        let reply = async {
            let handler = AlarmHandler::new(client);
            while let Some((arrival, next_step)) = waiting.recv().await {
                if let Err(why) = self.follow_up(&handler, &arrival, next_step).await {
                    tracing::warn!("a frame from {} has no reply: {why}", arrival.frame.from);
                }
            }
        };
        tokio::join!(store_frames, reply);
    }

    fn report_loss(&self, frames: u64, why: &str) {
        if frames > 0 {
            self.status.send_modify(|status| status.frames_lost += frames);
            tracing::error!("{frames} frames were neither stored nor acknowledged: {why}");
        }
    }

    async fn commit(&self, arrivals: Vec<Arrival>) -> Result<Vec<(Arrival, NextStep)>, StoreError> {
        let filling = self.plan().filling();
        let add = move |db: &Db, arrival: Arrival| {
            Ok(arrival.store(db, filling.as_ref())?.map(|next_step| (arrival, next_step)))
        };
        let add_all =
            move |db: &Db| arrivals.into_iter().flat_map(|it| add(db, it).transpose()).collect();
        let next_steps: Vec<_> = self.store.write(add_all).await?;
        for (arrival, next_step) in &next_steps {
            if let NextStep::Acknowledge { is_new: true, .. } = next_step {
                self.announce_alarm(arrival);
            }
        }
        Ok(next_steps)
    }

    fn announce_alarm(&self, arrival: &Arrival) {
        tracing::info!("an alarm from {} is stored", arrival.frame.from);
        self.status.send_modify(|status| status.alarms += 1);
        self.wake_chores.notify_one();
    }

    async fn follow_up(
        &self,
        handler: &AlarmHandler,
        arrival: &Arrival,
        next_step: NextStep,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let frame = &arrival.frame;
        match next_step {
            NextStep::ReadAgain => return Ok(self.read_now(frame.from).await.map(drop)?),
            NextStep::Acknowledge { profile, .. } => handler.remember(frame.from, profile),
            NextStep::Identify => {
                let supplied = self.plan().target(frame.from).map(|target| target.read.profile);
                handler.remember(frame.from, supplied.unwrap_or_default());
                let Some(alarm) = handler.decode(frame).await? else { return Ok(()) };
                let (copy, sender) = (arrival.clone(), frame.from);
                let add = move |db: &Db| db.update(sender, |it| copy.store_alarm(db, it, &alarm));
                if self.store.write(add).await? {
                    self.announce_alarm(arrival);
                }
            }
        }
        Ok(handler.acknowledge(frame).await.map(drop)?)
    }
}

impl Arrival {
    fn store(&self, db: &Db, filling: Option<&GapFilling>) -> Query<Option<NextStep>> {
        let frame = &self.frame;
        let Some(mut module) = db.module(frame.from)?.filter(|module| module.place.is_some())
        else {
            return self.store_raw(db, None);
        };
        let profile = module.state.record.profile;
        let Some(kind) = profile.kind else { return self.store_raw(db, Some(NextStep::Identify)) };
        let memory = Memory::from_iter([(frame.from, module.state.record.clone())]);
        let next_step = match (decode::alarm(kind, &frame.payload), memory.decode_push(frame)) {
            (Ok(alarm), _) => {
                let is_new = self.store_alarm(db, &mut module, &alarm)?;
                Some(NextStep::Acknowledge { profile, is_new })
            }
            (_, Some(pushed)) if !frame.repeat => {
                self.store_push(db, &mut module, pushed, filling)?
            }
            _ => return self.store_raw(db, None),
        };
        db.save(&module).map(|()| next_step)
    }

    fn store_raw(&self, db: &Db, next_step: Option<NextStep>) -> Query<Option<NextStep>> {
        if !self.frame.repeat {
            db.add_frame(&self.frame, self.time, &self.gateway)?;
        }
        Ok(next_step)
    }

    /// Stores the alarm unless it is a repeat, and returns whether it is new.
    fn store_alarm(&self, db: &Db, module: &mut Module, alarm: &modules::Alarm) -> Query<bool> {
        let mut stored = Alarm {
            id: 0,
            address: module.address,
            name: module.name.clone(),
            time: self.time,
            module_time: alarm.time,
            flags: match alarm.flags.as_slice() {
                // Its text then gives the bits that have no known meaning.
                [] => vec![alarm.to_string()],
                flags => flags.iter().map(ToString::to_string).collect(),
            },
            gateway: self.gateway.clone(),
        };
        let is_new = db.add_alarm(module, &mut stored, &self.frame.payload)?;
        let has_event = alarm.flags.iter().any(|flag| EVENT_CAUSES.contains(&flag.cause));
        module.state.has_new_events |= is_new && has_event;
        Ok(is_new)
    }

    /// Stores a push as readings if possible, and otherwise as a raw frame.
    fn store_push(
        &self,
        db: &Db,
        module: &mut Module,
        pushed: Result<Pushed, ModuleError>,
        filling: Option<&GapFilling>,
    ) -> Query<Option<NextStep>> {
        module.state.record.contact.silent_runs = 0;
        let record = module.state.record.clone();
        let origin = Origin { source: Source::Push, gateway: Some(&self.gateway), record: &record };
        let offset = module.state.health.as_ref().and_then(|health| health.clock_offset);
        match (pushed, offset) {
            _ if !record.profile.is_complete() => self.store_raw(db, None),
            (Ok(Pushed::Reading(values)), _) => {
                let reading = origin.current(module, self.time, &values);
                if record::suggests_reset(module, &reading) {
                    let is_first_sign = !std::mem::replace(&mut module.state.record.recheck, true);
                    return self.store_raw(db, is_first_sign.then_some(NextStep::ReadAgain));
                }
                record::add_current(db, module, reading, filling).map(|_| None)
            }
            (Ok(Pushed::Log(mut log)), Some(offset)) => {
                log.samples.sort_by_key(|sample| (sample.time, sample.measurement.channel));
                let all_time = Gap { from: Timestamp::MIN, to: Timestamp::MAX };
                origin.add_samples(db, module, &log.samples, offset, all_time).map(|()| None)
            }
            _ => self.store_raw(db, None),
        }
    }
}
