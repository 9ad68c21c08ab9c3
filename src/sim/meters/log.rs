//! A meter's logs. Samples are computed from their time instead of being stored, so that a large
//! site needs little memory.

use std::f64::consts::TAU;

use super::MeterKind;
use super::calendar::{self, Clock, DAY, FIRST_WEEKDAY, HOUR, MINUTE};
use super::state::{LOG_DAY, LOG_HOUR, MODE, PERIOD, State};
use crate::sim::Response;

const SHORT_LOG_BYTES: usize = 96;
const FRAME_BYTES: usize = 128;
/// The number of samples in one cycle of the generated values, which is a day at the default
/// period.
const CYCLE: f64 = 96.0;

impl State {
    /// A tick is a time at which a sample is due. Returns the number of the latest tick, its time,
    /// and the time of the next.
    fn current_tick(&self) -> (i64, i64, i64) {
        let now = self.clock.now();
        let [period, day, hour] = [PERIOD, LOG_DAY, LOG_HOUR].map(|id| i64::from(self.byte(id)));
        let (offset, step) = match self.byte(MODE) >> 2 & 0b11 {
            2 => ((day - FIRST_WEEKDAY) * DAY + hour * HOUR, 7 * DAY),
            3 => {
                let offset = (day - 1) * DAY + hour * HOUR;
                let month = calendar::month_of(now - offset);
                let start = |month| calendar::month_start(month) + offset;
                return (month, start(month), start(month + 1));
            }
            _ => (0, (period >> 2).max(1) * [1, 5, 15, 30][period as usize % 4] * MINUTE),
        };
        let tick = (now - offset).div_euclid(step);
        (tick, tick * step + offset, (tick + 1) * step + offset)
    }

    /// Takes the samples that have come due.
    pub(super) fn log_due_samples(&mut self) {
        let (tick, time, _) = self.current_tick();
        match self.log.last_tick.replace(tick) {
            None => self.log.newest_time = time,
            Some(last) if tick > last && self.byte(MODE) & 0b1100 != 0 => {
                self.log.added += (tick - last) as usize;
                self.log.newest_time = time;
            }
            Some(_) => {}
        }
    }

    /// Moves to the current tick without taking samples. This is called after the clock or the
    /// schedule has changed, since such a change adds nothing to the log.
    pub(super) fn restart_log_schedule(&mut self) {
        self.log.last_tick = Some(self.current_tick().0);
    }

    /// How many samples of each channel the log holds.
    fn stored_samples(&self) -> usize {
        let taken = self.log.added.saturating_add(self.log.initial as usize);
        taken.min(self.kind.capacity() / self.values.len())
    }

    fn interleaved_channels(&self) -> usize {
        if self.kind.has_probes() { self.values.len() } else { 1 }
    }

    /// The number of the newest record.
    pub(super) fn records(&self) -> usize {
        self.stored_samples() * self.interleaved_channels()
    }

    /// A sample of a channel in use, `age` steps before the newest.
    fn logged(&self, channel: usize, age: usize) -> Vec<u8> {
        let (_, this_tick, next_tick) = self.current_tick();
        let time = self.log.newest_time - age as i64 * (next_tick - this_tick);
        self.kind.encode(self.value(channel, age) + self.backflow_offset(channel, time))
    }

    /// The value `age` steps before the newest sample, had no water flowed backwards.
    pub(super) fn value(&self, channel: usize, age: usize) -> f64 {
        let step = self.log.added as f64 - age as f64;
        let wave = (TAU * step / CYCLE).sin();
        let change = match self.kind {
            // Between 1 and 9 pulses a step, so that the index only rises.
            MeterKind::Flow => (5.0 * step + 60.0 * wave).round(),
            kind => kind.typical().1 * wave,
        };
        let value = self.values[channel] + change;
        // An old sample is never below zero, where the meter started. Only backflow takes an index
        // below that.
        if self.kind == MeterKind::Flow { value.max(self.values[channel].min(0.0)) } else { value }
    }

    fn sample_or_filler(&self, channel: usize, age: usize) -> Vec<u8> {
        if channel < self.values.len() && age < self.stored_samples() {
            self.logged(channel, age)
        } else {
            vec![0xFF; self.kind.sample_len()]
        }
    }

    fn with_date_and_period(&self, mut reply: Vec<u8>) -> Vec<u8> {
        reply.extend(calendar::date_without_seconds(self.log.newest_time));
        reply.push(self.byte(PERIOD));
        reply
    }

    pub(super) fn short_log(&self, code: u8, first_channel: usize) -> Vec<u8> {
        let channels = self.values.len().min(2);
        let samples = SHORT_LOG_BYTES / self.kind.sample_len() / channels;
        let mut reply = self.header(code);
        for channel in first_channel..first_channel + channels {
            reply.extend((0..samples).flat_map(|age| self.sample_or_filler(channel, age)));
        }
        self.with_date_and_period(reply)
    }

    /// A WaveFlow's reply to request 06. The oldest sample stands in for the index at the end of
    /// the month.
    pub(super) fn index_summary(&self) -> Vec<u8> {
        let inputs = 0..self.values.len();
        let mut reply = self.samples_reply(0x86, inputs.len());
        reply.extend(inputs.clone().flat_map(|input| self.logged(input, self.stored_samples())));
        for input in inputs {
            reply.extend((0..4).flat_map(|age| self.sample_or_filler(input, age)));
        }
        self.with_date_and_period(reply)
    }

    /// Replies with `count` records, from number `start` backwards, or from the newest if `start`
    /// is 0. `input` is the bit mask that selects a WaveFlow's input, and `None` for other meters.
    pub(super) fn long_log(&mut self, input: Option<u8>, count: usize, start: usize) -> Response {
        if !self.log.has_long {
            return Response::none();
        }
        let code = if input.is_some() { 0x89 } else { 0x86 };
        let (newest, probes) = (self.records(), self.interleaved_channels());
        let first = if start == 0 { newest } else { start };
        let channel = (0..self.values.len()).find(|channel| input.unwrap_or(1) == 1 << channel);
        // When asked for more records than there are, only PT modules return those that they have.
        let count = if self.kind.has_pt_probes() { count.min(first) } else { count };
        let Some(channel) = channel.filter(|_| first <= newest && (1..=first).contains(&count))
        else {
            return Response::frame([code, 0xFF]);
        };

        let records: Vec<usize> = (first + 1 - count..=first).rev().collect();
        let chunks = records.chunks(FRAME_BYTES / self.kind.sample_len());
        let total = chunks.len() as u8;
        let date = calendar::date_with_seconds(self.log.newest_time);
        let frame = |(number, records): (u8, &[usize])| {
            let mut frame = vec![code, number, total];
            if number == 1 {
                frame.extend(&date[..if input.is_some() { 7 } else { 6 }]);
            }
            frame.extend(input);
            for record in [records[0], records[records.len() - 1]] {
                frame.extend((record as u16).to_be_bytes());
            }
            for record in records {
                frame.extend(
                    self.logged(channel + (record - 1) % probes, (newest - record) / probes),
                );
            }
            frame
        };
        let frames: Vec<Vec<u8>> = (1..).zip(chunks).map(frame).collect();

        self.log.pages += 1;
        if self.log.pages.checked_rem(self.log.pages_per_sample) == Some(0) {
            self.clock = Clock::at(self.current_tick().2);
        }
        match &frames[..] {
            [only] => Response::frame(only),
            _ => Response::multiframe(frames),
        }
    }
}
