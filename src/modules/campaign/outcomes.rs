//! What a running campaign of readings reports.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::stream::{FusedStream, Stream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::Target;
use crate::modules::{ModuleError, Profile, Reading};

/// How far the campaign runs ahead of its consumer, beyond the batches under way.
const BUFFERED_OUTCOMES: usize = 64;

/// How a [`ReadCampaign`](super::ReadCampaign) ended for one target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReadOutcome {
    /// The target's place in the list that the campaign was given.
    pub index: usize,
    /// The module and the way to it.
    pub target: Target,
    /// Its values, or why there are none.
    pub result: Result<Reading, ModuleError>,
    /// What was supplied or learnt, even if the reading then failed. Supply it next time.
    pub profile: Profile,
    /// The [name](crate::Client::name) of the gateway that `result` is from, if there is one.
    pub gateway: Option<Arc<str>>,
}

/// How far a [`ReadCampaign`](super::ReadCampaign) has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ReadProgress {
    /// The number of targets.
    pub total: usize,
    /// Those that were asked for their type and answered.
    pub identified: usize,
    /// Those that have their outcome, whether or not the stream has given it yet.
    pub finished: usize,
    /// Those of the finished that gave a reading.
    pub answered: usize,
}

/// A stream of one [`ReadOutcome`] for each target, as they come.
///
/// A slow consumer pauses this campaign alone and loses nothing. Dropping the stream stops the
/// campaign after the exchanges under way. Taking the next item is cancel-safe.
#[derive(Debug)]
#[must_use = "dropping this stops the campaign"]
pub struct ReadOutcomes {
    receiver: mpsc::Receiver<ReadOutcome>,
    progress: watch::Receiver<ReadProgress>,
    left: usize,
    /// Aborts the task when dropped.
    _task: JoinSet<()>,
}

impl ReadOutcomes {
    pub(super) fn spawn<F>(total: usize, work: impl FnOnce(Reporter) -> F) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (outcomes, receiver) = mpsc::channel(BUFFERED_OUTCOMES);
        let (counts, progress) =
            watch::channel(ReadProgress { total, identified: 0, finished: 0, answered: 0 });
        let task = JoinSet::from_iter([work(Reporter { outcomes, counts })]);
        Self { receiver, progress, left: total, _task: task }
    }

    /// The progress now.
    pub fn progress(&self) -> ReadProgress {
        *self.progress.borrow()
    }
}

impl Stream for ReadOutcomes {
    type Item = ReadOutcome;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<ReadOutcome>> {
        let outcome = ready!(self.receiver.poll_recv(cx));
        self.left = outcome.as_ref().map_or(0, |_| self.left.saturating_sub(1));
        Poll::Ready(outcome)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl FusedStream for ReadOutcomes {
    fn is_terminated(&self) -> bool {
        self.left == 0
    }
}

pub(super) struct Reporter {
    outcomes: mpsc::Sender<ReadOutcome>,
    counts: watch::Sender<ReadProgress>,
}

impl Reporter {
    pub(super) fn identified(&self) {
        self.counts.send_modify(|counts| counts.identified += 1);
    }

    pub(super) async fn finish(&self, outcome: ReadOutcome) {
        self.counts.send_modify(|counts| {
            counts.finished += 1;
            counts.answered += usize::from(outcome.result.is_ok());
        });
        // This fails only once the stream is dropped, which also ends the task.
        drop(self.outcomes.send(outcome).await);
    }
}
