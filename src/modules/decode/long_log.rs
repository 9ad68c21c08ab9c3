//! The long log: a range of numbered records, in one frame or many.

use super::reader::Reader;
use super::values::measure_logged;
use crate::modules::{Channel, DateTime, Kind, Malformed, Sample, Schedule, Weights};

const NO_SUCH_RECORDS: u8 = 0xFF;

/// One reply to a request for the long log. Records count from 1, the oldest.
///
/// The reply does not hold all that its samples' times depend on: see [`samples`](Self::samples).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LogPage {
    kind: Kind,
    table_time: DateTime,
    input: Option<Channel>,
    first: u16,
    records: Vec<u32>,
    raw: Vec<u8>,
}

impl LogPage {
    /// When the newest record of the whole table was taken, whichever records this page holds.
    /// It is given to the minute, as in the short log.
    pub fn table_time(&self) -> DateTime {
        self.table_time
    }

    /// The input that a WaveFlow's page belongs to.
    pub fn input(&self) -> Option<Channel> {
        self.input
    }

    /// The number of this page's newest record.
    pub fn newest(&self) -> u16 {
        self.first
    }

    /// The number of this page's oldest record.
    pub fn oldest(&self) -> u16 {
        self.first - (self.records.len() - 1) as u16
    }

    /// The samples, newest first.
    ///
    /// `newest` is the number of the table's newest record, which is [`newest`](Self::newest) in a
    /// reply that starts from the latest. `two_probes` is for a WaveTherm that has two.
    ///
    /// # Errors
    ///
    /// If the page holds a record after `newest`.
    pub fn samples(
        &self,
        newest: u16,
        schedule: Schedule,
        two_probes: bool,
        weights: Weights,
    ) -> Result<Vec<Sample>, Malformed> {
        let probes = if two_probes { 2 } else { 1 };
        let sample = |(record, &raw): (u16, &u32)| {
            let age = newest.div_ceil(probes).checked_sub(record.div_ceil(probes))?;
            let probe = if two_probes && record % 2 == 0 { Channel::B } else { Channel::A };
            let channel = self.input.unwrap_or(probe);
            Some(Sample {
                time: schedule.before(self.table_time, age)?,
                measurement: measure_logged(self.kind, weights, channel, raw, false),
            })
        };
        let samples = (self.oldest()..=self.first).rev().zip(&self.records).map(sample);
        samples.collect::<Option<_>>().ok_or_else(|| self.malformed("a record outside the table"))
    }

    pub(in crate::modules) fn malformed(&self, reason: &'static str) -> Malformed {
        Malformed::new(reason, &self.raw)
    }
}

/// Decodes the frames of one `86`, or of a WaveFlow's `89`. `None` is the module's answer that it
/// has no such records.
///
/// # Errors
///
/// If a frame is missing, out of order or of another layout, or the date does not exist.
pub fn long_log(kind: Kind, frames: &[impl AsRef<[u8]>]) -> Result<Option<LogPage>, Malformed> {
    let raw: Vec<u8> = frames.iter().flat_map(AsRef::as_ref).copied().collect();
    let code = if kind == Kind::Flow { 0x89 } else { 0x86 };
    let mut page: Option<LogPage> = None;
    for (position, frame) in (1..).zip(frames) {
        let (_, mut reader) = Reader::open_part(&raw, frame.as_ref(), &[code])?;
        let number = reader.byte()?;
        if number == NO_SUCH_RECORDS && frames.len() == 1 {
            return Ok(None);
        }
        let numbering = (usize::from(number), usize::from(reader.byte()?));
        reader.require(numbering == (position, frames.len()), "a frame is missing or misplaced")?;

        match &mut page {
            None => {
                let table_time = reader.date()?;
                if kind == Kind::Flow {
                    reader.seconds(table_time)?;
                }
                let (input, first, records) = range(kind, &mut reader)?;
                page = Some(LogPage { kind, table_time, input, first, records, raw: raw.clone() });
            }
            Some(page) => {
                let (input, first, records) = range(kind, &mut reader)?;
                let follows = input == page.input && first == page.oldest() - 1;
                reader.require(follows, "frames that do not follow on")?;
                page.records.extend(records);
            }
        }
    }
    page.map(Some).ok_or_else(|| Malformed::new("too short", &raw))
}

/// The rest of a frame: its input, its first record's number, and at least one record.
fn range(kind: Kind, reader: &mut Reader) -> Result<(Option<Channel>, u16, Vec<u32>), Malformed> {
    let mut input = None;
    if kind == Kind::Flow {
        let mask = reader.byte()?;
        input = Channel::ALL.into_iter().find(|input| input.mask() == mask);
        reader.require(input.is_some(), "not one input")?;
    }
    let (first, last) = (reader.word()?, reader.word()?);
    reader.require((1..=first).contains(&last), "an impossible range of records")?;
    let records = (last..=first).map(|_| reader.sample(kind)).collect::<Result<_, _>>()?;
    reader.finish().map(|()| (input, first, records))
}
