//! The future that every request returns, and its options.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::FutureExt;
use tokio_util::sync::CancellationToken;

use super::Client;
use super::submit::{Options, Submitter};
use crate::dispatcher::{Error, Priority};
use crate::exchange::Filter;
use crate::protocol::Reply;

type Work<T> = Pin<Box<dyn Future<Output = Result<T, Error>> + Send + Sync>>;

/// A request to the card. Set its options, then await it. Nothing is queued before its first poll,
/// and options that are set after that have no effect.
///
/// It is `Send + 'static`, so it can be spawned as it is. It does not keep the client open.
///
/// # Errors
///
/// Beyond those that its method lists, every call can fail with these [kinds](crate::ErrorKind):
///
/// | Kind | When |
/// |---|---|
/// | `Refused`, `Unsupported` | The card says no |
/// | `Mute`, `Garbled`, `Incomplete` | The card or the serial line fails |
/// | `LinkDown` | The port is lost. The call is not sent again when it comes back |
/// | `TimedOut` | Its own [`timeout`](Self::timeout) runs out |
/// | `Closed` | The client is closed, or its last handle is dropped |
///
/// # Cancel safety
///
/// A call may be dropped at any point. If it is still queued, it is never sent. If it is running,
/// the exchange goes on to its end, so that it cannot disturb the next, and its reply goes to the
/// subscribers, as does one that has already come. Unlike [`timeout`](Self::timeout), dropping
/// does not tell which was the case.
#[must_use = "a call does nothing until it is awaited"]
pub struct Call<T> {
    pub(super) options: Options,
    start: Option<Box<dyn FnOnce(Options) -> Work<T> + Send + Sync>>,
    work: Option<Work<T>>,
}

impl Client {
    pub(super) fn call<T, W>(
        &self,
        work: impl FnOnce(Submitter) -> W + Send + Sync + 'static,
    ) -> Call<T>
    where
        W: Future<Output = Result<T, Error>> + Send + Sync + 'static,
    {
        let shared = Arc::clone(self.shared());
        let start = move |options| Box::pin(work(Submitter::new(shared, options))) as Work<T>;
        Call { options: Options::default(), start: Some(Box::new(start)), work: None }
    }
}

impl<T> Call<T> {
    /// Stops waiting after `limit`, the time in the queue included.
    ///
    /// A call ends without one too, on the card's own limits. The error tells whether the request
    /// [may have gone out](Error::may_have_transmitted).
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.options.timeout = Some(limit);
        self
    }

    /// Sets its place in the queue.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.options.priority = priority;
        self
    }

    /// Ends the call when `stop` is cancelled, unless its request has been sent by then.
    pub(crate) fn withdrawn_by(mut self, stop: CancellationToken) -> Self {
        self.options.stop = Some(stop);
        self
    }
}

impl Call<()> {
    /// Sends this message or answer with the short preamble of 50 ms, which only a remote that is
    /// already listening hears.
    ///
    /// The manual does not say whether a card shortens the preamble of an answer by itself. If it
    /// does not, the usual preamble of 1.1 s misses a polling slot of 1 s. This option changes
    /// WAKEUP_TYPE temporarily, which costs one write before the request and one after it. It has
    /// no effect on a call that sends nothing over the radio.
    pub fn short_preamble(mut self) -> Self {
        self.options.short_preamble = true;
        self
    }
}

impl Call<Reply> {
    /// Takes only a payload that passes `test` as the reply, and publishes the others.
    ///
    /// Without a test, an alarm from the same module cannot be told from its reply. A multiframe
    /// reply is never an alarm and is not tested. `test` runs in the dispatcher, so keep it quick.
    /// If it panics, the payload is rejected.
    pub fn matching(mut self, test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        self.options.filter = Some(Filter::new(test));
        self
    }

    /// How long a multiframe transfer may keep the card busy beyond the usual deadline, at most a
    /// day. Until then, a card that is busy cannot be told from one that has died.
    pub fn transfer_limit(mut self, limit: Duration) -> Self {
        self.options.transfer_limit = Some(limit);
        self
    }
}

impl<T> Future for Call<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        if let Some(start) = self.start.take() {
            self.work = Some(start(std::mem::take(&mut self.options)));
        }
        self.work.as_mut().map_or(Poll::Pending, |work| work.poll_unpin(cx))
    }
}

impl<T> fmt::Debug for Call<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call").field("started", &self.work.is_some()).finish_non_exhaustive()
    }
}
