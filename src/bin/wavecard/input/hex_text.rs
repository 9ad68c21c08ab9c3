//! Hex among the times, labels and colours with which terminals and sniffers save it.

use wavecard::hex;

use super::{Source, trim};
use crate::failure::Outcome;
use crate::output::{counted, warn};

const OUR_TRACE: &str = " TRACE port{";
const LABELS: [&str; 10] =
    ["tx", "rx", "in", "out", "host", "card", "send", "recv", "read", "write"];

pub(super) fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\u{1B}[");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        text + piece.split_once(char::is_alphabetic).map_or("", |it| it.1)
    })
}

/// The part of a line that may hold hex.
fn data_in(line: &str, is_our_trace: bool) -> &str {
    if is_our_trace {
        let bytes = line.rsplit_once(": -> ").or_else(|| line.rsplit_once(": <- "));
        return bytes.filter(|_| line.contains(OUR_TRACE)).map_or("", |(_, bytes)| bytes);
    }
    // As strace prints a read, or Python a bytes object.
    if let Some(quoted) = line.split(['"', '\'']).skip(1).find(|it| it.starts_with("\\x")) {
        return quoted;
    }
    // The length that `xxd -i` adds.
    if line.contains("_len = ") {
        return "";
    }
    // The text column of `socat -v -x`.
    let hex_column =
        line.get(..48).filter(|start| start.starts_with(' ') && line[48..].starts_with("  "));
    let is_bytes = |column: &&str| {
        column.split_whitespace().all(|it| it.len() == 2) && hex::parse(column).is_ok()
    };
    hex_column.filter(is_bytes).unwrap_or(line)
}

pub(super) fn parse(source: Source, text: &str) -> Outcome<Vec<u8>> {
    let (mut bytes, mut ignored) = (Vec::new(), Vec::new());
    let (is_our_trace, lines) = (text.contains(OUR_TRACE), text.lines().count());
    for (number, line) in (1..).zip(text.lines()) {
        let line = data_in(line, is_our_trace);
        let mut found = hex_line(line);
        let uncut = line
            .strip_suffix(|c: char| c.is_ascii_hexdigit())
            .filter(|_| number == lines && found.is_err());
        if let Some(Ok(uncut)) = uncut.map(hex_line) {
            warn(format_args!("{}: its last byte is cut in half", source.name()));
            found = Ok(uncut);
        }
        let found = found.map_err(|why| source.refuse_line(number, why))?;
        bytes.extend(found.bytes);
        ignored.extend(found.ignored_words.then_some(number));
    }
    match ignored.first() {
        Some(&line) if bytes.is_empty() => return Err(source.refuse_line(line, "this is not hex")),
        Some(line) => warn(format_args!(
            "{}: ignored words that are not hex on {}, first on line {line}",
            source.name(),
            counted(ignored.len(), "line")
        )),
        None => {}
    }
    Ok(bytes)
}

#[derive(Default)]
struct HexLine {
    bytes: Vec<u8>,
    ignored_words: bool,
}

/// A line is an optional preamble (a time, a direction, a label) and then hex.
fn hex_line(line: &str) -> Result<HexLine, wavecard::InvalidArgument> {
    let line = ["#", "//"].iter().fold(line, |line, mark| line.split(mark).next().unwrap_or(line));
    let mut line = line.replace("\\x", " ");
    // The milliseconds in a time such as 12:00:01,123.
    let is_time = |it: &[u8]| matches!(it, [b':', _, _, b',', a, b, c] if [a, b, c].iter().all(|it| it.is_ascii_digit()));
    if let Some(at) = line.as_bytes().windows(7).position(is_time) {
        line.replace_range(at + 3..at + 4, ".");
    }
    let words = line.split(|c: char| c.is_whitespace() || ",;\"'".contains(c)).map(trim);
    let mut found = HexLine::default();
    // Words after the hex are a remark, unless more hex follows them.
    let (mut mistake, mut remark) = (None, None);
    let mut words = words.filter(|word| !word.is_empty()).peekable();
    while let Some(word) = words.next() {
        let at_start = found.bytes.is_empty();
        if is_annotation(word, at_start && words.peek().is_some()) {
            continue;
        }
        let word = without_label(word);
        let digits = word.replace(['[', ']', '{', '}', '<', '>', '(', ')', '$'], " ");
        match hex::parse(digits.trim().trim_end_matches(['h', 'H'])) {
            // What stood before a label, such as a count in "Read 14 bytes:", was no data.
            _ if word.strip_suffix(':').is_some_and(|label| !label.contains(':')) => {
                (found, mistake, remark) =
                    (HexLine { ignored_words: true, ..HexLine::default() }, None, None);
            }
            Ok(bytes) => {
                found.bytes.extend(bytes);
                mistake = mistake.or(remark.take());
            }
            Err(_) if at_start && !is_damaged_hex(word) => found.ignored_words = true,
            Err(refusal)
                if word.len() > 2
                    && !word.contains(|c: char| c.is_ascii_digit())
                    && !is_damaged_hex(word) =>
            {
                remark = Some(refusal);
            }
            Err(refusal) => mistake = mistake.or(Some(refusal)),
        }
    }
    found.ignored_words |= remark.is_some();
    match mistake {
        // Hex among other words, as in a title with a year in it.
        Some(_) if found.ignored_words && found.bytes.len() < 7 => {
            Ok(HexLine { bytes: Vec::new(), ignored_words: true })
        }
        Some(refusal) => Err(refusal),
        None => Ok(found),
    }
}

fn is_damaged_hex(word: &str) -> bool {
    let digits = word.chars().filter(char::is_ascii_hexdigit).count();
    word.len() >= 8 && digits + 2 >= word.len()
        || digits == word.len() && word.contains(|c: char| c.is_ascii_digit())
}

/// Directions, times, dates, and the `length=7` and `{145/1/1}` of sniffers.
fn is_annotation(word: &str, may_be_a_time: bool) -> bool {
    let bare = word.trim_matches(|c: char| !c.is_alphanumeric());
    let groups = |separator| bare.split(separator).map(str::len).collect::<Vec<_>>();
    let numeric = bare.chars().all(|c| c.is_ascii_digit() || ".:/-+TZ".contains(c));
    let is_time = numeric
        && (bare.contains(['.', '/', 'T', '+'])
            || may_be_a_time
                && (matches!(groups(':')[..], [1 | 2, 2, 2]) || groups('-') == [4, 2, 2]));
    bare.is_empty()
        || word.contains('=')
        || is_time
        || LABELS.iter().any(|label| bare.eq_ignore_ascii_case(label))
}

/// `TX:FF02...`, written without a space.
fn without_label(word: &str) -> &str {
    match word.split_once([':', '>', '<']) {
        Some((label, rest)) if LABELS.iter().any(|known| label.eq_ignore_ascii_case(known)) => rest,
        _ => word,
    }
}
