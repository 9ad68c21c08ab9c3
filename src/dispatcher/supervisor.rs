//! The outer loop: open the port, run a session, and do it again when the link is lost.

use std::sync::Arc;

use futures::{FutureExt, TryFutureExt};

use super::cause::Cause;
use super::gateway::Gateway;
use super::line::Line;
use super::session::Session;
use super::stop::{LinkLost, Stop};
use super::wire::Wire;
use crate::transport::Transport;

pub(super) struct Supervisor {
    // This field is dropped first, so that the port is free before the link state becomes `Closed`.
    pub(super) transport: Transport,
    pub(super) gateway: Gateway,
}

impl Supervisor {
    pub(super) async fn run(mut self) {
        let closing = self.gateway.shared.closing.clone();
        while let Stop::LinkLost(lost) = self.use_port().await {
            self.gateway.report_down(&lost);
            if self.gateway.is_opening() || !self.transport.can_reopen() {
                return self.gateway.finish_opening(Err(lost.0));
            }
            let backoff = tokio::time::sleep(self.gateway.next_backoff()).map(Ok::<_, Stop>);
            if closing.interrupting::<_, Stop>(backoff).await.is_err() {
                return;
            }
        }
    }

    /// Opens the port and uses it for as long as it lasts. It is closed again on return.
    async fn use_port(&mut self) -> Stop {
        let (shared, baud) = (Arc::clone(&self.gateway.shared), self.gateway.rates.best());
        let open = self.transport.open(baud.into());
        let open = open
            .map_err(|error| LinkLost::because(Cause::Open { port: shared.name.clone(), error }));
        let port = match shared.closing.interrupting(open).await {
            Ok(port) => port,
            Err(stop) => return stop,
        };
        let line = Line::new(Wire::new(port, baud, Arc::clone(&shared)), shared);
        let mut session = Session { line, gateway: &mut self.gateway };
        let stop = session.run(self.transport.can_reopen()).await;
        session.line.wire.close().await;
        stop
    }
}
