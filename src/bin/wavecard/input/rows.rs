//! Splitting text into rows and cells.
//!
//! The `csv` crate is not used because it silently reads an unclosed quote to the end of the file,
//! which would drop targets, and because it does not allow a space before a quote.

use std::borrow::Cow;

use super::trim;

/// A quoted cell with more lines than this is treated as an unclosed quote.
const MAX_CELL_LINES: usize = 50;

#[derive(Debug)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    /// Trimmed and unquoted.
    pub(super) cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    pub(super) fn cell(&self, column: Option<usize>) -> &str {
        column.and_then(|column| self.cells.get(column)).map_or("", |cell| cell)
    }

    pub(super) fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.is_empty())
    }

    pub(super) fn column(&self, name: &str) -> Option<usize> {
        self.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name))
    }
}

/// A row with a quote that is never closed. Reading goes on with the next line.
#[derive(Debug)]
pub(super) struct OpenQuote {
    pub(super) line: usize,
}

#[derive(Debug)]
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    separator: char,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, line: 1, separator }
    }

    /// Splits a single line.
    pub(super) fn split(line: &'a str, separator: char) -> Option<Row<'a>> {
        Self::new(line, separator).next()?.ok()
    }

    fn read_row(&self) -> Option<(Vec<Cow<'a, str>>, &'a str)> {
        let (mut cells, mut rest) = (Vec::new(), self.rest);
        // A comment's quotes are just characters.
        let is_comment = rest.trim_start_matches([' ', '\t']).starts_with('#');
        loop {
            let start = rest.trim_start_matches(|c| {
                c != self.separator && matches!(c, ' ' | '\t' | '\u{A0}' | '\u{FEFF}')
            });
            let quoted = start.strip_prefix('"').map(|inner| self.read_quoted(inner));
            let (inside, after) = match quoted {
                Some(Some((inside, after))) => (Some(inside), after),
                Some(None) if !is_comment => return None,
                _ => (None, rest),
            };
            let (plain, after) =
                after.split_at(after.find([self.separator, '\n']).unwrap_or(after.len()));
            cells.push(match inside {
                Some(inside) if trim(plain).is_empty() => Cow::Owned(trim(&inside).to_owned()),
                // As in `"Old" mill`, where the quotes are part of the text.
                Some(inside) => Cow::Owned(format!("\"{inside}\"{}", plain.trim_end())),
                None => Cow::Borrowed(trim(plain)),
            });
            match after.strip_prefix(self.separator) {
                Some(next) => rest = next,
                None => return Some((cells, after.strip_prefix('\n').unwrap_or(after))),
            }
        }
    }

    /// The text up to the closing quote, and what follows that.
    fn read_quoted(&self, text: &'a str) -> Option<(String, &'a str)> {
        let mut characters = text.char_indices().peekable();
        let (mut inside, mut lines) = (String::new(), 1);
        while let Some((at, c)) = characters.next() {
            match c {
                '"' if characters.next_if(|&(_, next)| next == '"').is_none() => {
                    return (!self.swallows_a_row(&inside)).then(|| (inside, &text[at + 1..]));
                }
                '\n' if lines == MAX_CELL_LINES => return None,
                '\n' => lines += 1,
                _ => {}
            }
            inside.push(c);
        }
        None
    }

    /// Whether a multi-line cell contains an address. Two stray quotes on different rows would
    /// otherwise merge all targets between them into one cell.
    fn swallows_a_row(&self, cell: &str) -> bool {
        let mut pieces = cell.split([self.separator, '\n']).map(trim);
        cell.contains('\n') && pieces.any(super::address_cell::resembles_an_address)
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>, OpenQuote>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let line = self.line;
        let (item, rest) = match self.read_row() {
            Some((cells, rest)) => (Ok(Row { line, cells }), rest),
            None => {
                (Err(OpenQuote { line }), self.rest.split_once('\n').map_or("", |(_, rest)| rest))
            }
        };
        self.line += self.rest[..self.rest.len() - rest.len()].matches('\n').count();
        self.rest = rest;
        Some(item)
    }
}
