//! The radio: a card's exchange from its request to its last frame, and the signals in the air.

mod air;
mod broadcast;
mod direct;
mod poll;
mod reach;
mod reception;
mod report;

use std::time::Duration;

use tokio::time::Instant;

use super::job::Kind;
use super::station::{CardId, Phase};
use super::world::{Callback, Due, World};

impl World {
    /// Runs what is due by `now`, in order, until there is user code to call.
    ///
    /// Each step is passed the time for which it was scheduled, so a coarse timer adds no drift.
    pub(super) fn advance(&mut self, now: Instant) -> Option<Callback> {
        while !self.has_callbacks() {
            match self.next_due(now)? {
                (at, Due::Signal(signal)) => self.propagate(at, signal),
                (at, Due::Station(card)) => {
                    if self.stations[card].exchange.as_ref().is_some_and(|it| it.due == at) {
                        self.step_exchange(at, card);
                    } else {
                        self.update(card, |station| station.step(at, now));
                    }
                }
            }
        }
        self.next_callback()
    }

    /// Advances an exchange whose current phase has just ended.
    fn step_exchange(&mut self, now: Instant, card: CardId) {
        let Some((job, ended)) = self.update(card, |station| {
            let exchange = station.exchange.as_mut()?;
            Some((exchange.job.clone(), std::mem::replace(&mut exchange.phase, Phase::Starting)))
        }) else {
            return;
        };
        let station = &self.stations[card];
        let report = match (ended, job.kind) {
            (Phase::Starting, Kind::Poll) => return self.send_poll_preamble(now, card),
            (Phase::Starting, Kind::BroadcastResponse) => return self.back_off(now, card, &job),
            (Phase::Starting, _) => return self.start_sending(now, card, &job),
            (Phase::Sending { .. }, Kind::Poll) => return self.start_scan(now, card, &job),
            (Phase::Sending { .. }, Kind::Broadcast | Kind::BroadcastMessage) => {
                return self.broadcast(now, card, &job);
            }
            (Phase::Sending { .. }, Kind::BroadcastResponse) => {
                self.answer_broadcast(now, card, &job);
                self.stations[card].end_report()
            }
            (Phase::Sending { attempt }, _) => {
                return self.after_transmission(now, card, &job, attempt);
            }
            (Phase::Answering, _) => return self.after_sending(now, card, &job, Duration::ZERO),
            (Phase::Scanning(scan), _) => return self.next_slot(now, card, &job, scan),
            (Phase::Waiting, _) => station.failure_report(&job, report::Failure::NoReply),
            (Phase::Collecting(collection), _) => collection.report(station),
            (Phase::Closing(report), _) => report,
        };
        self.update(card, |station| station.end_exchange(now, report));
    }
}
