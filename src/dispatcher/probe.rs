//! Probes, which tell a busy card from an idle or a dead one.
//!
//! A probe asks for the firmware version, which is harmless and looks like no other answer.

use std::time::Duration;

use tracing::debug;

use super::line::{Line, Listeners};
use super::now;
use super::stop::LinkLost;
use crate::exchange::{Exchange, Plan};
use crate::protocol::{Command, Frame};

/// The shortest time to keep probing. It allows two rounds, so that a lossy line is not taken for a
/// dead card.
const MIN_PROBING_TIME: Duration = Duration::from_secs(3);

impl Line {
    /// Waits until the card has nothing left to send that could be mistaken for the next response.
    pub(super) async fn get_ready(&mut self) -> Result<(), LinkLost> {
        self.await_quiet(&mut []).await?;
        let Some(busy_for) = self.card_busy_for else { return Ok(()) };
        // Each round uses up at most a probe's normal duration, so that time for which the host was
        // frozen does not count against the card.
        let mut time_left = busy_for.max(MIN_PROBING_TIME);
        loop {
            let (started, probe) = (now(), self.probe(true).await?);
            time_left = time_left.saturating_sub((now() - started).min(probe.duration()));
            match self.result_of(&probe) {
                Ok(()) if self.wire.link.may_get_response() => {}
                Ok(()) => break,
                Err(error) if time_left.is_zero() => return Err(LinkLost(error)),
                Err(_) => {}
            }
        }
        self.card_busy_for = None;
        self.await_quiet(&mut []).await
    }

    /// Makes the next request wait until the card has answered a probe.
    pub(super) fn require_probe(&mut self) {
        self.card_busy_for.get_or_insert(Duration::ZERO);
    }

    pub(super) async fn probe(&mut self, resend: bool) -> Result<Exchange, LinkLost> {
        self.await_quiet(&mut []).await?;
        let mut probe = self.start_probe(resend);
        while probe.result().is_none() {
            self.advance_probe(&mut [&mut probe]).await?;
        }
        Ok(probe)
    }

    /// Sends a probe and tells the `overdue` exchange whether the card answered. It stops early if
    /// the exchange makes progress meanwhile.
    pub(super) async fn check_overdue(&mut self, overdue: &mut Exchange) -> Result<(), LinkLost> {
        debug!("probing, to learn whether more is to come");
        // The probe's answer may still be on its way when the exchange ends.
        self.card_busy_for = Some(overdue.duration());
        self.await_quiet(&mut [overdue]).await?;
        if !overdue.is_overdue(now()) {
            self.wire.link.abandon();
            return Ok(());
        }
        let mut probe = self.start_probe(true);
        while probe.result().is_none() && overdue.is_overdue(now()) {
            self.advance_probe(&mut [&mut probe, overdue]).await?;
        }
        match probe.result() {
            None => self.wire.link.abandon(),
            // The exchange stays overdue, so another probe follows.
            Some(Ok(())) if self.wire.link.may_get_response() => {}
            Some(Ok(())) => {
                overdue.on_card_listening(now());
                self.card_busy_for = None;
            }
            Some(Err(_)) => overdue.on_card_deaf(now()),
        }
        Ok(())
    }

    fn start_probe(&mut self, resend: bool) -> Exchange {
        let plan = Plan::new(Frame::empty(Command::REQ_FIRMWARE_VERSION));
        self.wire.link.submit(plan.request.clone(), resend);
        Exchange::new(&plan, self.shared.card().timing, self.wire.link.baud())
    }

    /// Handles one event. The probe is the first of `listeners`.
    async fn advance_probe(&mut self, listeners: Listeners<'_, '_>) -> Result<(), LinkLost> {
        self.handle_event(listeners[0].next_timer(), listeners).await?;
        let probe = &mut *listeners[0];
        if probe.is_overdue(self.wire.clock.read_up_to()) {
            probe.give_up();
        }
        // The card may answer the other copies too.
        if probe.result() == Some(Ok(())) && self.wire.link.was_resent() {
            self.wire.link.require_settling();
        }
        Ok(())
    }
}
