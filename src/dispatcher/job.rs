//! What a caller asks of the dispatcher, and what it gets back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::oneshot;

use super::Error;
use crate::exchange::Plan;
use crate::protocol::Frame;
use crate::protocol::param::Entry;

/// One request with the writes that must precede it. Nothing comes between them.
#[derive(Debug)]
pub(crate) struct Job {
    pub(crate) plan: Plan,
    /// Settings for this request alone, which the dispatcher puts back afterwards.
    pub(crate) overrides: Vec<Entry>,
    pub(crate) caller: Caller,
    /// The caller's span, which the request's span follows from.
    pub(crate) origin: tracing::Span,
}

#[derive(Debug)]
pub(crate) struct Caller {
    pub(crate) ticket: Ticket,
    pub(crate) completion: oneshot::Sender<Completion>,
}

/// The end of a job. A failure keeps the frames that came before it.
#[derive(Debug)]
pub(crate) struct Completion {
    pub(crate) frames: Vec<Frame>,
    pub(crate) result: Result<(), Error>,
}

impl Completion {
    pub(crate) fn into_frames(self) -> Result<Vec<Frame>, Error> {
        self.result.map(|()| self.frames)
    }
}

impl From<Error> for Completion {
    fn from(error: Error) -> Self {
        Self { frames: Vec::new(), result: Err(error) }
    }
}

/// Settles the race between a dispatcher that is about to send and a caller that gives up.
///
/// Whichever claims it first wins, so a caller knows for sure whether its request went out.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ticket(Arc<AtomicBool>);

impl Ticket {
    pub(crate) fn claim(&self) -> bool {
        !self.0.swap(true, Ordering::AcqRel)
    }

    pub(crate) fn is_claimed(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
