//! The outer loop: open the port, run a session, and do it again when the link is lost.

use std::convert::Infallible;
use std::sync::Arc;

use tokio::sync::oneshot;
use tracing::{debug, warn};

use super::card::{Card, CardInfo, Rates};
use super::error::Cause;
use super::fanout::Fanout;
use super::late_replies::LateReplies;
use super::session::Session;
use super::wire::Wire;
use super::{Error, LinkState, Shared, lock};
use crate::exchange::Timing;
use crate::protocol::param::Entry;
use crate::transport::Transport;

/// What outlives a session.
pub(super) struct Gateway {
    pub(super) shared: Arc<Shared>,
    pub(super) fanout: Fanout,
    pub(super) card: Card,
    pub(super) rates: Rates,
    pub(super) late_replies: LateReplies,
    /// Whether anyone has got a handle, and so could subscribe.
    was_opened: bool,
    /// Waits for the outcome of the first start-up.
    opener: Option<oneshot::Sender<Result<(), Error>>>,
}

impl Gateway {
    pub(super) fn learn(&mut self, entry: Entry) {
        self.card.remember(entry);
        let timing = Timing::of(&self.card.known);
        self.update_info(|info| info.timing = timing);
    }

    pub(super) fn update_info(&self, update: impl FnOnce(&mut CardInfo)) {
        update(&mut lock(&self.shared.card));
    }

    fn report_up(&mut self) {
        match self.opener.take() {
            Some(opener) => self.was_opened = opener.send(Ok(())).is_ok(),
            None => {
                self.shared.count(|stats| stats.reconnections += 1);
                self.shared.queue.admit();
                self.shared.link_state.send_replace(LinkState::Up);
            }
        }
    }

    /// Returns whether the link was up until now. Failed attempts to restore it change nothing.
    fn report_down(&self, reason: &Error) -> bool {
        if self.opener.is_some() || !self.shared.link_state.borrow().is_up() {
            debug!(%reason, "no link");
            return false;
        }
        warn!(%reason, "the link is down");
        self.shared.link_state.send_replace(LinkState::Down(reason.clone()));
        self.shared.queue.refuse(Error::new(Cause::Down(reason.clone())));
        true
    }
}

/// However the task ends, by a panic or with its runtime too, nobody is left waiting.
impl Drop for Gateway {
    fn drop(&mut self) {
        if !self.was_opened {
            self.shared.topics.log_unread();
        }
        self.shared.close();
        self.shared.link_state.send_replace(LinkState::Closed);
    }
}

pub(super) struct Supervisor {
    // Dropped first, so that the port is free by the time that the state says so.
    transport: Transport,
    gateway: Gateway,
}

/// How an attempt at having a link ended.
enum Outage {
    Closed,
    Failed { reason: Error, was_up: bool },
}

impl Supervisor {
    pub(super) fn new(
        shared: Arc<Shared>,
        transport: Transport,
        fanout: Fanout,
        opener: oneshot::Sender<Result<(), Error>>,
    ) -> Self {
        let settings = &shared.settings;
        let gateway = Gateway {
            fanout,
            card: Card::default(),
            rates: Rates::new(settings.baud, settings.detect_baud),
            late_replies: LateReplies::new(settings.late_reply_guard),
            was_opened: false,
            opener: Some(opener),
            shared,
        };
        Self { transport, gateway }
    }

    pub(super) async fn run(mut self) {
        let shared = Arc::clone(&self.gateway.shared);
        let mut backoff = shared.settings.first_backoff;
        while let Outage::Failed { reason, was_up } = self.attempt().await {
            if let Some(opener) = self.gateway.opener.take() {
                return drop(opener.send(Err(reason)));
            }
            if !self.transport.can_reopen() {
                return;
            }
            if was_up {
                backoff = shared.settings.first_backoff;
            }
            if shared.closing.run_until_cancelled(tokio::time::sleep(backoff)).await.is_none() {
                return;
            }
            backoff = (backoff * 2).min(shared.settings.max_backoff);
        }
    }

    /// Opens the port and uses it for as long as it lasts. It is closed again on return.
    async fn attempt(&mut self) -> Outage {
        let shared = Arc::clone(&self.gateway.shared);
        let baud = self.gateway.rates.best();
        let port = match shared.closing.run_until_cancelled(self.transport.open(baud.into())).await
        {
            None => return Outage::Closed,
            Some(Ok(port)) => port,
            Some(Err(error)) => {
                let reason = Error::new(Cause::Open { port: shared.name.clone(), error });
                return Outage::Failed { was_up: self.gateway.report_down(&reason), reason };
            }
        };
        let mut session =
            Session::new(Wire::new(port, baud, Arc::clone(&shared)), &mut self.gateway);
        let reprieve = Arc::clone(&session.reprieve);
        loop {
            let reason = tokio::select! {
                biased;
                _ = async { shared.closing.cancelled().await; reprieve.acquire().await } => break,
                Err(reason) = start_and_serve(&mut session) => reason,
            };
            let was_up = session.gateway.report_down(&reason);
            session.interrupt(Error::new(Cause::Down(reason.clone())));
            let keep_port = match reason.cause() {
                Cause::PortLost(_) => {
                    session.wire.close().await;
                    return Outage::Failed { reason, was_up };
                }
                _ if session.gateway.opener.is_some() => false,
                Cause::CardReset => true,
                _ => !self.transport.can_reopen(),
            };
            if !keep_port {
                session.leave().await;
                session.wire.close().await;
                return Outage::Failed { reason, was_up };
            }
            session.forget_exchange();
            // A stream that cannot be reopened is paced here instead of by the back-off.
            if !was_up {
                let pause = session.pause(shared.settings.max_backoff);
                drop(shared.closing.run_until_cancelled(pause).await);
            }
        }
        session.interrupt(Error::new(Cause::Closed));
        session.wind_up().await;
        session.wire.close().await;
        Outage::Closed
    }
}

async fn start_and_serve(session: &mut Session<'_>) -> Result<Infallible, Error> {
    session.start_up().await?;
    session.gateway.report_up();
    session.serve().await
}
