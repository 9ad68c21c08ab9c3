//! A WaveFlow's records of leaks and backflow, and its replies about them.

use super::alarm::AlarmPayload;
use super::calendar::{self, MINUTE};
use super::history::IndexDrop;
use super::incident::{Incident, Trouble};
use super::state::{EXTENDED_MODE, MODE, STATUS, State};

const LEAK_ENTRIES: usize = 5;
const BACKFLOW_ENTRIES: usize = 4;
/// The variant (parameter E7) that records only which months had a backflow.
const BY_MONTH: u8 = 0x08;
/// The variants that record each backflow as an event.
const BY_EVENT: [u8; 3] = [0x09, 0x0B, 0x0D];

fn insert(table: &mut Vec<(i64, Vec<u8>)>, capacity: usize, time: i64, entry: Vec<u8>) {
    table.insert(table.partition_point(|(other, _)| *other > time), (time, entry));
    table.truncate(capacity);
}

fn table_reply(code: u8, table: &[(i64, Vec<u8>)], length: usize, blank: u8) -> Vec<u8> {
    let mut reply = vec![code];
    reply.extend(table.iter().flat_map(|(_, entry)| entry));
    reply.resize(length, blank);
    reply
}

/// The bits that identify an input in an alarm's flag byte.
const fn input_flags(input: u8) -> u8 {
    [1, 2, 0, 3][input as usize]
}

impl State {
    /// Records the start or the end of a leak, and returns the alarm to send, if any.
    pub(super) fn record_leak(
        &mut self,
        leak: Incident,
        time: i64,
        begins: bool,
    ) -> Option<AlarmPayload> {
        if self.byte(MODE) & leak.trouble.detector() == 0 {
            return None;
        }
        let is_residual = leak.trouble == Trouble::ResidualLeak;
        let flags = leak.input << 6 | u8::from(is_residual) << 1 | u8::from(begins);
        let entry =
            [&[flags][..], &leak.pulses.to_be_bytes(), &calendar::date_without_seconds(time)]
                .concat();
        insert(&mut self.events.leaks, LEAK_ENTRIES, time, entry);
        if !begins {
            return None;
        }
        let (status, mask, alarm) =
            if is_residual { (0x08, 0x04, 0x40) } else { (0x10, 0x08, 0x80) };
        self.set_bits(STATUS, status);
        self.alarm_if_on(mask, alarm | input_flags(leak.input), Some(leak.pulses))
    }

    /// Records a backflow that has ended, and returns the alarm to send, if any.
    pub(super) fn record_backflow(
        &mut self,
        backflow: Incident,
        start: i64,
        end: i64,
        is_past: bool,
    ) -> Option<AlarmPayload> {
        let Incident { input, pulses, .. } = backflow;
        let index_drop =
            IndexDrop { time: end, input: input.into(), pulses: pulses.into(), is_past };
        self.events.index_drops.push(index_drop);
        let variant = self.variant();
        if input > 1 || variant != BY_MONTH && !BY_EVENT.contains(&variant) {
            return None;
        }
        let middle = if self.byte(EXTENDED_MODE) & 1 == 1 {
            let minutes = u16::try_from((end - start) / MINUTE).unwrap_or(u16::MAX).to_be_bytes();
            [minutes, minutes, [0, 0]].concat()
        } else {
            calendar::date_without_seconds(start).to_vec()
        };
        let entry =
            [&[input][..], &pulses.to_be_bytes(), &middle, &calendar::date_without_seconds(end)]
                .concat();
        insert(&mut self.events.backflows, BACKFLOW_ENTRIES, end, entry);
        self.set_bits(STATUS, 0x80);
        self.alarm_if_on(0x10, 0x08 | input_flags(input), None)
    }

    pub(super) fn leak_table(&self) -> Vec<u8> {
        table_reply(0x84, &self.events.leaks, 46, self.blank_entry())
    }

    pub(super) fn backflow_table(&self) -> Option<Vec<u8>> {
        let reply = || table_reply(0x88, &self.events.backflows, 61, self.blank_entry());
        BY_EVENT.contains(&self.variant()).then(reply)
    }

    /// The byte that fills unused entries. The sources give both 00 and FF, so each of the two
    /// simulated firmware generations uses one.
    fn blank_entry(&self) -> u8 {
        if self.later_commands_only { 0x00 } else { 0xFF }
    }

    /// The value of parameter C9 or CA, which has a bit for each recent month with a backflow. Only
    /// the [`BY_MONTH`] variant has these parameters.
    pub(super) fn backflow_months(&self, input: usize) -> Option<Vec<u8>> {
        let this_month = calendar::month_of(self.clock.now());
        let index_drops =
            self.events.index_drops.iter().filter(|index_drop| index_drop.input == input);
        let months_ago =
            index_drops.map(|index_drop| this_month - calendar::month_of(index_drop.time));
        let flags =
            months_ago.filter(|ago| (0..=12).contains(ago)).fold(0, |it, ago| it | 1 << ago);
        (self.variant() == BY_MONTH).then(|| u16::to_le_bytes(flags).to_vec())
    }

    /// How much backflow makes an input's index at `time` differ from what the meter's configured
    /// value implies.
    pub(super) fn backflow_offset(&self, input: usize, time: i64) -> f64 {
        let offset = |index_drop: &IndexDrop| match (index_drop.is_past, index_drop.time < time) {
            (true, false) => index_drop.pulses,
            (false, true) => -index_drop.pulses,
            _ => 0.0,
        };
        self.events
            .index_drops
            .iter()
            .filter(|index_drop| index_drop.input == input)
            .map(offset)
            .sum()
    }
}
