//! The handle to one module.

mod maintenance;
mod settings;

use std::time::Duration;

use super::script::{Asker, Conversation};
use super::{
    DateTime, Kind, Log, LogProgress, LogSpan, ModuleError, Profile, Reading, Record, Sample,
};
use crate::dispatcher::Cause;
use crate::{Client, Error, Firmware, Priority, Target};

/// One module, through one gateway. It asks for what its [`Profile`] lacks when that is first
/// needed, and remembers the answers.
///
/// # Errors
///
/// Beyond those that it lists, every method that uses the radio can fail with these:
///
/// | [`ModuleError`] | When |
/// |---|---|
/// | `Client` | The module is [silent], the card or the port fails, or the [time-out] runs out |
/// | `Malformed` | The reply is short, of another layout, or impossible |
/// | `Unsupported` | The method depends on the family, and the module is of no known [`Kind`] |
/// | `Lacks` | The family has no such thing |
///
/// # Cancel safety
///
/// Any method may be dropped at any point, and the handle keeps what it has learnt. A write that
/// is dropped may still take effect.
///
/// [silent]: ModuleError::is_silent
/// [time-out]: Self::with_timeout
#[derive(Debug, Clone)]
pub struct Module {
    conversation: Conversation,
    timeout: Option<Duration>,
}

impl Module {
    /// The module at `target`, of which nothing is known yet. The handle keeps `client` open.
    pub fn new(client: &Client, target: impl Into<Target>) -> Self {
        let asker = Asker::Client(client.clone(), Priority::Normal);
        let conversation = Conversation::new(asker, target.into(), &Record::default());
        Self { conversation, timeout: None }
    }

    /// Supplies what is known, which is then trusted and not asked.
    #[must_use]
    pub fn with_profile(mut self, profile: Profile) -> Self {
        let known = self.conversation.record().merged_with(profile);
        let Conversation { asker, target, .. } = self.conversation;
        self.conversation = Conversation::new(asker, target, &Record { profile, ..known });
        self
    }

    /// Starts from what a campaign's [`Memory`](super::Memory) knows of this module. Beyond the
    /// profile, that is a WaveFlow's variant, which names two of its flags, and the commands that it
    /// answers.
    #[must_use]
    pub fn with_record(mut self, record: &Record) -> Self {
        let known = record.merged_with(Profile::default().with_tank(record.profile.tank));
        let Conversation { asker, target, .. } = self.conversation;
        self.conversation = Conversation::new(asker, target, &known);
        self
    }

    /// Makes each method fail with [`TimedOut`](crate::ErrorKind::TimedOut) after `limit`, for all
    /// its requests and their time in the queue together. Default: none.
    #[must_use]
    pub fn with_timeout(self, limit: Duration) -> Self {
        Self { timeout: Some(limit), ..self }
    }

    /// Sets the priority of its requests in the queue. Default: [`Priority::Normal`].
    #[must_use]
    pub fn with_priority(mut self, priority: Priority) -> Self {
        if let Asker::Client(_, current) = &mut self.conversation.asker {
            *current = priority;
        }
        self
    }

    /// The module and its route.
    pub fn target(&self) -> Target {
        self.conversation.target
    }

    /// What has been supplied or learnt so far.
    pub fn profile(&self) -> Profile {
        self.conversation.profile
    }

    /// The module's kind, which is asked if it is not yet known.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn kind(&mut self) -> Result<Kind, ModuleError> {
        with_time_limit(self.timeout, self.conversation.kind()).await
    }

    /// All that a [`Memory`](super::Memory) needs to decode this module's samples. What is not yet
    /// known is asked. The record's `contact` is empty, since only campaigns keep that.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn learn_record(&mut self) -> Result<Record, ModuleError> {
        with_time_limit(self.timeout, self.conversation.kind_and_weights()).await?;
        Ok(self.conversation.record())
    }

    /// The firmware's version. This works on a module of any type.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn firmware(&mut self) -> Result<Firmware, ModuleError> {
        with_time_limit(self.timeout, self.conversation.firmware()).await
    }

    /// The current value of each channel, and the status.
    ///
    /// PT probes can take longer than the card's default reply window. In direct range, this method
    /// allows for that. Through repeaters, raise
    /// [`RadioUserTimeout`](crate::param::RadioUserTimeout) to 3.2 s if such a module seems silent.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn read(&mut self) -> Result<Reading, ModuleError> {
        with_time_limit(self.timeout, self.conversation.values()).await
    }

    /// The newest `count` samples of each channel, or all that there are.
    ///
    /// The long log comes in multiframe replies in direct range, and in single-frame pages through
    /// repeaters. Other requests get their turn in between. If the module logs a sample meanwhile,
    /// the result is the log as it was at the start, without any samples that a full log has
    /// overwritten before they were read.
    ///
    /// # Errors and cancel safety
    ///
    /// [`NotLogging`](ModuleError::NotLogging) and [`LogUnstable`](ModuleError::LogUnstable).
    /// Otherwise as for every method of [`Module`]. Reading never changes the log.
    pub async fn log(&mut self, count: usize) -> Result<Log, ModuleError> {
        self.log_with_progress(count, |_, _| {}).await
    }

    /// As [`log`](Self::log), for the samples from `time` on, by the module's own clock.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`log`](Self::log).
    pub async fn log_since(&mut self, time: DateTime) -> Result<Log, ModuleError> {
        with_time_limit(self.timeout, self.conversation.log(LogSpan::Since(time), |_, _, _| {}))
            .await
    }

    /// As [`log`](Self::log), and calls `report` with each page of the long log, newest first,
    /// and once without samples at the end. So the pages can be kept even if the read then fails.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`log`](Self::log).
    pub async fn log_with_progress(
        &mut self,
        count: usize,
        mut report: impl FnMut(LogProgress, &[Sample]) + Send,
    ) -> Result<Log, ModuleError> {
        let read = self.conversation.log(LogSpan::Newest(count), |now, _, page| report(now, page));
        let log = with_time_limit(self.timeout, read).await?;
        report(LogProgress { done: log.samples.len(), total: log.samples.len() }, &[]);
        Ok(log)
    }
}

async fn with_time_limit<T>(
    limit: Option<Duration>,
    work: impl Future<Output = Result<T, ModuleError>>,
) -> Result<T, ModuleError> {
    let Some(limit) = limit else { return work.await };
    let timed_out = |_| Error::new(Cause::TimedOut(limit)).transmitted(true);
    tokio::time::timeout(limit, work).await.map_err(timed_out)?
}
