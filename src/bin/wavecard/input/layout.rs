//! Finding the columns of a target list, and reading a row by them.

use wavecard::Target;

use super::rows::{Row, Rows};
use super::{Listed, address_cell, trim};
use crate::spreadsheet::unescape;

/// How many lines of text may stand above the header.
pub(super) const MAX_TITLE_LINES: usize = 100;
const SEPARATORS: [char; 4] = ['|', '\t', ';', ','];
/// The separator for a list of one column, which a decimal comma must not split.
const ONE_COLUMN: char = '\t';

#[derive(Debug, Default)]
pub(super) struct Layout {
    pub(super) separator: char,
    /// The line of the header, or 0 for a plain list.
    pub(super) header_line: usize,
    width: usize,
    address: usize,
    name: Option<usize>,
    via: Option<usize>,
    gateway: Option<usize>,
    tank: Option<usize>,
}

/// Finds the header among the first lines. Without one it is a plain list.
pub(super) fn find(text: &str) -> Result<Layout, (usize, String)> {
    let mut separators = SEPARATORS.to_vec();
    let mut plain_separator = None;
    let lines = (1..).zip(text.lines()).filter(|(_, line)| line.contains(char::is_alphanumeric));
    for (number, line) in lines.filter(|(_, line)| !is_comment(line)).take(MAX_TITLE_LINES) {
        if let Some(declared) = declared_separator(line) {
            separators = vec![declared];
            continue;
        }
        let splits = || separators.iter().filter_map(|&it| Some((it, Rows::split(line, it)?)));
        let headers = splits().filter(|(_, row)| row.column("address").is_some());
        if let Some((separator, header)) = headers.max_by_key(|(_, row)| row.cells.len()) {
            // An address above the header would be skipped, so it is an error. A title may mention
            // one, though, if it is in another column.
            let in_column = |line: &str| {
                Rows::split(line, separator).is_some_and(|row| {
                    let column =
                        if row.cells.len() == 1 { Some(0) } else { header.column("address") };
                    address_cell::resembles_an_address(row.cell(column))
                })
            };
            return match (1..number)
                .zip(text.lines())
                .find(|(_, line)| !is_comment(line) && in_column(line))
            {
                Some((line, _)) => {
                    Err((line, format!("an address stands above the header on line {number}")))
                }
                None => Layout::of(&header, number, separator),
            };
        }
        plain_separator = plain_separator.or_else(|| {
            let with_address = splits().filter(|(_, row)| {
                row.cells.iter().any(|it| address_cell::resembles_an_address(it))
            });
            let (separator, _) = with_address.min_by_key(|(_, row)| row.cells.len())?;
            Some(if line.contains(separator) { separator } else { ONE_COLUMN })
        });
    }
    Ok(Layout { separator: plain_separator.unwrap_or(ONE_COLUMN), width: 1, ..Layout::default() })
}

/// A lone `#` before a separator is not a comment, but the heading of a column of row numbers.
fn is_comment(line: &str) -> bool {
    trim(line).strip_prefix('#').is_some_and(|rest| !rest.starts_with(SEPARATORS))
}

/// Excel's `sep=;` line, which it may have quoted and padded.
fn declared_separator(line: &str) -> Option<char> {
    let (key, rest) = line.trim_start_matches(['"', ' ', '\u{FEFF}']).split_at_checked(4)?;
    rest.chars().next().filter(|_| key.eq_ignore_ascii_case("sep="))
}

impl Layout {
    fn of(header: &Row, line: usize, separator: char) -> Result<Self, (usize, String)> {
        let column = |name: &str| {
            let mut named = header.cells.iter().filter(|cell| cell.eq_ignore_ascii_case(name));
            match named.nth(1) {
                Some(_) => Err((line, format!("two columns are named {name}"))),
                None => Ok(header.column(name)),
            }
        };
        Ok(Self {
            separator: if header.cells.len() > 1 { separator } else { ONE_COLUMN },
            header_line: line,
            width: header.cells.len(),
            address: column("address")?.unwrap_or(0),
            name: column("name")?,
            via: column("via")?,
            gateway: column("gateway")?,
            tank: column("tank")?,
        })
    }

    /// `None` for a row that lists nothing.
    pub(super) fn read(&self, row: &Row) -> Result<Option<Listed>, String> {
        let cell = row.cell(Some(self.address));
        let repeats_header = self.header_line > 0 && cell.eq_ignore_ascii_case("address");
        // A spreadsheet shows a column that is too narrow as ####. On a line without other text,
        // that is only a divider.
        let is_hidden = cell.len() > 3
            && cell.bytes().all(|it| it == b'#')
            && row.cells.iter().any(|other| other.contains(char::is_alphanumeric));
        if is_hidden || address_cell::is_failed_formula(cell) {
            return address_cell::parse(cell).map(|_| None);
        }
        let text = cell.split('#').next().unwrap_or(cell).trim_end_matches(SEPARATORS);
        let moves_a_column = [
            ("name", self.name),
            ("via", self.via),
            ("gateway", self.gateway),
            ("tank", self.tank),
        ]
        .iter()
        .any(|&(name, column)| repeats_header && row.column(name) != column);
        if moves_a_column {
            return Err("a second header has other columns than the first".to_owned());
        }
        let is_padding = self.width == 1
            && row.cells.len() == 1
            && cell.chars().all(|c| SEPARATORS.contains(&c));
        if row.is_blank()
            || is_padding
            || repeats_header
            || declared_separator(row.cell(Some(0))).is_some()
        {
            return Ok(None);
        }
        let address = match address_cell::parse(text) {
            // A name in the first column may start with # too, as in "#12 Mill Lane".
            Err(_)
                if row.cell(Some(0)).starts_with('#')
                    && !address_cell::resembles_an_address(text) =>
            {
                return Ok(None);
            }
            Err(_) if cell.is_empty() => return Err("the address is missing".to_owned()),
            Err(why) if self.header_line == 0 && !address_cell::resembles_an_address(text) => {
                return Err(format!("{why} (a table needs a header with an `address` column)"));
            }
            parsed => parsed?,
        };
        let mut extra = row.cells.iter().skip(self.width).filter(|cell| !cell.is_empty());
        if !cell.contains('#') && extra.next().is_some_and(|cell| !cell.starts_with('#')) {
            return Err(match self.header_line {
                0 => "there is more than an address here; a table needs a header with an `address` column",
                _ => "the row has more cells than the header; put quotes around text that holds the separator",
            }
            .to_owned());
        }
        let route =
            address_cell::parse_route(row.cell(self.via)).map_err(|why| format!("via: {why}"))?;
        let optional =
            |column| Some(unescape(row.cell(column))).filter(|it| !it.is_empty()).map(Box::from);
        Ok(Some(Listed {
            line: row.line,
            target: Target::new(address, route),
            name: optional(self.name),
            gateway: optional(self.gateway),
            tank: optional(self.tank),
        }))
    }
}
