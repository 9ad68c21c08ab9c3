//! Single words of a log: where they end, and which are numbers.

use wavecard::hex;

use super::gap::Gap;

const DIRECTIONS: [&str; 17] = [
    "tx", "rx", "in", "out", "host", "card", "send", "sent", "sending", "recv", "receive",
    "received", "read", "write", "wrote", "txd", "rxd",
];
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!"];
const UNITS: [&str; 4] = ["byte", "bytes", "ms", "us"];

/// How a number is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Notation {
    /// `FF`.
    Bare,
    /// `FF0204`.
    Packed,
    /// `FF:02` or `FF-02`.
    Joined,
    /// `0xFF`, `\xFF`, `$FF` or `FFh`.
    Marked,
    /// `b'\xff\x02'`.
    Literal,
}

/// Appends the bytes of a word that is a number. One such as `123` is a number without bytes.
pub(super) fn number(word: &str, ends_line: bool, bytes: &mut Vec<u8>) -> Option<Notation> {
    if is_hex(word) {
        if word.len().is_multiple_of(2) {
            append(word, bytes);
        }
        return Some(if word.len() > 2 { Notation::Packed } else { Notation::Bare });
    }
    let mark = ["0x", "0X", "\\x", "$"].into_iter().find(|&mark| word.starts_with(mark));
    let is_bytes =
        |digits: &str| is_hex(digits) && (digits.len() == 1 || digits.len().is_multiple_of(2));
    if let Some(groups) = mark.map(|mark| word.split(mark).skip(1))
        && groups.clone().all(is_bytes)
    {
        groups.for_each(|digits| append(digits, bytes));
        return Some(Notation::Marked);
    }
    let suffixed = word.strip_suffix(['h', 'H']).filter(|it| it.len() > 1 && is_bytes(it));
    if let Some(digits) = suffixed.filter(|it| it.len() == 2 || !is_like_a_word(it)) {
        append(digits, bytes);
        return Some(Notation::Marked);
    }
    if is_joined(word, ends_line) {
        bytes.extend(hex::parse(word).ok()?);
        return Some(Notation::Joined);
    }
    // Long hex with a typo still counts as a number, so that it causes an error instead of being
    // skipped.
    let others = word.bytes().filter(|c| !c.is_ascii_hexdigit()).count();
    (word.len() >= 8 && others <= 2 && word.bytes().all(|c| c.is_ascii_alphanumeric()))
        .then_some(Notation::Packed)
}

/// Whether `word` is bytes joined by `:` or `-`. Times and dates look the same, but are short and
/// come before the data.
fn is_joined(word: &str, ends_line: bool) -> bool {
    let groups = word.trim_end_matches([':', '-']).split([':', '-']);
    if !word.bytes().all(|c| c.is_ascii_hexdigit() || b":-x".contains(&c)) {
        return false;
    }
    match groups.clone().count() {
        1 => false,
        _ if word.bytes().any(|c| c.is_ascii_alphabetic()) => true,
        count => groups.clone().all(|it| it.len() == 2) && (count > 3 || ends_line),
    }
}

pub(super) fn append(digits: &str, bytes: &mut Vec<u8>) {
    let value = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
    let byte = |pair: &[u8]| pair.iter().fold(0, |byte, &digit| byte << 4 | value(digit));
    bytes.extend(digits.as_bytes().chunks(2).map(byte));
}

pub(super) fn is_hex(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|c| c.is_ascii_hexdigit())
}

pub(super) fn is_decimal(word: &str) -> bool {
    word.bytes().all(|c| c.is_ascii_digit() || b":-".contains(&c))
}

/// Whether `word` is too long for an ordinary word and is not a decimal number. It is then meant as
/// data, even if it is mistyped or truncated.
pub(super) fn is_long_hex(word: &str) -> bool {
    word.len() >= 8 && !is_decimal(word.trim_end_matches(['m', 'u', 'n', 's']))
}

/// Whether hex digits may be an ordinary word, such as "face" or "bad".
pub(super) fn is_like_a_word(word: &str) -> bool {
    word.bytes().all(|c| c.is_ascii_alphabetic())
        && word.bytes().any(|c| c.is_ascii_lowercase() && c != b'f')
}

pub(super) fn is_direction(word: &str) -> bool {
    let bare = word.trim_matches(|c: char| !c.is_alphanumeric());
    DIRECTIONS.iter().any(|direction| bare.eq_ignore_ascii_case(direction))
}

/// Whether `word` is a time, a date, an offset, or a length with its colon.
pub(super) fn is_figure(word: &str) -> bool {
    word.bytes().any(|c| c.is_ascii_digit())
        && word.bytes().all(|c| c.is_ascii_hexdigit() || b".:/-+#TZ".contains(&c))
}

/// Whether the number before `rest` is a quantity, as in "14 bytes".
pub(super) fn begins_with_unit(rest: &str) -> bool {
    let next =
        rest.strip_prefix(' ').and_then(|it| it.split(|c: char| !c.is_alphanumeric()).next());
    next.is_some_and(|next| UNITS.iter().any(|unit| next.eq_ignore_ascii_case(unit)))
}

/// Whether `text` starts a comment. `#12` is a sequence number and `#REF!` is a spreadsheet error,
/// so they do not.
pub(super) fn begins_comment(text: &str) -> bool {
    match text.as_bytes() {
        [b'#', b'0'..=b'9', ..] => false,
        [b'#', ..] => !SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error)),
        [b'/', b'/', ..] => true,
        _ => false,
    }
}

/// The length of the word that begins `text`. A label may touch its data, as in `TX:FF02`, and a
/// comment may touch the data before it.
pub(super) fn length(text: &str) -> usize {
    let (mut is_hex, mut is_figure) = (true, true);
    for (at, c) in text.char_indices() {
        if Gap::of(c).is_some() || at > 0 && is_hex && begins_comment(&text[at..]) {
            return at;
        }
        if c == ':' && !is_hex {
            let after = &text.as_bytes()[at + 1..];
            let has_fraction = || text[..at].rsplit(':').next().is_some_and(|it| it.contains('.'));
            let is_zone = || text[..at].bytes().rev().nth(2).is_some_and(|c| b"+-".contains(&c));
            if !is_figure || !after.is_empty() && has_fraction() && !is_zone() {
                return at + 1;
            }
        }
        is_hex &= c.is_ascii_hexdigit() || matches!(c, ':' | '-' | 'x') && at > 0;
        is_figure &= c.is_ascii_hexdigit() || at > 0 && ".:/-+TZ".contains(c);
    }
    text.len()
}
