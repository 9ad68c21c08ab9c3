//! What a card does with the radio frames that reach it.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use super::report::numbered_batch;
use crate::sim::job::Kind;
use crate::sim::signal::Answer;
use crate::sim::station::{CardId, Exchange, Phase, Station, frame};
use crate::sim::timing::{BACK_OFF, NEXT_FRAME, REPLY, RETURN_HOP};
use crate::sim::world::World;
use crate::sim::{EventKind, Loss, Response, Switch};
use crate::{Address, Command, Route};

impl Answer {
    pub(super) fn of_card(card: CardId, from: Address, route: Route, payload: &[u8]) -> Self {
        let response = Response::frame(payload);
        Self { card, exchange: None, kind: Kind::Exchange, from, route, response }
    }

    fn fits(&self) -> bool {
        let may_be_long = self.kind == Kind::Exchange && self.route.is_direct();
        let Response { frames, multiframe, .. } = &self.response;
        (may_be_long || !multiframe) && frames.iter().all(|it| it.len() <= self.route.max_payload())
    }

    fn air_time(&self) -> Duration {
        let more_frames = self.response.frames.len().saturating_sub(1) as u32;
        REPLY + RETURN_HOP * self.route.len() as u32 + NEXT_FRAME * more_frames
    }
}

impl World {
    pub(super) fn receive_answer(&mut self, now: Instant, answer: Answer) {
        let (card, from) = (answer.card, answer.from);
        let Some(first) = answer.response.frames.first().cloned() else { return };
        self.update(card, |station| {
            if !answer.fits() {
                return station.record_loss(now, from, first, Loss::TooLong);
            }
            let current = answer.exchange.is_none_or(|number| number == station.radio_requests);
            if current && station.accept(now, &answer, &first) {
                return;
            }
            let is_single_reply = answer.kind == Kind::Exchange && !answer.response.multiframe;
            if is_single_reply && station.has(Switch::LateReplyDelivered) {
                station.receive_unsolicited(now, from, answer.route, &first);
            } else {
                station.record_loss(now, from, first, Loss::Late);
            }
        });
    }
}

impl Station {
    /// Whether a frame from `sender` would now be taken for a reply.
    pub(super) fn awaits(&self, sender: Address) -> bool {
        match &self.exchange {
            Some(Exchange { phase: Phase::Waiting, job, .. }) => {
                job.kind == Kind::Exchange && job.to == sender
            }
            Some(Exchange { phase: Phase::Scanning(scan), .. }) => scan.awaits(sender),
            _ => false,
        }
    }

    /// Adds a reply to the exchange if a window or slot is open for it, and returns whether one
    /// was.
    fn accept(&mut self, now: Instant, answer: &Answer, payload: &Bytes) -> bool {
        let ends_early = self.has(Switch::LastSlotEndsEarly);
        let Some(Exchange { phase, job, due, .. }) = &mut self.exchange else { return false };
        let to_broadcast = answer.kind == Kind::Broadcast;
        match phase {
            Phase::Collecting(collection) if to_broadcast => {
                let air_time = self.speed.scale(self.rng.up_to(BACK_OFF));
                *due = collection.add(now, air_time, answer.from, payload.clone());
            }
            Phase::Scanning(scan) if !to_broadcast && scan.awaits(answer.from) => {
                if scan.fill_slot(payload.clone()) && ends_early {
                    *due = (*due).min(now + self.speed.scale(REPLY));
                }
            }
            Phase::Waiting if !to_broadcast && job.to == answer.from => {
                let sender = answer.from.to_bytes();
                let report = match job.kind {
                    Kind::Service => vec![frame(Command::SERVICE_RESPONSE, &[&sender, payload])],
                    Kind::RemoteRssi => vec![frame(Command::RES_READ_REMOTE_RSSI, &[payload])],
                    Kind::LocalRssi => vec![frame(Command::RES_READ_LOCAL_RSSI, &[payload])],
                    _ if answer.response.multiframe => {
                        let parts = answer.response.frames.iter().map(|part| (answer.from, part));
                        numbered_batch(Command::RECEIVED_MULTIFRAME, parts)
                    }
                    _ => vec![self.received_frame(answer.from, answer.route, payload)],
                };
                self.enter_phase(now, answer.air_time(), Phase::Closing(report));
            }
            _ => return false,
        }
        true
    }

    pub(super) fn receive_unsolicited(
        &mut self,
        now: Instant,
        from: Address,
        by: Route,
        payload: &[u8],
    ) {
        let frame = self.received_frame(from, by, payload);
        let ends = self.has(Switch::UnaskedFrameEndsExchange);
        let asked = |it: &&mut Exchange| ends && it.job.kind == Kind::Exchange && it.job.to == from;
        let Some(exchange) = self.exchange.as_mut().filter(asked) else {
            return self.send_unsolicited(now, frame);
        };
        if let Phase::Closing(report) = &mut exchange.phase {
            report.drain(..).for_each(|real| self.log.record(now, EventKind::Abandoned(real)));
        }
        self.end_exchange(now, vec![frame]);
    }

    pub(super) fn record_loss(&mut self, now: Instant, from: Address, payload: Bytes, cause: Loss) {
        self.log.record(now, EventKind::Lost { from, payload, cause });
    }
}
