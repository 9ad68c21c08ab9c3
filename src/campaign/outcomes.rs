//! What a running campaign reports.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::SystemTime;

use futures::stream::{FusedStream, Stream};

use super::script::Answer;
use super::{Contact, Effort, Finished, Memory, Progress, Running};
use crate::{Error, Reply, Target};

/// How a campaign ended for one target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The target's index in the list that the campaign was given.
    pub index: usize,
    /// The module and its route.
    pub target: Target,
    /// Its reply, or why there is none.
    pub result: Result<Reply, Error>,
    /// How often it was tried, on all gateways together.
    pub attempts: u32,
    /// The [name](crate::Client::name) of the gateway that `result` is from, if there is one.
    pub gateway: Option<Arc<str>>,
    /// When the result became known, by this computer's clock. For a polled target, that is when
    /// its table ended.
    pub time: SystemTime,
    /// How hard the campaign tried to reach it.
    pub effort: Effort,
    /// What to remember of this target.
    pub contact: Contact,
}

impl Outcome {
    pub(super) fn new(finished: Finished<Answer>, time: SystemTime) -> Self {
        let Finished { index, target, output, attempts, gateway, effort, contact } = finished;
        let result = output.map(|reply| reply.into_reply(target.address()));
        Self { index, target, result, attempts, gateway, time, effort, contact }
    }

    /// Updates this target's record, for the next campaign.
    pub fn remember_in(&self, memory: &mut Memory) {
        memory.insert(self.target.address(), self.contact.clone());
    }
}

/// A running campaign: a stream of one [`Outcome`] for each target, as they come.
///
/// A slow consumer pauses this campaign alone and loses nothing. Dropping the stream stops the
/// campaign after the exchanges under way, and discards the outcomes not yet taken; to keep those,
/// [`stop`](Self::stop) it. Taking the next item is cancel-safe.
#[derive(Debug)]
#[must_use = "dropping this stops the campaign"]
pub struct Outcomes(pub(super) Running<Outcome>);

impl Outcomes {
    /// The progress now.
    pub fn progress(&self) -> Progress {
        self.0.progress()
    }

    /// Stops the campaign. The exchanges under way still give their results, and every other
    /// unfinished target gets [`Stopped`](crate::ErrorKind::Stopped).
    pub fn stop(&self) {
        self.0.stop();
    }
}

impl Stream for Outcomes {
    type Item = Outcome;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Outcome>> {
        self.0.poll_next(cx)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl FusedStream for Outcomes {
    fn is_terminated(&self) -> bool {
        self.0.is_terminated()
    }
}
