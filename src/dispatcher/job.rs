//! What a caller asks of the dispatcher, and what it gets back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::oneshot;
use tracing::{Span, debug_span, field};

use super::Error;
use crate::exchange::Plan;
use crate::protocol::param::Entry;
use crate::protocol::{Command, Frame};

/// One request with the writes that must precede it. No other job runs between them.
#[derive(Debug)]
pub(crate) struct Job {
    pub(crate) plan: Plan,
    /// Settings for this request alone, which the dispatcher puts back afterwards.
    pub(crate) overrides: Vec<Entry>,
    pub(crate) caller: Caller,
    /// The caller's span, which the request's span follows from.
    pub(crate) origin: Span,
}

impl Job {
    pub(super) fn span(&self) -> Span {
        let (request, command) = (&self.plan.request, self.plan.request.command());
        let span = debug_span!("request", %command, to = field::Empty);
        span.follows_from(&self.origin);
        let is_for_many = matches!(
            command,
            Command::REQ_SEND_POLLING
                | Command::REQ_SEND_BROADCAST
                | Command::REQ_SEND_BROADCAST_MESSAGE
        );
        if let Some((to, _)) =
            request.split_address().filter(|_| command.uses_radio() && !is_for_many)
        {
            span.record("to", field::display(to));
        }
        span
    }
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

/// Decides the race between a dispatcher that is about to send and a caller that gives up.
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
