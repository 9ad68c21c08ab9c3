//! The reasons why a session stops (a lost link, or closing), and the signal that requests closing.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::sync::watch;

use super::cause::Cause;
use super::input_clock::hold_after;
use super::{Error, lock, now, sleep_until};

/// The link to the card is lost, for this reason. Any other `Error` concerns one request alone.
#[derive(Debug, Clone)]
pub(super) struct LinkLost(pub(super) Error);

impl LinkLost {
    pub(super) fn because(cause: Cause) -> Self {
        Self(Error::new(cause))
    }

    pub(super) fn is_other_host(&self) -> bool {
        matches!(self.0.cause(), Cause::OtherHost)
    }
}

#[derive(Debug, Clone)]
pub(super) enum Stop {
    LinkLost(LinkLost),
    Closing,
}

impl Stop {
    /// What a caller is told.
    pub(super) fn to_error(&self) -> Error {
        Error::new(match self {
            Self::LinkLost(LinkLost(reason)) => reason.to_link_down(),
            Self::Closing => Cause::Closed,
        })
    }
}

impl From<LinkLost> for Stop {
    fn from(lost: LinkLost) -> Self {
        Self::LinkLost(lost)
    }
}

/// When closing stops waiting for the exchange under way. Earlier cutoffs compare as less.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cutoff {
    Now,
    At(Instant),
    Never,
}

/// How long closing waits for each kind of exchange.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cutoffs {
    pub(crate) plain: Cutoff,
    /// The cutoff for an exchange that has temporarily changed settings of the card, which can be
    /// restored only after it ends.
    pub(crate) borrowing: Cutoff,
}

/// Whether, and how urgently, the client has been asked to close. Clones share that state.
#[derive(Debug, Clone, Default)]
pub(super) struct Closing {
    cutoffs: watch::Sender<Option<Cutoffs>>,
    requested_at: Arc<Mutex<Option<Instant>>>,
}

impl Closing {
    /// Requests closing. A later request can only make the cutoffs earlier.
    pub(super) fn request(&self, new: Cutoffs) {
        *lock(&self.requested_at) = Some(now());
        self.cutoffs.send_modify(|state| {
            let Cutoffs { plain, borrowing } = state.unwrap_or(new);
            *state = Some(Cutoffs {
                plain: plain.min(new.plain),
                borrowing: borrowing.min(new.borrowing),
            });
        });
    }

    /// The time of a request to close that the dispatcher was late to notice, as after a freeze.
    pub(super) fn take_request_time(&self) -> Option<Instant> {
        lock(&self.requested_at).take()
    }

    /// Runs `work` unless closing is asked for first.
    pub(super) async fn interrupting<T, E: From<Stop>>(
        &self,
        work: impl Future<Output = Result<T, impl Into<E>>>,
    ) -> Result<T, E> {
        self.until(|_| Cutoff::Now, work).await
    }

    /// Runs `work` until closing has been asked for and the chosen cutoff has come.
    pub(super) async fn until<T, E: From<Stop>>(
        &self,
        choose: impl Fn(Cutoffs) -> Cutoff,
        work: impl Future<Output = Result<T, impl Into<E>>>,
    ) -> Result<T, E> {
        tokio::select! {
            biased;
            () = self.reached(choose) => Err(Stop::Closing.into()),
            result = work => result.map_err(Into::into),
        }
    }

    async fn reached(&self, choose: impl Fn(Cutoffs) -> Cutoff) {
        let mut states = self.cutoffs.subscribe();
        loop {
            let cutoff = states.borrow_and_update().map_or(Cutoff::Never, &choose);
            lock(&self.requested_at).take_if(|time| hold_after(now() - *time).is_zero());
            let deadline = match cutoff {
                Cutoff::Now => return,
                Cutoff::At(deadline) => Some(deadline),
                Cutoff::Never => None,
            };
            tokio::select! {
                biased;
                () = sleep_past_any_freeze(deadline) => return,
                _ = states.changed() => {}
            }
        }
    }
}

/// Sleeps until `deadline`, and a little longer if the process was frozen past it. The end of the
/// exchange may then be waiting unread in the port.
async fn sleep_past_any_freeze(deadline: Option<Instant>) {
    sleep_until(deadline).await;
    sleep_until(deadline.map(|deadline| now() + hold_after(now() - deadline))).await;
}
