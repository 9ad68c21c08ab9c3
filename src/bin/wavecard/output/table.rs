//! Results whose JSON fields and CSV columns are the same.

use serde_json::{Value as Json, json};
use wavecard::Address;
use wavecard::modules::Decimal;

use super::{Format, csv_line, json_line, text_line};
use crate::failure::Outcome;
use crate::format::{hex, json_number};
use crate::spreadsheet;

/// One field. What is not known is null in JSON, and empty in CSV.
pub(crate) enum Cell {
    /// A number, a boolean, or text from this program, none of which needs escaping.
    Plain(Json),
    /// Text from a user or a module, which is escaped so that a spreadsheet does not convert it.
    Text(Option<String>),
    Words(Option<Vec<String>>),
    Number(Option<Decimal>),
    Bytes(Option<Vec<u8>>),
    Addresses(Option<Vec<Address>>),
}

impl Cell {
    pub(crate) fn plain(value: impl serde::Serialize) -> Self {
        Self::Plain(json!(value))
    }

    pub(crate) fn shown(value: Option<impl ToString>) -> Self {
        Self::plain(value.map(|value| value.to_string()))
    }

    pub(crate) fn text(text: Option<&str>) -> Self {
        Self::Text(text.map(str::to_owned))
    }

    pub(crate) fn words(words: Option<Vec<impl ToString>>) -> Self {
        Self::Words(words.map(|words| words.iter().map(ToString::to_string).collect()))
    }

    pub(crate) fn address(address: impl Into<Option<Address>>) -> Self {
        Self::Bytes(address.into().map(|address| address.to_bytes().to_vec()))
    }

    fn json(self) -> Json {
        match self {
            Self::Plain(value) => value,
            Self::Text(text) => json!(text),
            Self::Words(words) => json!(words),
            Self::Number(number) => json!(number.map(json_number)),
            Self::Bytes(bytes) => json!(bytes.as_deref().map(hex)),
            Self::Addresses(addresses) => json!(addresses),
        }
    }

    fn csv(self) -> Option<String> {
        match self {
            Self::Plain(Json::Null) => None,
            Self::Plain(Json::String(words)) => Some(words),
            Self::Plain(value) => Some(value.to_string()),
            Self::Text(text) => text.as_deref().map(spreadsheet::text),
            Self::Words(words) => words.map(|words| words.join("; ")),
            Self::Number(number) => number.map(|number| number.to_string()),
            Self::Bytes(bytes) => bytes.as_deref().map(spreadsheet::bytes),
            Self::Addresses(addresses) => addresses.as_deref().map(spreadsheet::addresses),
        }
    }
}

/// Writes rows of `N` fields. In text, those that need attention come first.
pub(crate) struct Table<const N: usize> {
    columns: [&'static str; N],
    format: Format,
    /// The text lines that are held back until the end, each with its rank and its index in the
    /// list.
    held: Vec<(Rank, usize, String)>,
    /// Lines that wait to be written together, each with its line end.
    buffer: String,
    /// How many bytes may wait. With none, each line is written at once.
    buffer_limit: usize,
}

/// How soon a line of text is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// As soon as it is known.
    Urgent,
    /// After all the urgent ones.
    Notable,
    Ordinary,
}

/// A row as text. `place` is the index of its module in the target list.
pub(crate) struct Line {
    pub(crate) rank: Rank,
    pub(crate) place: usize,
    pub(crate) text: String,
}

impl<const N: usize> Table<N> {
    /// Writes the header, if the format has one.
    pub(crate) fn start(format: Format, columns: [&'static str; N]) -> Outcome<Self> {
        if format == Format::Csv {
            super::csv_row(columns)?;
        }
        Ok(Self { columns, format, held: Vec::new(), buffer: String::new(), buffer_limit: 0 })
    }

    /// Writes many rows at a time, for results that come faster than anyone reads them. A write for
    /// each row takes a third of an export's time on a pipe.
    pub(crate) fn buffered(mut self) -> Self {
        self.buffer_limit = 64 << 10;
        self
    }

    pub(crate) fn row(&mut self, cells: [Cell; N], line: impl FnOnce() -> Line) -> Outcome {
        let text = match self.format {
            Format::Csv => csv_line(cells.map(|cell| cell.csv().unwrap_or_default()))?,
            Format::Json => {
                json_line(&self.columns.into_iter().zip(cells.map(Cell::json)).collect())
            }
            Format::Text => match line() {
                Line { rank: Rank::Urgent, text, .. } => text_line(&text),
                Line { rank, place, text } => {
                    self.held.push((rank, place, text));
                    return Ok(());
                }
            },
        };
        self.buffer.extend([&text, "\n"]);
        if self.buffer.len() > self.buffer_limit { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Outcome {
        let written = self.buffer.strip_suffix('\n').map_or(Ok(()), super::line);
        self.buffer.clear();
        written
    }

    /// Writes the lines that were held back.
    pub(crate) fn finish(mut self) -> Outcome {
        self.flush()?;
        self.held.sort_by_key(|&(rank, place, _)| (rank, place));
        self.held.iter().try_for_each(|(.., text)| super::line(&text_line(text)))
    }
}

impl<const N: usize> Drop for Table<N> {
    /// A command that fails part-way still shows the rows that it had by then. It reports its own
    /// failure, so one in this write is ignored.
    fn drop(&mut self) {
        drop(self.flush());
    }
}
