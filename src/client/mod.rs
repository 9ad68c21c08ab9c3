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

    /// The card's address, firmware and timing. This asks nothing of the card.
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
    /// Every waiting call fails at once, and subscriptions end after what they already hold. This
    /// takes at most four seconds, with one exception. A running poll that has changed the card's
    /// slot or group is seen to its end, so that they can be put back, and its caller gets the
    /// results.
    ///
    /// # Cancel safety
    ///
    /// Once it has been polled, closing goes on in the background.
    pub async fn close(&self) {
        self.shared().close();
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
