//! What a WaveFlow keeps of leaks and backflow, and its replies about them.

use super::alarm::Frame;
use super::calendar::{self, MINUTE};
use super::incident::{Incident, Trouble};
use super::state::{EXTENDED_MODE, MODE, STATUS, State};

const LEAK_ENTRIES: usize = 5;
const BACKFLOW_ENTRIES: usize = 4;
const BY_MONTH: u8 = 0x08;
const BY_EVENT: [u8; 3] = [0x09, 0x0B, 0x0D];

#[derive(Default)]
pub(super) struct Events {
    /// The time and the entry of each, newest first.
    leaks: Vec<(i64, Vec<u8>)>,
    backflows: Vec<(i64, Vec<u8>)>,
    falls: Vec<Fall>,
}

/// An index going down.
struct Fall {
    time: i64,
    input: usize,
    pulses: f64,
    /// Whether the meter's configured value already has it.
    is_history: bool,
}

fn insert(table: &mut Vec<(i64, Vec<u8>)>, room: usize, time: i64, entry: Vec<u8>) {
    table.insert(table.partition_point(|(other, _)| *other > time), (time, entry));
    table.truncate(room);
}

fn table_reply(code: u8, table: &[(i64, Vec<u8>)], length: usize, blank: u8) -> Vec<u8> {
    let mut reply = vec![code];
    reply.extend(table.iter().flat_map(|(_, entry)| entry));
    reply.resize(length, blank);
    reply
}

/// How an alarm names an input.
const fn input_flags(input: u8) -> u8 {
    [1, 2, 0, 3][input as usize]
}

impl State {
    /// Returns the alarm that this calls for.
    pub(super) fn record_leak(&mut self, leak: Incident, time: i64, begins: bool) -> Option<Frame> {
        if self.byte(MODE) & leak.trouble.detector() == 0 {
            return None;
        }
        let is_residual = leak.trouble == Trouble::ResidualLeak;
        let flags = leak.input << 6 | u8::from(is_residual) << 1 | u8::from(begins);
        let entry = [&[flags][..], &leak.pulses.to_be_bytes(), &calendar::date6(time)].concat();
        insert(&mut self.events.leaks, LEAK_ENTRIES, time, entry);
        if !begins {
            return None;
        }
        let (status, mask, alarm) =
            if is_residual { (0x08, 0x04, 0x40) } else { (0x10, 0x08, 0x80) };
        self.set_bits(STATUS, status);
        self.alarm_if_on(mask, alarm | input_flags(leak.input), Some(leak.pulses))
    }

    /// Returns the alarm that this calls for.
    pub(super) fn record_backflow(
        &mut self,
        backflow: Incident,
        start: i64,
        end: i64,
        is_history: bool,
    ) -> Option<Frame> {
        let Incident { input, pulses, .. } = backflow;
        let fall = Fall { time: end, input: input.into(), pulses: pulses.into(), is_history };
        self.events.falls.push(fall);
        let variant = self.variant();
        if input > 1 || variant != BY_MONTH && !BY_EVENT.contains(&variant) {
            return None;
        }
        let middle = if self.byte(EXTENDED_MODE) & 1 == 1 {
            let minutes = u16::try_from((end - start) / MINUTE).unwrap_or(u16::MAX).to_be_bytes();
            [minutes, minutes, [0, 0]].concat()
        } else {
            calendar::date6(start).to_vec()
        };
        let entry = [&[input][..], &pulses.to_be_bytes(), &middle, &calendar::date6(end)].concat();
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

    /// The sources give both fillers, so the two generations here use one each.
    fn blank_entry(&self) -> u8 {
        if self.later_commands_only { 0x00 } else { 0xFF }
    }

    /// Parameter C9 or CA, which only one variant has.
    pub(super) fn backflow_months(&self, input: usize) -> Option<Vec<u8>> {
        let this_month = calendar::month_of(self.clock.now());
        let falls = self.events.falls.iter().filter(|fall| fall.input == input);
        let months_ago = falls.map(|fall| this_month - calendar::month_of(fall.time));
        let flags =
            months_ago.filter(|ago| (0..=12).contains(ago)).fold(0, |it, ago| it | 1 << ago);
        (self.variant() == BY_MONTH).then(|| u16::to_le_bytes(flags).to_vec())
    }

    /// What backflow adds to an input's index at `time`, against the meter's configured value.
    pub(super) fn backflow_offset(&self, input: usize, time: i64) -> f64 {
        let offset = |fall: &Fall| match (fall.is_history, fall.time < time) {
            (true, false) => fall.pulses,
            (false, true) => -fall.pulses,
            _ => 0.0,
        };
        self.events.falls.iter().filter(|fall| fall.input == input).map(offset).sum()
    }
}
