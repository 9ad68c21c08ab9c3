//! Polling: one slot for each entry of the table, and the results at the end.

use bytes::Bytes;
use tokio::time::Instant;

use crate::sim::Switch;
use crate::sim::job::Job;
use crate::sim::parameters::id;
use crate::sim::station::{CardId, Entry, Phase, Scan, Station, frame};
use crate::sim::timing::SLOT_TRANSMISSION;
use crate::sim::world::World;
use crate::{Address, Command, Frame, Route};

impl Scan {
    pub(super) fn awaits(&self, sender: Address) -> bool {
        let open = self.entries[..self.begun].last();
        open.is_some_and(|entry| entry.address == sender && entry.reply.is_none())
    }

    /// Stores the open slot's reply, and returns whether that slot is the last.
    pub(super) fn fill_slot(&mut self, payload: Bytes) -> bool {
        if let Some(entry) = self.entries[..self.begun].last_mut() {
            entry.reply = Some(payload);
        }
        self.begun == self.entries.len()
    }

    fn report(mut self, station: &Station) -> Vec<Frame> {
        if station.has(Switch::OmitOutOfGroup) {
            self.entries.retain(|entry| entry.in_group);
        }
        if station.has(Switch::PollResultsReversed) {
            self.entries.reverse();
        }
        if station.has(Switch::PollRepliesFirst) {
            self.entries.sort_by_key(|entry| entry.reply.is_none());
        }
        let result = |Entry { address, reply, .. }| {
            let status = [u8::from(reply.is_none())];
            let parts = [&status[..], &address.to_bytes(), &reply.unwrap_or_default()];
            frame(Command::RECEIVED_FRAME_POLLING, &parts)
        };
        self.entries.into_iter().map(result).collect()
    }
}

impl World {
    /// One long preamble wakes every module for the whole scan.
    pub(super) fn send_poll_preamble(&mut self, now: Instant, card: CardId) {
        self.update(card, |station| {
            let preamble = station.settings.parameters.preamble();
            station.enter_phase(now, preamble, Phase::Sending { attempt: 1 });
        });
    }

    pub(super) fn start_scan(&mut self, now: Instant, card: CardId, job: &Job) {
        let parameters = &self.stations[card].settings.parameters;
        let group = parameters.byte(id::GROUP_NUMBER);
        let entry = |(position, address)| {
            // The first entry is addressed point to point, so its group does not matter.
            let in_group = position == 0
                || group == 0
                || self.polling_group(address).is_none_or(|own| own == group);
            Entry { address, in_group, reply: None }
        };
        let entries = parameters.addresses(id::POLLING_ROUTE).enumerate().map(entry).collect();
        self.next_slot(now, card, job, Scan { entries, begun: 0 });
    }

    fn polling_group(&self, address: Address) -> Option<u8> {
        self.modules.get(&address).map(|module| module.polling_group).or_else(|| {
            let station = &self.stations[*self.cards.get(&address)?];
            Some(station.settings.parameters.byte(id::WAVECARD_POLLING_GROUP))
        })
    }

    pub(super) fn next_slot(&mut self, now: Instant, card: CardId, job: &Job, mut scan: Scan) {
        let Some(&Entry { address, in_group, .. }) = scan.entries.get(scan.begun) else {
            return self.update(card, |station| {
                if station.has(Switch::PollClearsTable) {
                    station.settings.parameters.clear_polling_route();
                }
                station.end_exchange(now, scan.report(station));
            });
        };
        let station = &self.stations[card];
        let late_timer = station.has(Switch::SlotAfterTransmission);
        let transmission = SLOT_TRANSMISSION * u32::from(late_timer);
        let slot = transmission + station.settings.parameters.tenths(id::POLLING_TIME);
        if in_group && self.try_route(card, &Route::DIRECT, address, 1).is_ok() {
            self.schedule_call(now + self.speed.scale(transmission), card, job, address);
        }
        scan.begun += 1;
        self.update(card, |station| station.enter_phase(now, slot, Phase::Scanning(scan)));
    }
}
