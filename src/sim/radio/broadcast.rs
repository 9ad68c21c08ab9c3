//! Broadcasts, and the collection of their replies.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use super::report::{Failure, LONGEST_BATCH, numbered_batch};
use crate::sim::Switch;
use crate::sim::job::{Job, Kind};
use crate::sim::parameters::id;
use crate::sim::signal::Answer;
use crate::sim::station::{CardId, Collection, Phase, Station};
use crate::sim::timing::{BACK_OFF, SHORT_PREAMBLE, STRAY_RESPONSE_DELAY, TRANSMISSION};
use crate::sim::world::World;
use crate::{Address, Command, Frame, Route};

const EVERYONE: u8 = 0xFF;

impl Collection {
    /// Stores a reply, and returns when the collection now ends.
    pub(super) fn add(
        &mut self,
        now: Instant,
        air_time: Duration,
        from: Address,
        payload: Bytes,
    ) -> Instant {
        // One reply more than a batch holds is stored, to show that the batch is truncated. Later
        // replies do not restart the timer.
        if self.replies.len() <= LONGEST_BATCH {
            self.replies.push((from, payload));
            self.air_free = self.air_free.max(now) + air_time;
        }
        self.air_free + self.timeout
    }

    pub(super) fn report(self, station: &Station) -> Vec<Frame> {
        let replies = self.replies.iter().map(|(from, payload)| (*from, payload));
        let mut report = numbered_batch(Command::RECEIVED_BROADCAST_RESPONSE, replies);
        if self.replies.is_empty() && station.has(Switch::ErrorAfterEmptyBroadcast) {
            report.extend(station.error_report(Route::DIRECT, Failure::NoReply));
        }
        if self.replies.is_empty() && station.has(Switch::EndAfterEmptyBroadcast) {
            report.extend(station.end_report());
        }
        report
    }
}

impl Station {
    fn multicast_group(&self) -> u8 {
        let by_number = self.has(Switch::BroadcastByGroupNumber);
        let id = if by_number { id::GROUP_NUMBER } else { id::WAVECARD_MULTICAST_GROUP };
        self.settings.parameters.byte(id)
    }
}

impl World {
    /// Delivers a broadcast that has been transmitted, and starts collecting replies if it expects
    /// any.
    pub(super) fn broadcast(&mut self, now: Instant, card: CardId, job: &Job) {
        let group = job.to.to_bytes()[0];
        let modules = self.modules.values().map(|it| (it.address, it.multicast_group));
        let cards = self.cards.iter().map(|(&at, &id)| (at, self.stations[id].multicast_group()));
        let mut audience: Vec<Address> = modules
            .chain(cards)
            .filter(|&(_, own)| group == EVERYONE || own == group)
            .map(|(address, _)| address)
            .collect();
        // The order of a hash map differs from run to run, so sort to make the result depend only
        // on the seed.
        audience.sort_unstable();
        audience.retain(|&address| self.try_route(card, &Route::DIRECT, address, 1).is_ok());
        self.update(card, |station| station.rng.shuffle(&mut audience));
        for address in audience {
            self.schedule_call(now, card, job, address);
        }
        self.update(card, |station| {
            if job.kind == Kind::BroadcastMessage {
                return station.end_exchange(now, station.end_report());
            }
            let length = station.settings.parameters.tenths(id::BCST_RECEPTION_TIMEOUT);
            let timeout = station.speed.scale(length);
            let collection = Collection { replies: Vec::new(), timeout, air_free: now };
            station.enter_phase(now, length, Phase::Collecting(collection));
        });
    }

    /// Starts this card's response to another card's broadcast.
    pub(super) fn back_off(&mut self, now: Instant, card: CardId, job: &Job) {
        self.update(card, |station| {
            let asked = station.checker.saw_broadcast_from(job.to);
            let wait = if asked { station.rng.up_to(BACK_OFF) } else { STRAY_RESPONSE_DELAY };
            station.enter_phase(
                now,
                wait + SHORT_PREAMBLE + TRANSMISSION,
                Phase::Sending { attempt: 1 },
            );
        });
    }

    pub(super) fn answer_broadcast(&mut self, now: Instant, card: CardId, job: &Job) {
        let is_heard = self.try_route(card, &Route::DIRECT, job.to, 1).is_ok();
        if let Some(peer) = self.peer(card, job.to).filter(|_| is_heard) {
            let answer =
                Answer::of_card(peer, self.stations[card].address, job.route, &job.payload);
            self.receive_answer(now, Answer { kind: Kind::Broadcast, ..answer });
        }
    }
}
