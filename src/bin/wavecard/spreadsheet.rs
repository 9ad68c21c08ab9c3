//! Escaping CSV cells so that a spreadsheet does not convert them, and reading them back.

use wavecard::Address;

use crate::format::hex;

const MONTHS: &str = "january february march april may june july august september \
                                     october november december";

/// Writes hex with a `0x` prefix. A spreadsheet may take bare hex for a number, and drop its
/// leading zero or read `E` as an exponent.
pub(crate) fn bytes(bytes: &[u8]) -> String {
    if bytes.is_empty() { String::new() } else { format!("0x{}", hex(bytes)) }
}

pub(crate) fn addresses(addresses: &[Address]) -> String {
    addresses.iter().map(|address| bytes(&address.to_bytes())).collect::<Vec<_>>().join(" ")
}

/// Puts an apostrophe before text that would become a formula, a number or a date.
pub(crate) fn text(text: &str) -> String {
    if needs_escape(text) { format!("'{text}") } else { text.to_owned() }
}

/// Undoes [`text`], and the `="..."` with which other programs keep a cell as text.
pub(crate) fn unescape(cell: &str) -> &str {
    let formula = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let escaped = || cell.strip_prefix('\'').filter(|rest| needs_escape(rest));
    formula.filter(|inner| !inner.contains('"')).or_else(escaped).unwrap_or(cell)
}

fn needs_escape(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let mut words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    text.starts_with(['=', '+', '-', '@', '\t', '\r', '\n'])
        || ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word))
        || text.contains(|c: char| c.is_ascii_digit()) && words.all(belongs_to_a_number)
}

fn belongs_to_a_number(word: &str) -> bool {
    let word = word.to_lowercase();
    matches!(word.as_str(), "e" | "am" | "pm")
        || word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(&word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_spreadsheet_would_convert_is_guarded_and_reads_back() {
        for name in ["=1+1", "@cmd", "-3", "007", "1-2", "3 Mar", "12E4", "TRUE", "'=x"] {
            assert_eq!(text(name), format!("'{name}"));
            assert_eq!(unescape(&text(name)), name);
        }
    }

    #[test]
    fn ordinary_names_are_left_alone() {
        for name in ["12 Main Street", "'t Hoekje", "Pump 3", "May", ""] {
            assert_eq!((text(name).as_str(), unescape(name)), (name, name));
        }
    }
}
