//! The radio: a card's exchange from its request to its last frame, and the signals in the air.

mod air;
mod broadcast;
mod direct;
mod identity;
mod job;
mod poll;
mod reach;
mod reception;
mod report;

use std::time::Duration;

use tokio::time::Instant;

pub(super) use air::{Call, Signal, UnsolicitedFrame};
pub(super) use identity::Identity;
pub(super) use job::Job;

use super::station::{Station, frame};
use super::world::{CardId, World};
use super::{EventKind, Switch};
use crate::Frame;
use broadcast::Collection;
use job::Kind;
use poll::Scan;

/// The radio request that a card is carrying out. The card is deaf to other requests until it ends.
pub(super) struct Exchange {
    pub(super) request: Frame,
    /// When the phase ends.
    pub(super) due: Instant,
    job: Job,
    phase: Phase,
    /// The response that tells the host that the request was accepted. It is `None` once it has
    /// been sent.
    acceptance: Option<Frame>,
}

enum Phase {
    Starting,
    Sending {
        attempt: u32,
    },
    /// Sending a reply for which another card was waiting, and which it has begun to receive.
    Answering,
    /// The reply window is open.
    Waiting,
    Scanning(Scan),
    Collecting(Collection),
    /// The outcome is settled, and these frames report it.
    Closing(Vec<Frame>),
}

impl Station {
    pub(super) fn begin_exchange(&mut self, now: Instant, request: &Frame, job: Job) {
        if job.kind.can_be_relayed() || self.has(Switch::PollClearsRoute) {
            self.settings.parameters.clear_relay_route();
        }
        self.radio_requests += 1;
        let acceptance = job.kind.acceptance().map(|command| frame(command, &[&[0]]));
        let request = request.clone();
        self.exchange =
            Some(Exchange { request, due: now, job, phase: Phase::Starting, acceptance });
        if !self.has(Switch::ResponseAfterTransmission) {
            self.send_acceptance(now);
        }
    }

    fn send_acceptance(&mut self, now: Instant) {
        if let Some(acceptance) = self.exchange.as_mut().and_then(|it| it.acceptance.take()) {
            self.send(now, acceptance);
        }
    }

    /// Enters a phase that lasts `length`, divided by the network's speed.
    fn enter_phase(&mut self, now: Instant, length: Duration, phase: Phase) {
        let Some(exchange) = &mut self.exchange else { return };
        let transmits = matches!(phase, Phase::Sending { .. } | Phase::Answering);
        (exchange.due, exchange.phase) = (now + self.speed.scale(length), phase);
        if transmits {
            self.log.record(now, EventKind::Transmitted(exchange.request.clone()));
        } else {
            self.send_acceptance(now);
        }
    }

    fn end_exchange(&mut self, now: Instant, report: Vec<Frame>) {
        self.send_acceptance(now);
        self.exchange = None;
        self.send_batch(now, report);
        self.listen_again(now);
    }
}

impl World {
    /// Advances an exchange whose current phase has just ended.
    pub(super) fn step_exchange(&mut self, now: Instant, card: CardId) {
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
