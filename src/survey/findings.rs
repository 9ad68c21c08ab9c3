//! What a running survey reports.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures::stream::{FusedStream, Stream};
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::{Finding, SlotAdvice};
use crate::Error;

/// What a survey is doing. It displays as a few words, such as `mapping repeaters`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Stage {
    /// Broadcasting, to find the modules in direct range.
    #[default]
    Discovering,
    /// Finding which gateways hear each module, and how reliably.
    Polling,
    /// Finding the routes to the repeaters.
    Mapping,
    /// Looking for the other modules through the repeaters.
    Searching,
    /// Trying every gateway and route again, for the modules that have no reliable route.
    Retrying,
    /// Trying polling slots.
    Timing,
    /// Every module has its finding.
    Done,
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Discovering => "discovering",
            Self::Polling => "polling",
            Self::Mapping => "mapping repeaters",
            Self::Searching => "searching through repeaters",
            Self::Retrying => "trying again",
            Self::Timing => "trying slots",
            Self::Done => "done",
        })
    }
}

/// How far a survey has got.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SurveyProgress {
    /// What it is doing.
    pub stage: Stage,
    /// The modules that are listed or have been discovered so far, repeaters included.
    pub total: usize,
    /// The modules that have a reliable route or a finding.
    pub finished: usize,
    /// The time since the start. It stops when the survey ends.
    pub elapsed: Duration,
}

/// Everything that the survey's task reports other than the findings.
#[derive(Debug, Default)]
pub(super) struct SurveyStatus {
    pub(super) progress: SurveyProgress,
    pub(super) slot_advice: Option<SlotAdvice>,
    pub(super) discovery_failures: Vec<(Arc<str>, Error)>,
}

/// A running survey: a stream of one [`Finding`] for each module, as they become certain.
///
/// It does not wait for a slow consumer, and loses nothing. Dropping the stream stops the survey
/// and discards the findings not yet taken; to keep those, [`stop`](Self::stop) it. Taking the next
/// item is cancel-safe.
#[derive(Debug)]
#[must_use = "dropping this stops the survey"]
pub struct Findings {
    pub(super) receiver: mpsc::Receiver<Finding>,
    pub(super) status: watch::Receiver<SurveyStatus>,
    pub(super) stop: CancellationToken,
    pub(super) task: tokio::task::AbortHandle,
    pub(super) started: Instant,
    pub(super) has_ended: bool,
}

impl Findings {
    /// The progress now.
    pub fn progress(&self) -> SurveyProgress {
        match self.status.borrow().progress {
            done @ SurveyProgress { stage: Stage::Done, .. } => done,
            running => SurveyProgress { elapsed: self.started.elapsed(), ..running },
        }
    }

    /// Stops the survey from starting further requests. Every module still gets its finding: the
    /// best route so far, or [`Untested`](super::Reach::Untested).
    pub fn stop(&self) {
        self.stop.cancel();
    }

    /// The advised slot, once the stream has ended and if advice [was asked
    /// for](super::Survey::advise_slot). `None` if the trial was cut short, or no meter answered a
    /// read in a polling table.
    pub fn slot_advice(&self) -> Option<SlotAdvice> {
        self.status.borrow().slot_advice
    }

    /// The gateways that could not finish their broadcasts, and why. Modules that are not listed
    /// may have been missed there.
    pub fn discovery_failures(&self) -> Vec<(Arc<str>, Error)> {
        self.status.borrow().discovery_failures.clone()
    }
}

impl Stream for Findings {
    type Item = Finding;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Finding>> {
        let finding = ready!(self.receiver.poll_recv(cx));
        self.has_ended = finding.is_none();
        Poll::Ready(finding)
    }
}

impl FusedStream for Findings {
    fn is_terminated(&self) -> bool {
        self.has_ended
    }
}

impl Drop for Findings {
    fn drop(&mut self) {
        self.task.abort();
    }
}
