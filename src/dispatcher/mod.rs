//! The task that owns the port: queue, start-up, fan-out, reconnection and statistics.
//!
//! [`supervisor`] is the outer loop that opens and reopens the port. While it is open, a
//! [`session::Session`] runs one exchange at a time over a [`wire::Wire`].

mod card;
mod error;
mod fanout;
mod job;
mod late_replies;
mod probe;
mod queue;
mod routing;
mod serve;
mod session;
mod settings;
mod startup;
mod stats;
mod supervisor;
mod upkeep;
mod wire;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::{oneshot, watch};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::transport::{Medium, Transport};

pub use card::CardInfo;
pub(crate) use error::Cause;
pub use error::{Error, ErrorKind};
pub(crate) use fanout::Topic;
pub(crate) use job::{Caller, Completion, Job, Ticket};
pub use queue::Priority;
pub(crate) use settings::Settings;
pub use stats::Stats;

/// The log target for a loss that no caller is left to hear of.
const LOSS: &str = "wavecard::loss";

/// The state of the link to the card.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum LinkState {
    /// The card answers, and start-up is done.
    Up,
    /// The link was lost for this reason. Calls fail at once while the client tries to restore it.
    Down(Error),
    /// The client has ended, and its port is free.
    Closed,
}

impl LinkState {
    /// Whether requests can be made.
    pub const fn is_up(&self) -> bool {
        matches!(self, Self::Up)
    }
}

impl fmt::Display for LinkState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Up => f.write_str("up"),
            Self::Down(reason) => write!(f, "down: {reason}"),
            Self::Closed => f.write_str("closed"),
        }
    }
}

/// What the dispatcher and the client's handles both see.
#[derive(Debug)]
pub(crate) struct Shared {
    pub(crate) name: String,
    pub(crate) medium: Medium,
    pub(crate) settings: Settings,
    pub(crate) queue: queue::Queue,
    pub(crate) topics: fanout::Topics,
    pub(crate) link_state: watch::Sender<LinkState>,
    card: Mutex<CardInfo>,
    stats: Mutex<Stats>,
    closing: CancellationToken,
}

impl Shared {
    /// Starts the task. The receiver gets the outcome of the first start-up.
    pub(crate) fn spawn(
        name: String,
        transport: Transport,
        settings: Settings,
    ) -> (Arc<Self>, oneshot::Receiver<Result<(), Error>>) {
        let (fanout, topics) =
            fanout::channels(settings.channel_capacity, settings.reverse_reported_routes);
        // The port outlives the call that opened it, so its span has no parent.
        let span = tracing::info_span!(parent: None, "port", name);
        let shared = Arc::new(Self {
            name,
            medium: transport.medium(),
            queue: queue::Queue::new(settings.queue_capacity),
            topics,
            // Nobody holds a handle before the first start-up has succeeded.
            link_state: watch::Sender::new(LinkState::Up),
            card: Mutex::new(CardInfo::unknown(settings.baud)),
            stats: Mutex::default(),
            closing: CancellationToken::new(),
            settings,
        });
        let (opened, outcome) = oneshot::channel();
        let task = supervisor::Supervisor::new(Arc::clone(&shared), transport, fanout, opened);
        tokio::spawn(task.run().instrument(span));
        (shared, outcome)
    }

    /// Fails all waiting callers now, and tells the task to wind up.
    pub(crate) fn close(&self) {
        self.queue.refuse(Error::new(Cause::Closed));
        self.closing.cancel();
    }

    pub(crate) fn card(&self) -> CardInfo {
        *lock(&self.card)
    }

    pub(crate) fn stats(&self) -> Stats {
        let queue_depth = self.queue.len();
        Stats { queue_depth, ..*lock(&self.stats) }
    }

    fn count(&self, update: impl FnOnce(&mut Stats)) {
        update(&mut lock(&self.stats));
    }
}

/// No update under these locks can be left half done, so poisoning means nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The runtime's clock, which tests can pause.
fn now() -> Instant {
    tokio::time::Instant::now().into_std()
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
