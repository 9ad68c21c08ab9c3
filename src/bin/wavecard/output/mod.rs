//! Results on standard output, and everything else on standard error.

pub(crate) mod chart;
pub(crate) mod graph;
pub(crate) mod health;
pub(crate) mod logging;
pub(crate) mod measurement;
pub(crate) mod progress;
pub(crate) mod spreadsheet;
pub(crate) mod table;

use std::fmt::{self, Write as _};
use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;
use std::time::SystemTime;

use serde_json::Value;

use crate::failure::{Failure, Outcome};

pub(crate) static STDOUT_IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
pub(crate) static STDERR_IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());

/// Writes each result as a line of text or of JSON, as soon as it is known.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Json,
    Csv,
}

impl Output {
    /// The format of a subcommand that also has `--csv`.
    pub(crate) fn format(self, csv: bool) -> Outcome<Format> {
        match (self.json, csv) {
            (true, true) => Err(Failure::usage("give --json or --csv, not both")),
            (true, false) => Ok(Format::Json),
            (false, true) => Ok(Format::Csv),
            (false, false) => Ok(Format::Text),
        }
    }

    pub(crate) fn result(self, json: Value, text: impl fmt::Display) -> Outcome {
        match self.json {
            true => line(&escape_controls(&json.to_string())),
            false => text_line(&text.to_string()),
        }
    }

    /// One JSON object, or a line of text for each label and value.
    pub(crate) fn record(self, json: Value, rows: &[(&str, String)]) -> Outcome {
        if self.json {
            return self.result(json, "");
        }
        let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        rows.iter().try_for_each(|(label, value)| {
            line(&escape_for_terminal(&format!("{label:width$}  {value}")))
        })
    }
}

fn text_line(text: &str) -> Outcome {
    line(escape_for_terminal(text).trim_end())
}

pub(crate) fn line(text: &str) -> Outcome {
    // One write for the whole line, so that an interrupted run seldom leaves half of one.
    let write = || Ok(io::stdout().lock().write_all(format!("{text}\n").as_bytes())?);
    // A pipe does not disturb the bar, and a full one must not freeze it.
    if *STDOUT_IS_TERMINAL { progress::with_bar_hidden(write) } else { write() }
}

pub(crate) fn csv_row<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> Outcome {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    cells
        .into_iter()
        .try_for_each(|cell| writer.write_field(cell.as_ref()))
        .map_err(io::Error::from)?;
    writer.write_record(None::<&[u8]>).map_err(io::Error::from)?;
    writer.flush()?;
    let row = String::from_utf8_lossy(writer.get_ref());
    let row = row.trim_end_matches('\n');
    if *STDOUT_IS_TERMINAL { line(&escape_for_terminal(row)) } else { line(row) }
}

/// Prints a line on standard error. A write error is ignored, so that it does not stop the results.
pub(crate) fn say(message: impl fmt::Display) {
    progress::with_bar_hidden(|| drop(writeln!(io::stderr().lock(), "{message}")));
}

pub(crate) fn warn(message: impl fmt::Display) {
    say(format_args!("warning: {}", escape_for_terminal(&message.to_string())));
}

pub(crate) fn report(failure: &Failure) {
    if let Some(message) = failure.message() {
        say(format_args!("error: {}", escape_for_terminal(message)));
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    wavecard::hex::display(bytes).to_string()
}

/// RFC 3339 in UTC, to the second.
pub(crate) fn utc(time: SystemTime) -> String {
    format!("{:.0}", jiff::Timestamp::try_from(time).unwrap_or_default())
}

/// "1 target", "2 targets".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The items, with commas between them.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// Whether a terminal would act on `c` instead of showing it.
fn is_terminal_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Escapes line breaks and all other characters that a terminal would act on.
pub(crate) fn escape_for_terminal(text: &str) -> String {
    replace_controls(text, |shown, c| write!(shown, "{}", c.escape_default()))
}

/// Escapes the remaining control characters in `json`. JSON escapes only the first 32, but
/// terminals act on others too.
fn escape_controls(json: &str) -> String {
    replace_controls(json, |shown, c| write!(shown, "\\u{:04x}", u32::from(c)))
}

fn replace_controls(text: &str, escape: fn(&mut String, char) -> fmt::Result) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if !is_terminal_control(c) || escape(&mut shown, c).is_err() {
            shown.push(c);
        }
    }
    shown
}
