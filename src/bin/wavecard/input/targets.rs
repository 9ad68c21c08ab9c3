//! Target lists: one address a line, or a table with an `address` column.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use wavecard::Address;

use super::layout::{self, MAX_TITLE_LINES};
use super::rows::{OpenQuote, Row, Rows};
use super::{Listed, Source};
use crate::failure::Outcome;
use crate::terminal::warn;

const MAX_TARGETS: usize = 2_000_000;
const MAX_MIB: u64 = 256;
const MAX_WARNINGS: usize = 10;

/// Reads the whole list. One invalid or ambiguous row makes it fail.
pub(crate) fn read(source: Source) -> Outcome<Vec<Listed>> {
    let text = source.text(MAX_MIB)?;
    let too_many = || source.refuse(format!("it has more than the limit of {MAX_TARGETS} targets"));
    // Counting lines is much quicker than reading them.
    if text.lines().filter(|line| holds_data(line)).nth(MAX_TARGETS + MAX_TITLE_LINES).is_some() {
        return Err(too_many());
    }
    let layout = layout::find(&text).map_err(|(line, why)| source.refuse_line(line, why))?;
    let mut list = List::default();
    for row in Rows::new(&text, layout.separator) {
        let row = match row {
            Ok(Row { line, .. }) | Err(OpenQuote { line }) if line <= layout.header_line => {
                continue;
            }
            Err(OpenQuote { line }) => {
                return Err(source.refuse_line(line, "a quote is never closed"));
            }
            Ok(row) => row,
        };
        if let Some(listed) = layout.read(&row).map_err(|why| source.refuse_line(row.line, why))? {
            if row.cell(Some(0)).starts_with('#') {
                list.warn(format!(
                    "line {} starts with # but has an address, so it is read",
                    row.line
                ));
            }
            list.add(listed);
        }
    }
    list.warnings.iter().for_each(|warning| warn(format_args!("{}: {warning}", source.name())));
    if list.omitted_warnings > 0 {
        warn(format_args!("{}: and {} more like that", source.name(), list.omitted_warnings));
    }
    match list.targets.len() {
        0 => Err(source.refuse("it lists no targets")),
        1..=MAX_TARGETS => Ok(list.targets),
        _ => Err(too_many()),
    }
}

fn holds_data(line: &str) -> bool {
    !line.starts_with('#') && line.bytes().any(|byte| byte.is_ascii_alphanumeric())
}

#[derive(Default)]
struct List {
    targets: Vec<Listed>,
    first_lines: HashMap<Address, usize>,
    warnings: Vec<String>,
    omitted_warnings: usize,
}

impl List {
    fn add(&mut self, listed: Listed) {
        let (address, line) = (listed.target.address(), listed.line);
        match self.first_lines.entry(address) {
            Entry::Vacant(place) => {
                place.insert(line);
                self.targets.push(listed);
            }
            Entry::Occupied(first) => {
                let first = *first.get();
                self.warn(format!("{address} is listed twice, on lines {first} and {line}; only line {first} is used"));
            }
        }
    }

    fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning)
        } else {
            self.omitted_warnings += 1
        }
    }
}
