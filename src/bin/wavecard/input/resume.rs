//! The output of an earlier `poll`, read to learn which targets it has already read.
//!
//! Users keep these files, so every form that `poll` has ever written must stay readable.

use std::collections::HashSet;

use wavecard::{Address, hex};

use super::rows::{Row, Rows};
use super::{Source, address_cell, trim};
use crate::failure::Outcome;
use crate::output::{Format, counted, warn};

const MAX_MIB: u64 = 1024;
/// Closes a cut line before more is appended, so that it never passes for a whole one.
const CUT_MARK: &str = " (cut)";

#[derive(Debug)]
pub(crate) struct Earlier {
    pub(crate) read: HashSet<Address>,
    /// `None` for an empty file.
    pub(crate) format: Option<Format>,
    pub(crate) has_whole_lines: bool,
    /// What must be written before more lines can be appended.
    pub(crate) missing_end: Option<&'static str>,
}

/// One whole line of results.
struct Record {
    address: Address,
    answered: bool,
    /// Text output does not keep it.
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

pub(crate) fn read(source: Source, request: &[u8]) -> Outcome<Earlier> {
    let text = source.text(MAX_MIB)?;
    let ends_mid_line = !text.is_empty() && !text.ends_with('\n');
    let (format, records) = records(&text);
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
    Ok(Earlier { read, format, has_whole_lines: whole > 0, missing_end })
}

type Records<'a> = Box<dyn Iterator<Item = Option<Record>> + 'a>;

fn records(text: &str) -> (Option<Format>, Records<'_>) {
    let lines = || {
        text.split_inclusive('\n').filter(|line| !trim(line).is_empty() && !line.starts_with('#'))
    };
    let header = lines().take(10).find_map(|line| {
        [',', ';', '\t'].into_iter().find_map(|separator| {
            let row = Rows::split(line, separator)?;
            let is_ours =
                ["address", "status", "payload"].iter().all(|name| row.column(name).is_some());
            is_ours.then_some((row, separator))
        })
    });
    match (header, lines().next()) {
        (_, None) => (None, Box::new(std::iter::empty())),
        (Some((header, separator)), _) => {
            let is_data = |row: &Row| !row.is_blank() && row.column("status").is_none();
            let rows =
                Rows::new(text, separator).filter(move |row| row.as_ref().map_or(true, is_data));
            (Some(Format::Csv), Box::new(rows.map(move |row| csv_record(&header, &row.ok()?))))
        }
        (None, Some(_)) if lines().take(10).any(|line| trim(line).starts_with('{')) => {
            (Some(Format::Json), Box::new(lines().map(json_record)))
        }
        (None, Some(_)) => (Some(Format::Text), Box::new(lines().map(text_record))),
    }
}

/// `status` is the last column, so a cut row has none.
fn csv_record(header: &Row, row: &Row) -> Option<Record> {
    let cell = |name| row.cell(header.column(name));
    let request = header.column("request").map(|_| cell("request"));
    Record::new(cell("address"), cell("status"), request)
        .filter(|_| row.cells.len() == header.cells.len())
}

fn json_record(line: &str) -> Option<Record> {
    let object: serde_json::Value = serde_json::from_str(trim(line)).ok()?;
    // `read` writes an address and a status too.
    object.get("payload")?;
    Record::new(object["address"].as_str()?, object["status"].as_str()?, object["request"].as_str())
}

fn text_record(line: &str) -> Option<Record> {
    let mut words =
        line.strip_suffix('\n').filter(|line| !line.ends_with(CUT_MARK))?.split_whitespace();
    Record::new(words.next()?, words.next()?, None)
}
