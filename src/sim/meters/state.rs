//! The state of one simulated meter.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use bytes::Bytes;

use super::MeterKind;
use super::calendar::Clock;
use super::history::{Alarms, Drain, Events, Log};

pub(super) const MODE: u8 = 0x01;
pub(super) const EXTENDED_MODE: u8 = 0x0A;
pub(super) const STATUS: u8 = 0x20;
pub(super) const ALARM_MASK: u8 = 0x22;
pub(super) const PERIOD: u8 = 0x80;
pub(super) const LOG_DAY: u8 = 0x82;
pub(super) const LOG_HOUR: u8 = 0x83;
pub(super) const RETRIES: u8 = 0x19;
pub(super) const RETRY_DELAY: u8 = 0x1A;
pub(super) const BATTERY: u8 = 0xA2;
const VARIANT: u8 = 0xE7;
const RECORDS: u8 = 0x0B;
pub(super) const FULL_BATTERY: u16 = 0xC15C;
/// 2024-06-15 12:00 UTC.
const START: u64 = 1_718_452_800;

pub(super) struct State {
    pub(super) kind: MeterKind,
    /// The value of each channel. There is always at least one.
    pub(super) values: Vec<f64>,
    pub(super) parameters: BTreeMap<u8, Vec<u8>>,
    pub(super) clock: Clock,
    pub(super) log: Log,
    pub(super) alarms: Alarms,
    pub(super) events: Events,
    pub(super) drain: Option<Drain>,
    pub(super) reply_time: Duration,
    pub(super) later_commands_only: bool,
    pub(super) requests: VecDeque<Bytes>,
    pub(super) destructive: Vec<Bytes>,
}

impl State {
    pub(super) fn new(kind: MeterKind) -> Self {
        Self {
            kind,
            values: vec![kind.typical().0],
            parameters: factory_parameters(kind),
            clock: Clock::at_unix(START),
            log: Log::new(),
            alarms: Alarms::default(),
            events: Events::default(),
            drain: None,
            reply_time: Duration::ZERO,
            later_commands_only: false,
            requests: VecDeque::new(),
            destructive: Vec::new(),
        }
    }

    pub(super) fn set_values(&mut self, values: impl IntoIterator<Item = f64>) {
        let values: Vec<f64> = values.into_iter().take(self.kind.max_channels()).collect();
        if !values.is_empty() {
            self.values = values;
        }
    }

    pub(super) fn parameter(&self, id: u8) -> Option<Vec<u8>> {
        let records = self.records() as u16;
        Some(match id {
            MODE | STATUS => vec![self.byte(id)],
            VARIANT if self.kind == MeterKind::Flow => vec![self.variant()],
            RECORDS if self.kind == MeterKind::Flow => records.to_be_bytes().to_vec(),
            RECORDS => records.to_le_bytes().to_vec(),
            BATTERY if self.drain.is_some() => self.battery_counter().to_be_bytes().to_vec(),
            0xC9 | 0xCA if !self.parameters.contains_key(&id) => {
                self.backflow_months(usize::from(id - 0xC9))?
            }
            _ => self.parameters.get(&id)?.clone(),
        })
    }

    /// Reads a parameter of one byte, and fills in any bits that count the channels.
    pub(super) fn byte(&self, id: u8) -> u8 {
        let stored = self.parameters.get(&id).and_then(|value| value.first()).map_or(0, |&it| it);
        let more_channels = self.values.len() as u8 - 1;
        match id {
            MODE if self.kind == MeterKind::Flow => stored & !0b11 | more_channels,
            STATUS if self.kind.has_probes() => stored & !0b100 | more_channels << 2,
            _ => stored,
        }
    }

    pub(super) fn set_bits(&mut self, id: u8, bits: u8) {
        self.parameters.insert(id, vec![self.byte(id) | bits]);
    }

    /// Unless it has been set, a WaveFlow's variant is one that suits its number of inputs.
    pub(super) fn variant(&self) -> u8 {
        let usual = if self.values.len() > 2 { 0x00 } else { 0x09 };
        self.parameters.get(&VARIANT).and_then(|value| value.first().copied()).unwrap_or(usual)
    }

    /// The first three bytes of most replies: the code, the operating mode and the status.
    pub(super) fn header(&self, code: u8) -> Vec<u8> {
        vec![code, self.byte(MODE), self.byte(STATUS)]
    }

    /// The current sample of a channel, whether or not it is in use.
    pub(super) fn current(&self, channel: usize) -> Vec<u8> {
        match self.values.get(channel) {
            None => self.kind.encode(f64::NAN),
            Some(_) if self.kind == MeterKind::Flow => {
                self.kind.encode(self.value(channel, 0) + self.backflow_offset(channel, i64::MAX))
            }
            Some(&value) => self.kind.encode(value),
        }
    }
}

fn factory_parameters(kind: MeterKind) -> BTreeMap<u8, Vec<u8>> {
    let mut bytes = vec![
        (MODE, 0x04),
        (STATUS, 0x00),
        (ALARM_MASK, 0x00),
        (PERIOD, 0x0D),
        (0x81, 8),
        (LOG_DAY, 1),
        (LOG_HOUR, 8),
        (0xB0, 0),
    ];
    let mut longer = vec![(BATTERY, FULL_BATTERY.to_be_bytes().to_vec()), (0x90, vec![0xFF; 6])];
    longer.extend((0xB1..=0xB4).map(|id| (id, vec![0; 6])));
    if kind == MeterKind::Flow {
        bytes.extend([(EXTENDED_MODE, 0), (0x84, 0), (0xC4, 60)]);
        bytes.extend((0xA3..=0xA6).map(|id| (id, 0x31)));
    } else {
        let (value, swing) = kind.typical();
        bytes.extend([(0x17, 1), (0x18, 1), (RETRIES, 3), (RETRY_DELAY, 60), (0x23, 15)]);
        longer.push((0x15, kind.encode(value + 2.0 * swing)));
        longer.push((0x16, kind.encode(value - 2.0 * swing)));
    }
    bytes.into_iter().map(|(id, byte)| (id, vec![byte])).chain(longer).collect()
}
