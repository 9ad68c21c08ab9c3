//! The task that owns the port: queue, start-up, fan-out, reconnection and statistics.
//!
//! From the outside in: the [`supervisor`] opens and reopens the port. While it is open, a
//! [`session`] takes jobs from the [`queue`] and carries each to its end in [`running_job`]. A
//! [`line`](mod@line) runs one exchange at a time, and the [`wire`] moves its bytes.

mod buffered_port;
mod card;
mod cause;
mod error;
mod fanout;
mod gateway;
mod input_clock;
mod job;
mod line;
mod peer_text;
mod probe;
mod queue;
mod rates;
mod running_job;
mod scheduler;
mod session;
mod settings;
mod startup;
mod stats;
mod stop;
mod supervisor;
mod upkeep;
mod wire;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{oneshot, watch};
use tracing::Instrument;

use crate::protocol::Frame;
use crate::transport::{Medium, Transport};
use stop::{Closing, Cutoff, Cutoffs};

pub use card::CardInfo;
pub(crate) use cause::Cause;
pub use error::{Error, ErrorKind};
pub(crate) use fanout::Topic;
pub(crate) use job::{Caller, Completion, Job, Ticket};
pub use scheduler::Priority;
pub(crate) use settings::Settings;
pub use stats::{OutcomeStats, RequestStats, Stats};

/// The log target for lost frames and unrestored settings that cannot be reported to any caller.
const LOSS: &str = "wavecard::loss";
/// The log target for a line that works, but badly.
const LINE: &str = "wavecard::line";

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
    closing: Closing,
    /// What closing has left undone, if anything.
    unfinished: Mutex<Option<Error>>,
}

impl Shared {
    /// Starts the task. The receiver gets the outcome of the first start-up.
    pub(crate) fn spawn(
        name: String,
        transport: Transport,
        settings: Settings,
    ) -> (Arc<Self>, oneshot::Receiver<Result<(), Error>>) {
        // The port outlives the call that opened it, so its span has no parent.
        let span = tracing::info_span!(parent: None, "port", name);
        let shared = Arc::new(Self {
            name,
            medium: transport.medium(),
            queue: queue::Queue::new(settings.queue_capacity, settings.late_reply_guard),
            topics: fanout::Topics::new(
                settings.channel_capacity,
                settings.reverse_reported_routes,
            ),
            // Nobody holds a handle before the first start-up has succeeded or failed.
            link_state: watch::Sender::new(LinkState::Up),
            card: Mutex::new(CardInfo::unknown(settings.baud)),
            stats: Mutex::default(),
            closing: Closing::default(),
            unfinished: Mutex::default(),
            settings,
        });
        let (opened, outcome) = oneshot::channel();
        let gateway = gateway::Gateway::new(Arc::clone(&shared), opened);
        let task = supervisor::Supervisor { transport, gateway };
        tokio::spawn(task.run().instrument(span));
        (shared, outcome)
    }

    /// Tells the task to end without waiting for the radio, unless it has settings to put back.
    pub(crate) fn close(&self) {
        self.request_closing(Cutoffs { plain: Cutoff::Now, borrowing: Cutoff::Never });
    }

    /// Tells the task to end once the exchange under way has, or after `limit`.
    pub(crate) fn shut_down(&self, limit: Duration) {
        let cutoff = Cutoff::At(now() + limit);
        self.request_closing(Cutoffs { plain: cutoff, borrowing: cutoff });
    }

    fn request_closing(&self, cutoffs: Cutoffs) {
        self.queue.refuse(Error::new(Cause::Closed));
        self.closing.request(cutoffs);
    }

    fn publish(&self, frame: &Frame) {
        if !self.topics.publish(frame) {
            self.count(|stats| stats.strays += 1);
        }
    }

    /// Publishes the radio frames of an exchange whose caller will not receive them.
    pub(crate) fn publish_unwanted(&self, mut frames: Vec<Frame>) {
        frames.retain(|it| fanout::came_over_the_air(it) && !fanout::is_always_published(it));
        frames.iter().for_each(|frame| self.publish(frame));
    }

    pub(crate) fn card(&self) -> CardInfo {
        *lock(&self.card)
    }

    pub(crate) fn unfinished(&self) -> Option<Error> {
        lock(&self.unfinished).clone()
    }

    pub(crate) fn stats(&self) -> Stats {
        let queue_depth = self.queue.len();
        Stats { queue_depth, ..*lock(&self.stats) }
    }

    fn count(&self, update: impl FnOnce(&mut Stats)) {
        update(&mut lock(&self.stats));
    }
}

/// Locks `mutex` and ignores poisoning, because no update under these locks can be left half done.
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
