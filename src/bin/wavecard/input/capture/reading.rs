//! Collecting the bytes of a log, and warning about ambiguous hex that was left out.

use std::collections::HashSet;
use std::ops::Range;

use wavecard::hex;

use super::column::{Data, Layout};
use super::line::{Cell, Line, Place, Run};
use super::word::{self, Notation};
use super::{detect, evidence, sample};
use crate::format::counted;

/// This many bytes in a row are more likely to be data than ordinary decimal numbers.
const MANY_BYTES: usize = 3;

pub(super) struct Reading {
    pub(super) bytes: Vec<u8>,
    pub(super) warnings: Vec<Remark>,
}

pub(super) struct Remark {
    pub(super) line: usize,
    pub(super) why: String,
}

/// Ambiguous bytes. They are kept only if a valid frame contains them, or contains other ambiguous
/// bytes with the same `signature`.
struct Doubtful {
    line: usize,
    bytes: Range<usize>,
    signature: (Place, Notation, bool),
}

#[derive(Default)]
struct Reader {
    bytes: Vec<u8>,
    doubtful: Vec<Doubtful>,
    left_out: Vec<usize>,
    warnings: Vec<Remark>,
}

pub(super) fn read(text: &str) -> Result<Reading, Remark> {
    let style = sample::style(text);
    let layout = detect::layout(&sample::lines(text, style));
    let (mut reader, mut first_with_words) = (Reader::default(), None);
    let mut lines = (1..).zip(text.trim_end().lines()).peekable();
    while let Some((number, text)) = lines.next() {
        let line = Line::new(text, style);
        let taken = reader.take(&layout, &line, number, lines.peek().is_none());
        taken.map_err(|why| Remark { line: number, why })?;
        let has_words = || {
            let mut words = text.split_whitespace().take_while(|it| !word::begins_comment(it));
            words.any(|it| it.contains(char::is_alphanumeric))
        };
        first_with_words = first_with_words.or_else(|| has_words().then_some(number));
    }
    reader.drop_unconfirmed();
    reader.finish(first_with_words)
}

impl Reader {
    fn take(&mut self, layout: &Layout, line: &Line, at: usize, last: bool) -> Result<(), String> {
        let (mut taken, mut is_unsure) = (Vec::new(), false);
        for data in layout.data(line) {
            taken.push(data.run.cells.start);
            is_unsure |= layout.unexplained.contains(&data.run.place)
                && data.certain.len() < data.run.cells.len();
            is_unsure |= data.run.header.is_some() && !data.has_header;
            is_unsure |= !self.append(line, &data, at, last)?;
        }
        for run in line.runs.iter().filter(|run| taken.binary_search(&run.cells.start).is_err()) {
            let follows_data = taken.first().is_some_and(|&start| start < run.cells.start);
            if follows_data && is_mistyped(run.label) {
                return Err(refusal(run.label));
            }
            is_unsure |= run.header.is_some()
                || (taken.is_empty() || follows_data) && resembles_data(line, run, follows_data);
        }
        // Hex in an unknown notation, or with a typo, forms no run. Look for a frame's header in
        // the plain text, so that such a line still gets a warning.
        let mut digits = line.text.bytes().filter(u8::is_ascii_alphanumeric);
        let mut window = [0; 4];
        is_unsure |= line.runs.iter().all(|run| run.header.is_none())
            && taken.is_empty()
            && !line.text.split_whitespace().any(word::begins_comment)
            && digits.any(|digit| {
                window = [window[1], window[2], window[3], digit];
                window.eq_ignore_ascii_case(b"FF02")
            });
        self.left_out.extend(is_unsure.then_some(at));
        Ok(())
    }

