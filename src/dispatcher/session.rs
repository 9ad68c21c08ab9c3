//! What the dispatcher does for as long as one port stays open.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use super::cause::Cause;
use super::gateway::Gateway;
use super::job::Job;
use super::line::Line;
use super::now;
use super::scheduler::Next;
use super::stop::{Cutoff, Cutoffs, LinkLost, Stop};

/// How long closing waits for the card to be ready, and for it to take each write.
const CLOSING_TIME: Duration = Duration::from_secs(1);
/// Another host that has asked nothing for this long has probably gone.
const OTHER_HOST_GONE: Duration = Duration::from_secs(10);

pub(super) struct Session<'a> {
    pub(super) line: Line,
    pub(super) gateway: &'a mut Gateway,
}

impl Session<'_> {
    /// Serves callers until the client closes, or until the port must be opened again.
    pub(super) async fn run(&mut self, can_reopen: bool) -> Stop {
        let closing = self.gateway.shared.closing.clone();
        loop {
            let Err(stop) = self.start_up_and_serve().await;
            let Stop::LinkLost(lost) = &stop else {
                self.shut_down().await;
                return stop;
            };
            self.gateway.report_down(lost);
            let keeps_port = match lost.0.cause() {
                Cause::PortLost { .. } => return stop,
                _ if self.gateway.is_opening() => false,
                Cause::CardReset | Cause::OtherHost => true,
                _ => !can_reopen,
            };
            if !keeps_port {
                self.release_port().await;
                return stop;
            }
            // Whatever cuts this wait short also ends the next start-up.
            drop(closing.interrupting::<_, Stop>(self.await_next_start_up(lost)).await);
        }
    }

    async fn start_up_and_serve(&mut self) -> Result<Infallible, Stop> {
        let closing = self.gateway.shared.closing.clone();
        closing.interrupting::<_, Stop>(self.start_up()).await?;
        self.gateway.report_up();
        loop {
            let job = closing.interrupting::<_, Stop>(self.next_job()).await?;
            self.run_job(job).await?;
        }
    }

    /// Restores and refreshes the card's state after the last job, then waits for the next job. An
    /// idle card is checked periodically.
    async fn next_job(&mut self) -> Result<Job, LinkLost> {
        let shared = Arc::clone(&self.gateway.shared);
        self.restore_card_state().await?;
        self.refresh_card_state().await?;
        let next_check = || shared.settings.idle_probe.map(|period| now() + period);
        let mut check_at = next_check();
        loop {
            // The job is chosen after the gap, so that an urgent one that arrives during it goes
            // first.
            self.line.get_ready().await?;
            match shared.queue.pop(now()) {
                Next::Job(job) => return Ok(job),
                Next::Wait(_) if self.line.wire.clock.has_passed(check_at) => {
                    self.check_card().await?;
                    check_at = next_check();
                }
                Next::Wait(release) => {
                    let deadline = release.into_iter().chain(check_at).min();
                    tokio::select! {
                        biased;
                        () = shared.queue.changed() => {}
                        handled = self.line.handle_event(deadline, &mut []) => drop(handled?),
                    }
                }
            }
        }
    }

    /// Waits before the next start-up, and keeps publishing frames meanwhile. Starting up would
    /// disturb another host that is using the card, so each of its requests restarts the wait.
    async fn await_next_start_up(&mut self, lost: &LinkLost) -> Result<(), LinkLost> {
        self.line.wire.link.abandon();
        let mut wait =
            if lost.is_other_host() { OTHER_HOST_GONE } else { self.gateway.next_backoff() };
        loop {
            match self.line.run_until(now() + wait).await {
                Err(lost) if lost.is_other_host() => wait = OTHER_HOST_GONE,
                result => return result,
            }
        }
    }

    /// Leaves the card as the next process should find it, within a bounded time.
    async fn shut_down(&mut self) {
        let closing = self.gateway.shared.closing.clone();
        if self.line.card_is_identified {
            // Restoring settings gets some time even when the client is to close immediately.
            let mut earliest_cutoff = Cutoff::Now;
            if let to_restore @ 1.. = self.gateway.card.pending_restores().len() as u32 {
                earliest_cutoff = Cutoff::At(now() + CLOSING_TIME * (1 + to_restore.min(2)));
                // The response to a write that closing has cut off could pass for the next one's.
                self.line.require_probe();
            }
            let restore = async {
                self.line.await_response(&mut []).await?;
                self.line.get_ready().await?;
                self.restore_card_state().await
            };
            let cutoff = |cutoffs: Cutoffs| cutoffs.plain.max(earliest_cutoff);
            drop(closing.until::<_, Stop>(cutoff, restore).await);
        }
        self.release_port().await;
    }

    /// Acknowledges what has arrived or is about to, before the port is closed.
    async fn release_port(&mut self) {
        // Another host's responses do not matter when closing, and must not end this wait early.
        self.line.card_is_identified = false;
        if self.line.await_response(&mut []).await.is_ok() {
            drop(self.line.flush_acks().await);
        }
    }
}
