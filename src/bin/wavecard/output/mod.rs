//! Results on standard output, and the progress bar and the log on standard error.

pub(crate) mod chart;
pub(crate) mod graph;
pub(crate) mod health;
pub(crate) mod logging;
pub(crate) mod measurement;
pub(crate) mod progress;
pub(crate) mod table;

use std::fmt;
use std::io::{self, Write};
use std::time::SystemTime;

use serde_json::Value;

use crate::failure::{Failure, Outcome};
use crate::terminal::{escape_controls, with_bar_hidden};

// These are defined outside this folder because folders that may not import it need them too.
pub(crate) use crate::format::{Format, counted, hex, listed};
pub(crate) use crate::terminal::{STDOUT_IS_TERMINAL, escape_for_terminal, say, warn};

/// Writes each result as a line of text or of JSON, as soon as it is known.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Output {
    pub(crate) json: bool,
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
        line(&if self.json { json_line(&json) } else { text_line(&text.to_string()) })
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

fn json_line(json: &Value) -> String {
    escape_controls(&json.to_string())
}

fn text_line(text: &str) -> String {
    escape_for_terminal(text).trim_end().to_owned()
}

pub(crate) fn line(text: &str) -> Outcome {
    // One write for the whole line, so that an interrupted run seldom leaves half of one.
    let write = || Ok(io::stdout().lock().write_all(format!("{text}\n").as_bytes())?);
    // A pipe does not disturb the bar, and a full one must not freeze it.
    if *STDOUT_IS_TERMINAL { with_bar_hidden(write) } else { write() }
}

pub(crate) fn csv_row<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> Outcome {
    line(&csv_line(cells)?)
}

fn csv_line<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> Outcome<String> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    cells
        .into_iter()
        .try_for_each(|cell| writer.write_field(cell.as_ref()))
        .map_err(io::Error::from)?;
    writer.write_record(None::<&[u8]>).map_err(io::Error::from)?;
    writer.flush()?;
    let row = String::from_utf8_lossy(writer.get_ref());
    let row = row.trim_end_matches('\n');
    Ok(if *STDOUT_IS_TERMINAL { escape_for_terminal(row) } else { row.to_owned() })
}

pub(crate) fn report(failure: &Failure) {
    if let Some(message) = failure.message() {
        say(format_args!("error: {}", escape_for_terminal(message)));
    }
}

/// RFC 3339 in UTC, to the second.
pub(crate) fn utc(time: SystemTime) -> String {
    format!("{:.0}", jiff::Timestamp::try_from(time).unwrap_or_default())
}
