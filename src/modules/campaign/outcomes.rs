//! What a running campaign of readings reports.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Poll};
use std::time::{Duration, SystemTime};

use futures::stream::{FusedStream, Stream};

use super::script::ScriptOutput;
use crate::Target;
use crate::campaign::{Effort, Finished, Progress, Running};
use crate::modules::{Memory, ModuleError, Profile, Reading, Record};

/// How a [`ReadCampaign`](super::ReadCampaign) ended for one target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReadOutcome<T = Reading> {
    /// The target's index in the list that the campaign was given.
    pub index: usize,
    /// The module and its route.
    pub target: Target,
    /// The campaign's result for this module, or why there is none.
    pub result: Result<T, ModuleError>,
    /// What had been read before a failure: pages of a long log, events, or alarm settings.
    pub partial: Option<T>,
    /// What was supplied or learnt, even if the reading then failed.
    pub profile: Profile,
    /// The [name](crate::Client::name) of the gateway that `result` is from, if there is one.
    pub gateway: Option<Arc<str>>,
    /// When the result became known, by this computer's clock. For a polled target, that is when
    /// its table ended.
    pub time: SystemTime,
    /// The tries at all its questions, on all gateways together.
    pub attempts: u32,
    /// How hard the campaign tried to reach it.
    pub effort: Effort,
    /// What to remember of this module.
    pub record: Record,
}

impl<T> ReadOutcome<T> {
    pub(super) fn new(finished: Finished<ScriptOutput<T>>, time: SystemTime) -> Self {
        let Finished { index, target, output, attempts, gateway, effort, contact } = finished;
        let ScriptOutput { result, partial, record } = output;
        let (profile, record) = (record.profile, Record { contact, ..record });
        Self { index, target, result, partial, profile, gateway, time, attempts, effort, record }
    }

    /// Updates this module's record, for the next campaign.
    pub fn remember_in(&self, memory: &mut Memory) {
        memory.insert(self.target.address(), self.record.clone());
    }
}

/// How far a [`ReadCampaign`](super::ReadCampaign) has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ReadProgress {
    /// The number of targets.
    pub total: usize,
    /// The targets that were asked for their type and answered.
    pub identified: usize,
    /// The targets that have their outcome, whether or not the stream has given it yet.
    pub finished: usize,
    /// The finished targets that gave a result.
    pub answered: usize,
    /// The time since the start. It stops at the last outcome.
    #[cfg_attr(feature = "serde", serde(default))]
    pub elapsed: Duration,
    /// The time left, estimated from the card's timing and the pace and misses so far.
    #[cfg_attr(feature = "serde", serde(default))]
    pub remaining: Duration,
}

/// A stream of one [`ReadOutcome`] for each target, as they come.
///
/// It pauses, stops and may be dropped as [`Outcomes`](crate::campaign::Outcomes) does.
#[derive(Debug)]
#[must_use = "dropping this stops the campaign"]
pub struct ReadOutcomes<T = Reading> {
    pub(super) running: Running<ReadOutcome<T>>,
    pub(super) identified: Arc<AtomicUsize>,
}

impl<T> ReadOutcomes<T> {
    /// The progress now.
    pub fn progress(&self) -> ReadProgress {
        let Progress { total, finished, answered, elapsed, remaining } = self.running.progress();
        let identified = self.identified.load(Ordering::Relaxed);
        ReadProgress { total, identified, finished, answered, elapsed, remaining }
    }

    /// Stops the campaign. The exchanges under way still give their results, and every other
    /// unfinished target gets [`Stopped`](crate::ErrorKind::Stopped), with what has been learnt.
    pub fn stop(&self) {
        self.running.stop();
    }
}

impl<T> Stream for ReadOutcomes<T> {
    type Item = ReadOutcome<T>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.running.poll_next(cx)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.running.size_hint()
    }
}

impl<T> FusedStream for ReadOutcomes<T> {
    fn is_terminated(&self) -> bool {
        self.running.is_terminated()
    }
}
