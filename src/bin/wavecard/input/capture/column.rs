//! Which numbers of a run are data, and which run of a line holds them.

use std::collections::{HashMap, HashSet};

use super::evidence::ETX;
use super::line::{Cell, Line, Place, Run};
use super::word::{self, Notation};

/// The most digit pairs that an ordinary decimal number in a sentence is expected to have.
const MAX_FIGURE: usize = 3;

/// Where in a run the data is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Column {
    /// How many numbers come first, such as a sequence number and a length.
    pub(super) skip: usize,
    pub(super) end: End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// This many numbers follow the data.
    Before(usize),
    /// The data ends where the separator or the notation changes.
    AtChange,
    /// The data is one word: a single byte, or all of them without spaces.
    AfterOneWord,
}

impl End {
    /// All variants, with those that keep more data first.
    pub(super) const ALL: [Self; 5] =
        [Self::Before(0), Self::AtChange, Self::Before(1), Self::Before(2), Self::AfterOneWord];
}

impl Column {
    /// The data, and the numbers after it.
    pub(super) fn split(self, cells: &[Cell]) -> (&[Cell], &[Cell]) {
        let cells = cells.get(self.skip..).unwrap_or_default();

        let inner = cells.get(1).map(|second| second.gap_before).unwrap_or_default();
        let is_change = |cell: &Cell| {
            cell.gap_before.exceeds(inner) || cell.notation != cells[0].notation && cell.is_bytes()
        };
        cells.split_at(
            match self.end {
                End::Before(count) => cells.len().saturating_sub(count),
                End::AtChange => {
                    1 + cells.iter().skip(1).take_while(|cell| !is_change(cell)).count()
                }
                End::AfterOneWord => 1,
            }
            .min(cells.len()),
        )
    }
}

/// Where the data is in the lines of one file.
#[derive(Debug, Default)]
pub(super) struct Layout {
    pub(super) columns: HashMap<Place, Column>,
    /// The run index and column of a direction label, such as `TX`, that has frames. They are
    /// reused for a direction that never has a frame.
    pub(super) after_direction: Option<(usize, Column)>,
    /// Columns that leave out numbers which might also be noise.
    pub(super) unexplained: Vec<Place>,
    /// Places that come before the data on lines with a frame, such as that of a sequence number.
    pub(super) prefixes: HashSet<Place>,
    /// How the frames are written.
    pub(super) notations: Vec<Notation>,
}

/// The data of one line.
pub(super) struct Data<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) certain: &'a [Cell],
    /// Numbers after `certain` that may be part of a sentence instead, as in "10 devices found".
    pub(super) doubtful: &'a [Cell],
    pub(super) has_header: bool,
}

impl Layout {
    /// Returns the line's most likely data, and any further frames that have their own direction
    /// label.
    pub(super) fn data<'a>(&'a self, line: &'a Line) -> impl Iterator<Item = Data<'a>> {
        let all = move || (0..line.runs.len()).filter_map(move |index| self.data_in(line, index));
        let best = all()
            .max_by_key(|data| (data.has_header, data.certain.len(), data.doubtful.len()))
            .map(|data| data.run.cells.start);
        all().filter(move |data| {
            Some(data.run.cells.start) == best
                || data.has_header && word::is_direction(data.run.label)
        })
    }

    fn data_in<'a>(&self, line: &'a Line, index: usize) -> Option<Data<'a>> {
        let run = &line.runs[index];
        let cells = line.cells(run);
        let is_named = cells[0].gap_before.is_assignment();
        let is_direction = || !is_named && word::is_direction(run.label);
        let inherited = || self.after_direction.filter(|it| it.0 == index && is_direction());
        let known = self.columns.get(&run.place).copied();
        let column = known.or_else(|| Some(inherited()?.1)).or_else(|| {
            let is_plain = index + 1 == line.runs.len()
                && (run.next_word.is_empty() || !self.prefixes.contains(&run.place))
                && (run.label.is_empty() || word::is_figure(run.label) || is_direction());
            let skip =
                cells.iter().position(|it| it.is_bytes() || word::is_long_hex(line.word(it)))?;
            (is_plain || run.header.is_some()).then_some(Column { skip, end: End::Before(0) })
        })?;
        let (mut data, after) = column.split(cells);
        let is_in_sentence = after.is_empty() && !run.next_word.is_empty();
        // A remark may begin with a word such as "bad", or with a number.
        if let [.., before, last] = data
            && is_in_sentence
            && last.gap_before.adds_bracket(before.gap_before)
        {
            data = &data[..data.len() - 1];
        }
        while let [rest @ .., last] = data
            && !last.is_bytes()
            && !word::is_long_hex(line.word(last))
            && (is_in_sentence || word::is_like_a_word(line.word(last)) && !rest.is_empty())
        {
            data = rest;
        }
        let is_prose = |cell: &Cell| {
            let word = line.word(cell);
            word::is_decimal(word) && word != "00" || word::is_like_a_word(word)
        };
        let is_foreign = |cell: &Cell| {
            let is_packed = cell.notation == Notation::Bare && self.notations == [Notation::Packed];
            !(self.notations.is_empty() || self.notations.contains(&cell.notation) || is_packed)
        };
        let begins_remark = |before: &[Cell], cell: &Cell| {
            let is_apart =
                cell.gap_before.exceeds(before.last().map_or(cell.gap_before, |it| it.gap_before));
            let ends_frame = line.bytes(before).ends_with(&[ETX]);
            !line.word(cell).starts_with('0')
                && (is_in_sentence && (is_apart || ends_frame) || is_foreign(cell) && ends_frame)
        };
        let is_plain_hex = run.label.is_empty() && self.notations.is_empty();
        let is_lone = !run.next_word.is_empty() || known.is_none() && !is_plain_hex;
        let has_header = run.header.is_some() && line.header(data).is_some();
        let certain = match data {
            [] => return None,
            [_] | [_, _]
                if is_lone && line.bytes(data).len() <= MAX_FIGURE && data.iter().all(is_prose) =>
            {
                0
            }
            _ if data.iter().all(|cell| is_foreign(cell) && is_prose(cell)) => 0,
            [rest @ .., last] if is_prose(last) && begins_remark(rest, last) => rest.len(),
            _ => data.len(),
        };
        let (certain, doubtful) = data.split_at(certain);
        Some(Data { run, certain, doubtful, has_header })
    }
}
