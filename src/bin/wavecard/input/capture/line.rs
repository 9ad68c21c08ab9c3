//! One line of a log, as runs of numbers between other words.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::evidence::HEADER;
use super::gap::Gap;
use super::literal;
use super::text_column::TextColumn;
use super::word::{self, Notation};

/// The search for a text column covers this many runs, and numbers at the end of each, to keep it
/// linear.
const SEARCH_DEPTH: usize = 64;

/// Formatting that applies to the whole log, but cannot be detected from a single line.
#[derive(Debug, Default, Clone, Copy)]
pub(super) struct Style {
    /// `2` stands for `02`.
    pub(super) is_unpadded: bool,
    /// The data is repeated as text.
    pub(super) has_text_column: bool,
}

/// One number in a line. The ranges use `u32` to save memory, since a line may hold millions.
#[derive(Debug, Clone)]
pub(super) struct Cell {
    text: Range<u32>,
    bytes: Range<u32>,
    pub(super) notation: Notation,
    pub(super) gap_before: Gap,
}

impl Cell {
    /// Where it ends in its line.
    pub(super) fn end(&self) -> usize {
        self.text.end as usize
    }

    pub(super) fn is_bytes(&self) -> bool {
        !self.bytes.is_empty() || self.notation == Notation::Literal
    }
}

/// A hash of a run's position and label in its line. Runs with the same place are read the same
/// way.
pub(super) type Place = u64;

/// Numbers with no other word between them.
#[derive(Debug)]
pub(super) struct Run<'a> {
    pub(super) cells: Range<usize>,
    /// The words before and after it, which are empty at the ends of the line.
    pub(super) label: &'a str,
    pub(super) next_word: &'a str,
    pub(super) place: Place,
    /// The cell, counted within the run, in which a frame's header first begins.
    pub(super) header: Option<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    bytes: Vec<u8>,
    cells: Vec<Cell>,
    pub(super) runs: Vec<Run<'a>>,
    pub(super) text_column: Option<TextColumn>,
}

impl<'a> Line<'a> {
    pub(super) fn new(text: &'a str, style: Style) -> Self {
        let mut line = Self { text, ..Self::default() };
        line.split(style);
        line.drop_text_column(style);
        for index in 0..line.runs.len() {
            line.runs[index].place = line.place(index);
            line.runs[index].header = line.header(line.cells(&line.runs[index]));
        }
        line
    }

    pub(super) fn cells(&self, run: &Run) -> &[Cell] {
        &self.cells[run.cells.clone()]
    }

    pub(super) fn bytes(&self, cells: &[Cell]) -> &[u8] {
        let ends = cells.first().zip(cells.last());
        ends.map_or(&[], |(a, b)| &self.bytes[a.bytes.start as usize..b.bytes.end as usize])
    }

    pub(super) fn word(&self, cell: &Cell) -> &'a str {
        &self.text[cell.text.start as usize..cell.end()]
    }

    pub(super) fn header(&self, cells: &[Cell]) -> Option<usize> {
        let at = self.bytes(cells).windows(2).position(|pair| pair == HEADER)?;
        cells.iter().position(|cell| cell.bytes.end > cells[0].bytes.start + at as u32)
    }

    fn split(&mut self, style: Style) {
        let (text, mut label, mut is_in_run) = (self.text, "", false);
        let (mut start, mut previous_end) = (0, 0);
        let content_end = text.trim_end_matches(|c| Gap::of(c).is_some()).len();
        while let Some(first) = text[start..].chars().next() {
            let (rest, first_byte) = (&text[start..], self.bytes.len());
            let (length, notation) = match literal::parse(rest, &mut self.bytes) {
                Some(length) => (length, Some(Notation::Literal)),
                None if Gap::of(first).is_some() => (first.len_utf8(), None),
                None if word::begins_comment(rest) => break,
                None => {
                    let (word, after) = rest.split_at(word::length(rest));
                    let is_quantity = word::is_decimal(word) && word::begins_with_unit(after);
                    if style.is_unpadded && word.len() == 1 && word::is_hex(word) && !is_quantity {
                        word::append(word, &mut self.bytes);
                    }
                    let ends_line = start + word.len() >= content_end;
                    let number = || word::number(word, ends_line, &mut self.bytes);
                    (word.len(), (!is_quantity).then(number).flatten())
                }
            };
            let (word, end) = (&rest[..length], start + length);
            if let Some(notation) = notation {
                let mut gap_before = Gap::of_text(&text[previous_end..start]);
                if !is_in_run {
                    if previous_end == start && start > 0 && !word::is_direction(label) {
                        gap_before = Gap::ASSIGNMENT;
                    }
                    let cells = self.cells.len()..self.cells.len();
                    self.runs.push(Run { cells, label, next_word: "", place: 0, header: None });
                }
                let bytes = first_byte as u32..self.bytes.len() as u32;
                self.cells.push(Cell {
                    text: start as u32..end as u32,
                    bytes,
                    notation,
                    gap_before,
                });
                self.runs.last_mut().into_iter().for_each(|run| run.cells.end += 1);
                (is_in_run, previous_end) = (true, end);
            } else if word.contains(char::is_alphanumeric) || word == "??" {
                if let Some(run) = self.runs.last_mut().filter(|_| is_in_run) {
                    run.next_word = word;
                }
                (label, is_in_run, previous_end) = (word, false, end);
            }
            start = end;
        }
    }

    fn find_text_column(&self) -> Option<TextColumn> {
        let end = self.text.trim_end_matches(|c: char| !c.is_ascii_alphanumeric()).len();
        self.runs.iter().enumerate().take(SEARCH_DEPTH).find_map(|(index, run)| {
            let cells = self.cells(run);
            (cells.len().saturating_sub(SEARCH_DEPTH).max(1)..=cells.len()).find_map(|count| {
                let text = self.text.get(cells[count - 1].end()..end)?.trim_start();
                TextColumn::spells(text, self.bytes(&cells[..count]))
                    .then(|| TextColumn::new(index, count, text))
            })
        })
    }

    fn drop_text_column(&mut self, style: Style) {
        self.text_column = self.find_text_column();
        if let Some(found) = self.text_column.filter(|it| it.is_certain || style.has_text_column) {
            self.runs.truncate(found.run + 1);
            let run = &mut self.runs[found.run];
            (run.cells.end, run.next_word) = (run.cells.start + found.cells_before, "");
        }
    }

    /// Hashes the run's label and index. The label's digits are left out, as they change on each
    /// line.
    fn place(&self, index: usize) -> Place {
        let (run, mut hasher) = (&self.runs[index], DefaultHasher::new());
        let cells = self.cells(run);
        (index, run.label.is_empty(), cells[0].gap_before.is_assignment()).hash(&mut hasher);
        if run.label.is_empty() {
            // A line that only continues the data is often indented, and has no number set apart.
            let after = &self.text[cells[0].end()..];
            let gap = &after[..after.find(char::is_alphanumeric).unwrap_or(0)];
            let is_apart = Gap::of_text(gap).marks() != Gap::default();
            (is_apart, self.text.starts_with("    ") && cells[0].is_bytes()).hash(&mut hasher);
        } else if !word::is_figure(run.label) {
            run.label.bytes().filter(u8::is_ascii_alphabetic).for_each(|c| hasher.write_u8(c));
        }
        hasher.finish()
    }
}
