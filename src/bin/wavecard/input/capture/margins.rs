//! Classifying the numbers just before and after complete frames. No CRC covers them, so they may
//! be either line noise or another column of the log.

use super::column::{Column, End};
use super::evidence::SYNC;
use super::line::{Cell, Line, Run};
use super::word::{self, Notation};

/// On fewer lines than this, noise may be in the same position by chance.
const LINES_OF_A_COLUMN: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// The numbers are a separate column: they count lines or bytes, or are written differently
    /// from the data.
    Column,
    /// The numbers are on every line, or are set apart on just one, but nothing else distinguishes
    /// them from data.
    Unexplained,
    Data,
}

/// A number that a column leaves out, next to the data of its line.
struct Neighbour<'a> {
    word: &'a str,
    is_bytes: bool,
    is_set_apart: bool,
    data_length: usize,
}

pub(super) type Runs<'a> = [(&'a Line<'a>, &'a Run<'a>)];

/// Judges the number that comes just before the data.
pub(super) fn before(column: Column, runs: &Runs) -> Verdict {
    let neighbours = runs.iter().filter_map(|(line, run)| {
        let cells = line.cells(run);
        let (cell, (data, _)) = (cells.get(column.skip.checked_sub(1)?)?, column.split(cells));
        let is_set_apart = cell.gap_before.is_assignment() || differs(cell, data.first()?, data);
        Some(Neighbour::new(line, cell, data, is_set_apart))
    });
    let begins_frames = runs.iter().all(|(_, run)| run.header.is_none_or(|it| it >= column.skip));
    judge(&neighbours.collect::<Vec<_>>(), begins_frames)
}

/// Judges the number that comes just after the data.
pub(super) fn after(column: Column, runs: &Runs) -> Verdict {
    let neighbours = runs.iter().filter_map(|(line, run)| {
        let (data, after) = column.split(line.cells(run));
        let cell = after.first().filter(|_| !data.is_empty())?;
        Some(Neighbour::new(line, cell, data, differs(cell, cell, data)))
    });
    let neighbours: Vec<_> = neighbours.collect();
    judge(&neighbours, column.end != End::AtChange || neighbours.len() == runs.len())
}

/// Whether `cell` is written differently from the data, or the gap before `later` separates it from
/// the data.
fn differs(cell: &Cell, later: &Cell, data: &[Cell]) -> bool {
    let inner = data.get(1).map(|second| second.gap_before).unwrap_or_default();
    let is_last_of_packed = cell.notation == Notation::Bare
        && data.len() > 1
        && data.iter().all(|it| it.notation == Notation::Packed);
    later.gap_before.marks().exceeds(inner)
        || !is_last_of_packed && data.iter().all(|it| it.notation != cell.notation)
}

impl<'a> Neighbour<'a> {
    fn new(line: &Line<'a>, cell: &Cell, data: &[Cell], is_set_apart: bool) -> Self {
        let (word, data_length) = (line.word(cell), line.bytes(data).len());
        Self { word, is_bytes: cell.is_bytes(), is_set_apart, data_length }
    }

    fn value(&self, radix: u32) -> Option<usize> {
        usize::from_str_radix(self.word.trim_start_matches("0x"), radix).ok()
    }
}

fn judge(all: &[Neighbour], is_on_every_line: bool) -> Verdict {
    let mostly = |count: usize, of: usize| count > 0 && count * 4 >= of * 3;
    let most = |test: &dyn Fn(&Neighbour) -> bool| {
        mostly(all.iter().filter(|it| test(it)).count(), all.len())
    };
    let is_length = |radix| most(&|it| it.value(radix) == Some(it.data_length));
    let is_counter = |radix| {
        // Lines without data are numbered too, so a counter may rise by more than one.
        let largest_step = if all.len() > LINES_OF_A_COLUMN { 16 } else { 2 };
        let step = |pair: &[Neighbour]| pair[1].value(radix)?.checked_sub(pair[0].value(radix)?);
        let steps = all.windows(2).filter_map(step).filter(|it| (1..=largest_step).contains(it));
        mostly(steps.count(), all.len().saturating_sub(1))
    };
    let is_set_apart = most(&|it| it.is_set_apart);
    // A card may send SYNC twice.
    if all.iter().all(|it| it.value(16) == Some(SYNC.into())) {
        Verdict::Data
    } else if all.iter().any(|it| !it.is_bytes && word::is_decimal(it.word))
        || most(&|it| !it.is_bytes && it.word.len() > 1)
        || is_set_apart && all.len() > 1
        || [10, 16].into_iter().any(|radix| is_length(radix) || is_counter(radix))
    {
        Verdict::Column
    } else if is_on_every_line && all.len() >= LINES_OF_A_COLUMN
        || is_set_apart && word::is_decimal(all[0].word)
    {
        Verdict::Unexplained
    } else {
        Verdict::Data
    }
}
