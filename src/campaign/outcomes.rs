//! What a running campaign reports.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::stream::{FusedStream, Stream};
use tokio::sync::{mpsc, watch};
use tokio::task::AbortHandle;
use tokio::time::Instant;

use crate::{Error, Reply, Target};

/// How a campaign ended for one target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The target's place in the list that the campaign was given.
    pub index: usize,
    /// The module and the way to it.
    pub target: Target,
    /// Its reply, or why there is none.
    pub result: Result<Reply, Error>,
    /// How often it was tried, on all gateways together.
    pub attempts: u32,
    /// The [name](crate::Client::name) of the gateway that `result` is from, if there is one.
    pub gateway: Option<Arc<str>>,
}

/// How far a campaign has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Progress {
    /// The number of targets.
    pub total: usize,
    /// The targets that have their outcome, whether or not the stream has given it yet.
    pub finished: usize,
    /// Those of them that replied.
    pub answered: usize,
    /// The time since the start, or until the last outcome.
    pub elapsed: Duration,
    /// The time left, estimated from the card's timing and the pace and misses so far.
    pub remaining: Duration,
}

/// A running campaign: a stream of one [`Outcome`] for each target, as they come.
///
/// A slow consumer pauses this campaign alone and loses nothing. Dropping the stream stops the
/// campaign after the exchanges under way. Taking the next item is cancel-safe.
#[derive(Debug)]
#[must_use = "dropping this stops the campaign"]
pub struct Outcomes {
    receiver: mpsc::Receiver<Outcome>,
    progress: watch::Receiver<Progress>,
    task: AbortHandle,
    started: Instant,
    left: usize,
}

impl Outcomes {
    pub(super) fn new(
        receiver: mpsc::Receiver<Outcome>,
        progress: watch::Receiver<Progress>,
        task: AbortHandle,
        started: Instant,
    ) -> Self {
        let left = progress.borrow().total;
        Self { receiver, progress, task, started, left }
    }

    /// The progress now.
    pub fn progress(&self) -> Progress {
        let last = *self.progress.borrow();
        if last.finished == last.total {
            return last;
        }
        let elapsed = self.started.elapsed();
        let remaining = last.remaining.saturating_sub(elapsed.saturating_sub(last.elapsed));
        Progress { elapsed, remaining, ..last }
    }
}

impl Stream for Outcomes {
    type Item = Outcome;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Outcome>> {
        self.receiver.poll_recv(cx).map(|outcome| {
            self.left = if outcome.is_some() { self.left.saturating_sub(1) } else { 0 };
            outcome
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl FusedStream for Outcomes {
    fn is_terminated(&self) -> bool {
        self.left == 0
    }
}

impl Drop for Outcomes {
    fn drop(&mut self) {
        self.task.abort();
    }
}
