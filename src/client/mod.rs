//! The public handle, its builder and its streams.

mod broadcast;
mod builder;
mod call;
mod config;
mod open;
mod polling;
mod radio;
mod raw;
mod service;
mod streams;
mod submit;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::dispatcher::{CardInfo, Cause, Error, LinkState, Shared, Stats};

pub use builder::Builder;
pub use call::Call;
pub use config::Applied;
pub use polling::PollOutcome;
pub use streams::{Lagged, LinkStates, Subscription};

/// A handle to one card. Clone it freely: all clones share one port and one queue.
///
/// Any number of tasks may call it at once, and the card serves one exchange at a time. Dropping
/// the last clone closes the client in the background; [`close`](Self::close) also waits for that.
#[derive(Clone)]
pub struct Client {
    handle: Arc<Handle>,
}

/// Calls and subscriptions hold only the [`Shared`] inside, so they do not keep the port open.
struct Handle(Arc<Shared>);

impl Drop for Handle {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Client {
    /// Opens a device path or `tcp://HOST:PORT` with the default settings.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`Builder::open`].
    pub async fn open(port: impl AsRef<str>) -> Result<Self, Error> {
        Self::builder().open(port).await
    }

    /// A builder, for other settings and other transports.
    pub fn builder() -> Builder {
        Builder::default()
    }

    fn shared(&self) -> &Arc<Shared> {
        &self.handle.0
    }

    /// The port as it was given, or the name set by [`Builder::name`].
    pub fn name(&self) -> &str {
        &self.shared().name
    }

    /// The card's address, firmware and own settings. This asks nothing of the card.
    ///
    /// After a reconnection it may describe another card.
    pub fn card(&self) -> CardInfo {
        self.shared().card()
    }

    /// The counters as they are now.
    pub fn stats(&self) -> Stats {
        self.shared().stats()
    }

    /// The state of the link now. [`link_states`](Self::link_states) follows it.
    pub fn link_state(&self) -> LinkState {
        self.shared().link_state.borrow().clone()
    }

    /// Waits until the link is up, however long that takes.
    ///
    /// # Errors
    ///
    /// [`Closed`](crate::ErrorKind::Closed), if the client closes first.
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe.
    pub async fn link_up(&self) -> Result<(), Error> {
        let mut states = self.shared().link_state.subscribe();
        match states.wait_for(|state| !matches!(state, LinkState::Down(_))).await.as_deref() {
            Ok(LinkState::Up) => Ok(()),
            _ => Err(Error::new(Cause::Closed)),
        }
    }

    /// Closes the client for all its clones, and returns once the port is free.
    ///
    /// Every waiting call fails at once, and subscriptions end after what they already hold. A
    /// radio exchange under way is left to the card, which may still be busy with it when the next
    /// process opens it; [`shutdown`](Self::shutdown) avoids that.
    ///
    /// This takes at most four seconds, and one more on a serial port whose output is stuck. The
    /// exception is a running call that has temporarily changed one of the card's settings, such as
    /// a poll with a slot of its own. That call runs to its end, so that the setting can be
    /// restored, and its caller gets the results.
    ///
    /// # Cancel safety
    ///
    /// Once it has been polled, closing goes on in the background.
    pub async fn close(&self) {
        self.shared().close();
        self.closed().await;
    }

    /// Closes the client gracefully for all its clones, and returns once the port is free.
    ///
    /// Queued and later calls fail with [`Closed`](crate::ErrorKind::Closed). The exchange under
    /// way runs to its end, and its caller gets the results. Then the card's settings are put back
    /// and its last frames are acknowledged, so that the next process finds it ready.
    ///
    /// After `limit`, of at most a day, the exchange is given up, and the rest takes no longer than
    /// [`close`](Self::close) does. A full polling table needs up to 60 s at the default slot.
    ///
    /// ```
    /// # async fn stop(client: wavecard::Client) {
    /// if let Err(error) = client.shutdown(std::time::Duration::from_secs(60)).await {
    ///     eprintln!("{error}");
    /// }
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// The client is closed all the same. [`TimedOut`](crate::ErrorKind::TimedOut) if the exchange
    /// was given up, and [`LinkDown`](crate::ErrorKind::LinkDown) if the card could not be reached
    /// to put a setting back. The message names such settings, with their right values.
    ///
    /// # Cancel safety
    ///
    /// Once it has been polled, the shutdown goes on in the background. Calling `close`, or
    /// dropping the last clone, cuts it short.
    pub async fn shutdown(&self, limit: Duration) -> Result<(), Error> {
        self.shared().shut_down(limit.min(open::MAX_DURATION));
        self.closed().await;
        self.shared().unfinished().map_or(Ok(()), Err)
    }

    async fn closed(&self) {
        let mut states = self.shared().link_state.subscribe();
        drop(states.wait_for(|state| matches!(state, LinkState::Closed)).await);
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("name", &self.name())
            .field("link_state", &self.link_state())
            .finish_non_exhaustive()
    }
}
