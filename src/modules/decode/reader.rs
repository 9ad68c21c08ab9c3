//! Taking fields off the front of a payload.

use crate::modules::{DateTime, Kind, Malformed, Status};

/// A cursor over a payload. Every error that it returns holds the whole payload.
pub(super) struct Reader<'a> {
    raw: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Reads the code that opens `raw`, which must be one of `codes`.
    pub(super) fn open(raw: &'a [u8], codes: &[u8]) -> Result<(u8, Self), Malformed> {
        Self::open_part(raw, raw, codes)
    }

    /// As [`open`](Self::open), for one `frame` of the reply `raw`.
    pub(super) fn open_part(
        raw: &'a [u8],
        frame: &'a [u8],
        codes: &[u8],
    ) -> Result<(u8, Self), Malformed> {
        let mut reader = Self::within(raw, frame);
        let code = reader.byte()?;
        reader.require(codes.contains(&code), "an unexpected code")?;
        Ok((code, reader))
    }

    /// Reads a `part` of `raw` that has no code of its own.
    pub(super) fn within(raw: &'a [u8], part: &'a [u8]) -> Self {
        Self { raw, rest: part }
    }

    pub(super) fn malformed(&self, reason: &'static str) -> Malformed {
        Malformed::new(reason, self.raw)
    }

    pub(super) fn require(&self, holds: bool, reason: &'static str) -> Result<(), Malformed> {
        if holds { Ok(()) } else { Err(self.malformed(reason)) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// Spare bytes mean another layout, most likely another family's, so they are an error.
    pub(super) fn finish(&self) -> Result<(), Malformed> {
        self.require(self.is_empty(), "too long")
    }

    pub(super) fn take(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.rest.split_off(..len).ok_or_else(|| self.malformed("too short"))
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let field = self.take(N)?;
        Ok(std::array::from_fn(|index| field[index]))
    }

    pub(super) fn byte(&mut self) -> Result<u8, Malformed> {
        self.array().map(u8::from_be_bytes)
    }

    pub(super) fn word(&mut self) -> Result<u16, Malformed> {
        self.array().map(u16::from_be_bytes)
    }

    /// A sample's bytes as one big-endian number.
    pub(super) fn sample(&mut self, kind: Kind) -> Result<u32, Malformed> {
        Ok(self.take(kind.sample_size())?.iter().fold(0, |raw, &byte| raw << 8 | u32::from(byte)))
    }

    pub(super) fn status(&mut self, kind: Kind) -> Result<Status, Malformed> {
        self.array().map(|[mode, bits]| Status::new(kind, mode, bits))
    }

    /// Reads a date and time. The weekday is not checked, because the module only counts on from
    /// whichever weekday it was given.
    pub(super) fn date(&mut self) -> Result<DateTime, Malformed> {
        let [day, month, year, _weekday, hour, minute] = self.array()?;
        let [day, month, hour, minute] = [day, month, hour, minute].map(u8::cast_signed);
        DateTime::new(2000 + i16::from(year), month, day, hour, minute, 0, 0)
            .map_err(|_| self.malformed("an impossible date"))
    }

    /// `None` for the date of an empty entry, which is all ones or all zeros.
    pub(super) fn optional_date(&mut self) -> Result<Option<DateTime>, Malformed> {
        match self.rest.first_chunk() {
            Some(&date) if date == [0xFF; 6] || date == [0; 6] => self.take(6).map(|_| None),
            _ => self.date().map(Some),
        }
    }

    /// `date`, with the seconds that follow it.
    pub(super) fn seconds(&mut self, date: DateTime) -> Result<DateTime, Malformed> {
        let second = self.byte()?.cast_signed();
        date.with().second(second).build().map_err(|_| self.malformed("an impossible date"))
    }
}
