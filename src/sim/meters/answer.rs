//! A meter's answer to each request. It ignores unknown commands, and known ones with an unexpected
//! layout.

use std::time::Duration;

use bytes::Bytes;

use super::MeterKind;
use super::calendar::{self, Clock};
use super::state::{ALARM_MASK, EXTENDED_MODE, MODE, State};
use crate::sim::{Request, Response};

pub(super) const FIRMWARE: u16 = 0x0202;
const KEPT_REQUESTS: usize = 256;
const ACCEPTED: u8 = 0x00;
const REFUSED: u8 = 0xFF;

impl State {
    pub(super) fn answer(&mut self, request: &Request) -> Response {
        let payload = request.payload();
        if self.requests.len() == KEPT_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back(Bytes::copy_from_slice(payload));
        self.log_due_samples();

        let flow = self.kind == MeterKind::Flow;
        let therm = self.kind.has_probes();
        let word = |high, low| usize::from(u16::from_be_bytes([high, low]));
        let frame = match *payload {
            [0x0A, ..] => self.record_destructive(payload),
            [0x02 | 0x30 | 0x33, ..] if flow => self.record_destructive(payload),
            [0x04 | 0x08, ..] if therm => self.record_destructive(payload),

            [0x01] if !self.kind.has_pt_probes() => return self.measure(0),
            [0x01, precision @ 0..=3] if self.kind.has_pt_probes() => {
                return self.measure(precision);
            }
            [code @ 0x05..=0x07] if flow => self.flow_values(code),
            [0x03] => Some(self.short_log(0x83, 0)),
            [0x04] if flow => Some(self.leak_table()),
            [0x08] if flow => self.backflow_table(),
            [0x06, a, b, c, d] if !flow => return self.long_log(None, word(a, b), word(c, d)),
            [0x09, input, a, b, c, d] if flow => {
                return self.long_log(Some(input), word(a, b), word(c, d));
            }

            [0x23, mask] if flow || therm => {
                self.parameters.insert(ALARM_MASK, vec![mask]);
                self.set_recipient(request.sender(), request.route());
                Some(vec![0xA3, ACCEPTED])
            }
            [0xC0, flags] => {
                self.alarms.acknowledge(flags);
                None
            }
            [0x20 | 0x28] => return request.identity(),
            [0x10..=0x13, ..] if flow && self.later_commands_only => None,
            [0x14 | 0x15 | 0x18 | 0x19, ..] if !flow => None,
            _ => self.common_reply(payload),
        };
        frame.map_or_else(Response::none, Response::frame)
    }

    /// A WaveFlow's reply to one of the requests that it can also push.
    pub(super) fn flow_values(&self, request: u8) -> Option<Vec<u8>> {
        match request {
            0x01 => Some(self.samples_reply(0x81, 2)),
            0x03 => Some(self.short_log(0x83, 0)),
            0x05 => Some(self.samples_reply(0x85, 4)),
            0x06 => Some(self.index_summary()),
            0x07 if self.values.len() > 2 => Some(self.short_log(0x87, 2)),
            _ => None,
        }
    }

    fn common_reply(&mut self, payload: &[u8]) -> Option<Vec<u8>> {
        let now = self.clock.now();
        let mode = [self.byte(EXTENDED_MODE), self.byte(MODE)];
        let body = match *payload {
            [0x12] => calendar::date_without_seconds(now).to_vec(),
            [0x14] => calendar::date_with_seconds(now).to_vec(),
            [0x13, ref date @ ..] if date.len() == 6 => vec![self.set_clock(date)],
            [0x15, ref date @ ..] if date.len() == 7 => vec![self.set_clock(date)],
            [0x10, count @ 1..=9, ref list @ ..] => {
                read_parameters(count, list, false, |id| self.parameter(id))?
            }
            [0x18, count @ 0..=9, ref list @ ..] => {
                [&mode[..], &read_parameters(count, list, true, |id| self.parameter(id))?].concat()
            }
            [0x11, count @ 1..=9, ref list @ ..] => self.write(count, list, payload)?,
            [0x19, _, new, _, mask, ..] if self.erases_log(new & mask | mode[1] & !mask) => {
                return self.record_destructive(payload);
            }
            [0x19, _, _, 0, 0, count @ 1..=9, ref list @ ..] => {
                [&mode[..], &self.write(count, list, payload)?].concat()
            }
            _ => return None,
        };
        Some([vec![payload[0] | 0x80], body].concat())
    }

    /// Replies with the current values once the probes have measured. The times are from the
    /// manual: 800 ms for each DALLAS probe, and up to 3 s for two PT probes.
    fn measure(&self, precision: u8) -> Response {
        let millis_per_probe = match self.kind {
            MeterKind::ThermDallas => 800,
            kind if kind.has_pt_probes() => 1200 + 100 * u64::from(precision),
            _ => 0,
        };
        Response::frame(self.samples_reply(0x81, self.kind.max_channels().min(2)))
            .after(Duration::from_millis(millis_per_probe * self.values.len() as u64))
    }

    pub(super) fn samples_reply(&self, code: u8, channels: usize) -> Vec<u8> {
        let mut reply = self.header(code);
        reply.extend((0..channels).flat_map(|channel| self.current(channel)));
        reply
    }

    fn set_clock(&mut self, date: &[u8]) -> u8 {
        let Some(time) = calendar::parse(date) else { return REFUSED };
        self.clock = Clock::at(time);
        self.restart_log_schedule();
        ACCEPTED
    }

    fn write(&mut self, count: u8, mut list: &[u8], request: &[u8]) -> Option<Vec<u8>> {
        let mut body = vec![count];
        for _ in 0..count {
            let (&[id, size], rest) = list.split_first_chunk()?;
            let value;
            (value, list) = rest.split_at_checked(size.into())?;
            if id == MODE && value.iter().any(|&mode| self.erases_log(mode)) {
                return self.record_destructive(request);
            }
            let stored = self.parameters.get_mut(&id).filter(|old| old.len() == value.len());
            let written = stored.map(|stored| stored.copy_from_slice(value));
            body.extend([id, written.map_or(REFUSED, |()| ACCEPTED)]);
        }
        self.restart_log_schedule();
        Some(body)
    }

    fn erases_log(&self, new_mode: u8) -> bool {
        (new_mode ^ self.byte(MODE)) & 0b1100 != 0
    }

    /// Records a destructive request without carrying it out. Returns `None`, since the meter does
    /// not reply to it.
    fn record_destructive(&mut self, request: &[u8]) -> Option<Vec<u8>> {
        if self.destructive.len() < KEPT_REQUESTS {
            self.destructive.push(Bytes::copy_from_slice(request));
        }
        None
    }
}

/// Builds the body of a reply to command 10, or to its later form 18. `value` looks up a parameter,
/// and returns `None` if the module lacks it.
pub(super) fn read_parameters(
    count: u8,
    list: &[u8],
    later_command: bool,
    value: impl Fn(u8) -> Option<Vec<u8>>,
) -> Option<Vec<u8>> {
    let (pairs, []) = list.as_chunks() else { return None };
    let mut body = vec![count];
    for &[id, size] in pairs {
        let unknown = || vec![0xFF; if later_command { 0 } else { size.into() }];
        let value = value(id).filter(|value| value.len() == size.into()).unwrap_or_else(unknown);
        body.extend([id, value.len() as u8].into_iter().chain(value));
    }
    (pairs.len() == count.into()).then_some(body)
}