    /// Appends the line's data. Returns `false` if some of it was left out.
    fn append(&mut self, line: &Line, data: &Data, at: usize, last: bool) -> Result<bool, String> {
        let faulty = data.certain.iter().position(|cell| !cell.is_bytes());
        if let Some(index) = faulty {
            let (word, bytes) = (line.word(&data.certain[index]), line.bytes(data.certain));
            let ends_file = last && line.text.ends_with(word) && index + 1 == data.certain.len();
            if !ends_file || !word::is_hex(word) || word.len() > 1 && word::is_decimal(word) {
                let is_data =
                    bytes.len() >= MANY_BYTES || data.has_header || word::is_long_hex(word);
                return if is_data { Err(refusal(word)) } else { Ok(false) };
            }
            self.bytes.extend_from_slice(bytes);
            word::append(&word[..word.len() - 1], &mut self.bytes);
            self.warnings.push(Remark { line: at, why: "its last byte is cut in half".into() });
            return Ok(true);
        }
        let is_unfinished = line.bytes(data.certain).last().is_some_and(|&it| it != evidence::ETX);
        if is_unfinished && is_mistyped(data.run.next_word) {
            return Err(refusal(data.run.next_word));
        }
        self.bytes.extend_from_slice(line.bytes(data.certain));
        if let Some(cell) =
            data.doubtful.first().filter(|_| data.doubtful.iter().all(Cell::is_bytes))
        {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(line.bytes(data.doubtful));
            let signature = (data.run.place, cell.notation, data.run.next_word.is_empty());
            self.doubtful.push(Doubtful { line: at, bytes: start..self.bytes.len(), signature });
        }
        Ok(true)
    }

    fn drop_unconfirmed(&mut self) {
        if self.doubtful.is_empty() {
            return;
        }
        let mut frames = evidence::good_frames(&self.bytes).peekable();
        let mut confirmed = HashSet::new();
        for Doubtful { bytes, signature, .. } in &self.doubtful {
            while frames.next_if(|frame| frame.end <= bytes.start).is_some() {}
            if frames.peek().is_some_and(|it| it.start <= bytes.start && bytes.end <= it.end) {
                confirmed.insert(signature);
            }
        }
        drop(frames);
        let (mut kept, mut from) = (Vec::new(), 0);
        for doubtful in self.doubtful.iter().filter(|it| !confirmed.contains(&it.signature)) {
            kept.extend_from_slice(&self.bytes[from..doubtful.bytes.start]);
            from = doubtful.bytes.end;
            self.left_out.push(doubtful.line);
        }
        kept.extend_from_slice(&self.bytes[from..]);
        self.bytes = kept;
    }

    fn finish(mut self, first_with_words: Option<usize>) -> Result<Reading, Remark> {
        self.left_out.sort_unstable();
        self.left_out.dedup();
        let unsure = "cannot tell whether some of its hex is data";
        match (self.left_out.first(), first_with_words) {
            (Some(&line), _) if self.bytes.is_empty() => {
                return Err(Remark { line, why: format!("{unsure}; keep only the data's column") });
            }
            (None, Some(line)) if self.bytes.is_empty() => {
                return Err(Remark { line, why: "this is not hex".into() });
            }
            (Some(&line), _) => {
                let lines = counted(self.left_out.len(), "line");
                let why = format!("{unsure}, so that is left out ({lines} in all)");
                self.warnings.push(Remark { line, why });
            }
            (None, _) => {}
        }
        Ok(Reading { bytes: self.bytes, warnings: self.warnings })
    }
}

fn resembles_data(line: &Line, run: &Run, follows_data: bool) -> bool {
    let is_single = |cell: &&Cell| line.bytes(std::slice::from_ref(cell)).len() == 1;
    let cells = line.cells(run);
    let is_hex = |cell: &Cell| {
        let word = line.word(cell);
        cell.is_bytes() && !word::is_decimal(word) && !word::is_like_a_word(word)
    };
    let singles = cells.iter().filter(is_single).count();
    let is_lone_byte = |cell: &Cell| {
        run.next_word.is_empty()
            && !cell.gap_before.is_assignment()
            && (is_hex(cell) || line.word(cell) == "00")
    };
    singles > MANY_BYTES
        || line.bytes(cells).len() > 1 && cells.iter().any(is_hex)
        || !follows_data && matches!(cells, [cell] if is_lone_byte(cell))
}

/// Whether `word` looks like a mistyped byte, such as `0Z`, `O6` or `??`.
fn is_mistyped(word: &str) -> bool {
    let digits = word.strip_prefix("0x").unwrap_or(word).as_bytes();
    word == "??"
        || digits.len() == 2
            && digits.iter().all(u8::is_ascii_alphanumeric)
            && digits.iter().any(u8::is_ascii_digit)
            && !digits.iter().all(u8::is_ascii_digit)
}

fn refusal(word: &str) -> String {
    hex::parse(word).map_or_else(|why| why.to_string(), |_| "this is not hex".into())
}
