//! The output of an earlier `poll`, read to learn which targets it has already read.
//!
//! Users keep these files, so every form that `poll` has ever written must stay readable.

use std::collections::HashSet;

use wavecard::{Address, hex};

use super::rows::{Row, Rows};
use super::{Source, address_cell, trim};
use crate::failure::Outcome;
use crate::format::{Format, counted};
use crate::terminal::warn;

const MAX_MIB: u64 = 1024;
/// Written after a truncated last line before more is appended, so that the line is never mistaken
/// for a complete one.
const CUT_MARK: &str = " (cut)";
/// The shape of the `time` column, with 0 for any digit.
const TIME_SHAPE: &str = "0000-00-00T00:00:00Z";

#[derive(Debug)]
pub(crate) struct EarlierRun {
    pub(crate) read: HashSet<Address>,
    /// `None` for an empty file.
    pub(crate) format: Option<Format>,
    pub(crate) has_whole_lines: bool,
    /// Whether the file's last CSV table has a `time` column, which version 1 lacks.
    pub(crate) has_time_column: bool,
    /// What must be written before more lines can be appended.
    pub(crate) missing_end: Option<&'static str>,
}

/// One complete line of results.
struct Record {
    address: Address,
    answered: bool,
    /// `None` if the line does not include the request, as in text output.
    request: Option<Vec<u8>>,
}

impl Record {
    fn new(address: &str, status: &str, request: Option<&str>) -> Option<Self> {
        let answered = match status.to_ascii_lowercase().as_str() {
            "ok" => true,
            "silent" | "error" => false,
            _ => return None,
        };
        let request = request.map(hex::parse).transpose().ok()?;
        Some(Self { address: address_cell::parse(address).ok()?, answered, request })
    }
}

pub(crate) fn read(source: Source, request: &[u8]) -> Outcome<EarlierRun> {
    let text = source.text(MAX_MIB)?;
    let ends_mid_line = !text.is_empty() && !text.ends_with('\n');
    let mut header = None;
    let (format, records) = records(&text, &mut header);
    let mut read = HashSet::new();
    let mut last_is_whole = true;
    let (mut whole, mut damaged, mut other_request) = (0, 0, 0);
    for record in records {
        last_is_whole = record.is_some();
        let Some(record) = record else {
            damaged += 1;
            continue;
        };
        whole += 1;
        if record.request.is_some_and(|earlier| earlier != request) {
            other_request += 1;
        } else if record.answered {
            read.insert(record.address);
        }
    }
    let only_a_cut_line = ends_mid_line && damaged == 1;
    if whole == 0
        && damaged > 0
        && !only_a_cut_line
        && !text.trim_end().ends_with(CUT_MARK)
        && format != Some(Format::Csv)
    {
        return Err(source.refuse("it is not the output of `wavecard poll`"));
    }
    for (lines, why) in [(damaged, "cut or damaged"), (other_request, "for another request")] {
        if lines > 0 {
            warn(format_args!(
                "{}: {} {why}; those targets are polled again",
                source.name(),
                counted(lines, "line")
            ));
        }
    }
    let missing_end = ends_mid_line.then_some(if last_is_whole { "" } else { CUT_MARK });
    let has_time_column = header.is_some_and(|header| header.column("time").is_some());
    Ok(EarlierRun { read, format, has_whole_lines: whole > 0, has_time_column, missing_end })
}

type Records<'a> = Box<dyn Iterator<Item = Option<Record>> + 'a>;

/// Detects the format and parses the records. Output of several versions may follow each other in
/// one file, so `header` is updated at each CSV header.
fn records<'text: 'a, 'a>(
    text: &'text str,
    header: &'a mut Option<Row<'text>>,
) -> (Option<Format>, Records<'a>) {
    let lines = || {
        text.split_inclusive('\n').filter(|line| !trim(line).is_empty() && !line.starts_with('#'))
    };
    let first_header = lines().take(10).find_map(|line| {
        [',', ';', '\t'].into_iter().find_map(|separator| {
            Some((Rows::split(line, separator).filter(is_header)?, separator))
        })
    });
    match (first_header, lines().next()) {
        (_, None) => (None, Box::new(std::iter::empty())),
        (Some((first, separator)), _) => {
            let header = header.insert(first);
            let rows = Rows::new(text, separator).filter_map(move |row| match row {
                Ok(row) if is_header(&row) => {
                    *header = row;
                    None
                }
                Ok(row) if row.is_blank() => None,
                row => Some(row.ok().and_then(|row| csv_record(header, &row))),
            });
            (Some(Format::Csv), Box::new(rows))
        }
        (None, Some(_)) if lines().take(10).any(|line| trim(line).starts_with('{')) => {
            (Some(Format::Json), Box::new(lines().map(json_record)))
        }
        (None, Some(_)) => (Some(Format::Text), Box::new(lines().map(text_record))),
    }
}

fn is_header(row: &Row) -> bool {
    ["address", "status", "payload"].iter().all(|name| row.column(name).is_some())
}

/// Returns `None` for a truncated row, which lacks cells or the end of its last cell. The last cell
/// is `time`, or `status` in version 1.
fn csv_record(header: &Row, row: &Row) -> Option<Record> {
    let cell = |name| header.column(name).map(|column| row.cell(Some(column)));
    let is_whole = row.cells.len() == header.cells.len() && !cell("time").is_some_and(is_cut_time);
    Record::new(cell("address")?, cell("status")?, cell("request")).filter(|_| is_whole)
}

/// Whether the time is truncated. One that a spreadsheet has reformatted does not count.
fn is_cut_time(cell: &str) -> bool {
    let shape = cell.replace(|c: char| c.is_ascii_digit(), "0");
    shape != TIME_SHAPE && TIME_SHAPE.starts_with(&shape) || cell.ends_with(CUT_MARK.trim_start())
}

fn json_record(line: &str) -> Option<Record> {
    let object: serde_json::Value = serde_json::from_str(trim(line)).ok()?;
    // `read` also writes an address and a status, but only `poll` writes a payload.
    object.get("payload")?;
    Record::new(object["address"].as_str()?, object["status"].as_str()?, object["request"].as_str())
}

fn text_record(line: &str) -> Option<Record> {
    let mut words =
        line.strip_suffix('\n').filter(|line| !line.ends_with(CUT_MARK))?.split_whitespace();
    Record::new(words.next()?, words.next()?, None)
}
