//! Probes, which tell a busy card from an idle or a dead one.

use std::time::Duration;

use tracing::debug;

use super::session::Session;
use super::{Error, now};
use crate::exchange::{Exchange, Plan};
use crate::protocol::{Command, Frame};

/// Two rounds of probes, so that a lossy line is not taken for a dead card.
const MIN_PATIENCE: Duration = Duration::from_secs(3);

impl Session<'_> {
    /// Waits until nothing that the card may still say could pass for the next answer.
    pub(super) async fn get_ready(&mut self) -> Result<(), Error> {
        if let Some(patience) = self.unsettled {
            let limit = now() + patience.max(MIN_PATIENCE);
            while let Some(probe) = self.probe(true).await? {
                match probe.result() {
                    Some(Ok(())) => break,
                    _ if now() < limit => {}
                    _ => return Err(self.error_of(&probe)),
                }
            }
            self.unsettled = None;
        }
        self.await_quiet().await
    }

    /// Makes the next request wait until the card has answered a probe.
    pub(super) fn require_probe(&mut self) {
        self.unsettled = Some(Duration::ZERO);
    }

    pub(super) async fn check_overdue(&mut self) -> Result<(), Error> {
        debug!("probing, to learn whether more is to come");
        // The probe's answer may still be on its way when the exchange ends.
        self.unsettled = self.current.as_ref().map(Exchange::duration);
        if let Some(probe) = self.probe(true).await?
            && let Some(current) = &mut self.current
        {
            match probe.result() {
                Some(Ok(())) => {
                    current.on_card_listening(now());
                    self.unsettled = None;
                }
                _ => current.on_card_deaf(now()),
            }
        }
        Ok(())
    }

    /// Asks for the firmware version, which is harmless and looks like no other answer.
    ///
    /// Returns `None` if the current exchange moved on meanwhile.
    pub(super) async fn probe(&mut self, resend: bool) -> Result<Option<Exchange>, Error> {
        let plan = Plan::new(Frame::empty(Command::REQ_FIRMWARE_VERSION));
        let mut probe = self.exchange_for(&plan);
        self.await_quiet().await?;
        let mut submitted = false;
        while probe.result().is_none() {
            if self.current.as_ref().is_some_and(|current| !current.is_overdue(now())) {
                self.wire.link.abandon();
                return Ok(None);
            }
            if !std::mem::replace(&mut submitted, true) {
                self.wire.link.submit(plan.request.clone(), resend);
            }
            self.pump(probe.next_timer(), Some(&mut probe)).await?;
            if probe.is_overdue(now()) {
                probe.give_up();
            }
        }
        if self.wire.link.was_resent() && probe.result() == Some(Ok(())) {
            self.wire.link.require_settling();
        }
        Ok(Some(probe))
    }
}
