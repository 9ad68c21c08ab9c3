//! Choosing a sample of limited size that includes every line layout of a file.

use std::collections::HashMap;

use super::evidence::SYNC;
use super::line::{Line, Place, Style};

/// Longer lines are data and little else, and would use up the sample.
const MAX_LINE: usize = 8 << 10;
/// Style detection stops after this many lines that may begin a frame.
const LINES_FOR_STYLE: usize = 500;
const LINES_OF_A_TEXT_COLUMN: usize = 3;
const MAX_LINES: usize = 1000;
const MAX_TEXT: usize = 64 << 10;
const LINES_OF_A_PLACE: usize = 30;
const FRAMES_OF_A_PLACE: usize = 12;
/// A frame may take a line for each byte, with other lines between them.
const LINES_OF_A_FRAME: usize = 60;

fn short_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| line.len() <= MAX_LINE && !line.is_empty())
}

pub(super) fn style(text: &str) -> Style {
    let (mut with_text, mut padded, mut unpadded) = (0, false, false);
    let (mut starts, mut above) = (0, None);
    // The start of a long line is enough.
    for text in text.lines().map(|line| line.get(..MAX_LINE).unwrap_or(line)) {
        let line = Line::new(text, Style::default());
        let cells = line.runs.iter().flat_map(|run| line.cells(run));
        let words: Vec<_> = cells.map(|cell| line.word(cell)).collect();
        let sync = words.iter().position(|word| word.eq_ignore_ascii_case("ff"));
        // STX follows SYNC on its line, or stands below it if each byte has a row.
        let next = [sync.map(|at| at + 1), above].map(|at| words.get(at?).copied());
        padded |= next.contains(&Some("02"));
        unpadded |= next.contains(&Some("2"));
        with_text += match line.text_column {
            Some(found) if found.is_certain => LINES_OF_A_TEXT_COLUMN,
            found => usize::from(found.is_some_and(|it| it.is_likely)),
        };
        starts += usize::from(sync.is_some() || line.runs.iter().any(|run| run.header.is_some()));
        above = sync;
        if starts > LINES_FOR_STYLE {
            break;
        }
    }
    Style { is_unpadded: unpadded && !padded, has_text_column: with_text >= LINES_OF_A_TEXT_COLUMN }
}

/// Returns, in file order, the first lines that have each place, and the lines that follow its
/// first SYNC bytes.
pub(super) fn lines(text: &str, style: Style) -> Vec<Line<'_>> {
    let mut seen: HashMap<Place, (usize, usize)> = HashMap::new();
    // Lines near frames have their own size limit, so that unrelated log messages cannot crowd them
    // out.
    let mut allowances = [(MAX_LINES, MAX_TEXT); 2];
    let (mut sample, mut following) = (Vec::new(), 0_usize);
    for line in short_lines(text).map(|text| Line::new(text, style)) {
        let mut is_new = false;
        for run in &line.runs {
            let has_sync = line.bytes(line.cells(run)).contains(&SYNC);
            if seen.len() > MAX_TEXT || !has_sync && allowances[0].0 == 0 {
                continue;
            }
            let (lines, frames) = seen.entry(run.place).or_default();
            (*lines, *frames) = (*lines + 1, *frames + usize::from(has_sync));
            is_new |= *lines <= LINES_OF_A_PLACE;
            if has_sync && *frames <= FRAMES_OF_A_PLACE {
                following = LINES_OF_A_FRAME;
            }
        }
        let (lines, text) = &mut allowances[usize::from(following > 0)];
        if !line.runs.is_empty() && (is_new || following > 0) && *lines > 0 {
            *text = text.saturating_sub(line.text.len());
            *lines = if *text == 0 { 0 } else { *lines - 1 };
            following = following.saturating_sub(1);
            sample.push(line);
        }
        if allowances[1].0 == 0 {
            break;
        }
    }
    sample
}
