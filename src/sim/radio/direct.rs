//! Sending to one recipient, directly or through repeaters.

use std::time::Duration;

use tokio::time::Instant;

use super::report::Failure;
use crate::sim::Switch;
use crate::sim::job::{Job, Kind};
use crate::sim::parameters::id;
use crate::sim::signal::Answer;
use crate::sim::station::{CardId, Phase, Station};
use crate::sim::timing::{RETURN_HOP, SHORT_PREAMBLE, TRANSMISSION};
use crate::sim::world::World;

impl Station {
    /// The duration of one transmission. Repeaters use the preamble of the card whose frame they
    /// carry.
    fn hop_time(&self) -> Duration {
        self.settings.parameters.preamble() + TRANSMISSION
    }

    fn wants_radio_ack(&self) -> bool {
        self.settings.parameters.byte(id::RADIO_ACKNOWLEDGE) != 0
    }

    fn attempts(&self) -> u32 {
        match (self.wants_radio_ack(), self.has(Switch::ThreeTransmissions)) {
            (false, _) => 1,
            (true, true) => 3,
            (true, false) => 4,
        }
    }

    fn reply_window(&self) -> Duration {
        self.settings.parameters.tenths(id::RADIO_USER_TIMEOUT)
    }

    fn transmit(&mut self, now: Instant, attempt: u32) {
        self.enter_phase(now, self.hop_time(), Phase::Sending { attempt });
    }

    fn end_message(&mut self, now: Instant, job: &Job) {
        let awaits_reply = self.has(Switch::ErrorAfterMessage) && !self.wants_radio_ack();
        if awaits_reply && !self.error_report(job.route, Failure::NoReply).is_empty() {
            let report = self.failure_report(job, Failure::NoReply);
            self.enter_phase(now, self.reply_window(), Phase::Closing(report));
        } else {
            self.end_exchange(now, self.end_report());
        }
    }

    /// Schedules the failure for the time at which the card can know that `hop` is silent. The time
    /// for the first hop's transmissions has already passed.
    fn fail_at(&mut self, now: Instant, job: &Job, hop: usize) {
        let hops = hop as u32;
        let retries = if hop == 0 { 0 } else { self.attempts() - 1 };
        let window = if self.wants_radio_ack() { Duration::ZERO } else { self.reply_window() };
        let wait = self.hop_time() * (hops + retries) + window + RETURN_HOP * hops;
        let failure = match self.wants_radio_ack() {
            _ if hop < job.route.len() => Failure::Repeater(hop),
            true => Failure::NoRadioAck,
            false => Failure::NoReply,
        };
        self.enter_phase(now, wait, Phase::Closing(self.failure_report(job, failure)));
    }
}

impl World {
    pub(super) fn start_sending(&mut self, now: Instant, card: CardId, job: &Job) {
        let station = &self.stations[card];
        let from = station.address;
        let may_answer = matches!(job.kind, Kind::Message | Kind::Exchange)
            && !station.has(Switch::LongPreambleAnswers);
        let waiting_peer = self.peer(card, job.to).filter(|&peer| {
            may_answer
                && self.stations[peer].awaits(from)
                && self.first_unreachable_hop(card, &job.route, job.to).is_none()
        });
        if let Some(peer) = waiting_peer {
            if !self.loses_on_return(card, &job.route, job.to) {
                self.receive_answer(now, Answer::of_card(peer, from, job.route, &job.payload));
            }
            let length = SHORT_PREAMBLE + TRANSMISSION;
            self.update(card, |station| station.enter_phase(now, length, Phase::Answering));
        } else {
            self.update(card, |station| station.transmit(now, 1));
        }
    }

    /// Decides what follows one of the card's own transmissions: delivery, a retry or a failure.
    pub(super) fn after_transmission(
        &mut self,
        now: Instant,
        card: CardId,
        job: &Job,
        attempt: u32,
    ) {
        let station = &self.stations[card];
        let (hop_time, attempts) = (station.hop_time(), station.attempts());
        let (onward, wants_radio_ack) =
            (hop_time * job.route.len() as u32, station.wants_radio_ack());
        match self.try_route(card, &job.route, job.to, attempts) {
            Ok(lost) => {
                let onward = onward + hop_time * lost;
                self.schedule_call(now + self.speed.scale(onward), card, job, job.to);
                self.after_sending(now, card, job, onward);
            }
            Err(0) if attempt < attempts => {
                self.update(card, |station| station.transmit(now, attempt + 1));
            }
            // A message fails only if the radio ACK of the first hop is missing.
            Err(hop) if job.kind == Kind::Message && (hop > 0 || !wants_radio_ack) => {
                self.after_sending(now, card, job, onward);
            }
            Err(hop) => self.update(card, |station| station.fail_at(now, job, hop)),
        }
    }

    /// Ends a message, or opens the reply window of any other request. The frame has left the card,
    /// and needs `onward` more to reach its recipient.
    pub(super) fn after_sending(
        &mut self,
        now: Instant,
        card: CardId,
        job: &Job,
        onward: Duration,
    ) {
        self.update(card, |station| {
            if job.kind == Kind::Message {
                station.end_message(now, job);
            } else {
                station.enter_phase(now, onward + station.reply_window(), Phase::Waiting);
            }
        });
    }
}
