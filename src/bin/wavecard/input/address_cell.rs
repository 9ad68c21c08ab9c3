//! Addresses in cells, and the damage that spreadsheets do to them.

use wavecard::{Address, Route};

use super::trim;
use crate::spreadsheet::unescape;

const ADVICE: &str = "retype it in a column formatted as text, or with 0x before it";

pub(super) fn parse(cell: &str) -> Result<Address, String> {
    let text = trim(unescape(trim(cell)).trim_matches('\''));
    text.parse().map_err(|refusal| match damage(text) {
        Some(cause) => format!("{text:?} is not a radio address: {cause}; {ADVICE}"),
        None if is_failed_formula(text) => {
            format!("{text:?} is not a radio address: a spreadsheet's formula has failed")
        }
        None => format!("{refusal}"),
    })
}

/// Repeaters, first hop first, separated by `>` or by spaces.
pub(super) fn parse_route(cell: &str) -> Result<Route, String> {
    let mut repeaters = Vec::new();
    let cell = unescape(cell).replace("->", ">");
    for piece in cell.split(['>', ',', ';']).map(trim).filter(|piece| !piece.is_empty()) {
        // One address may itself be written with spaces.
        match parse(piece) {
            Ok(repeater) => repeaters.push(repeater),
            Err(_) => {
                for word in piece.split_whitespace() {
                    repeaters.push(parse(word)?);
                }
            }
        }
    }
    Route::new(repeaters).map_err(|refusal| refusal.to_string())
}

/// Whether `cell` is an address, even one damaged by a typo or a spreadsheet. No title or heading
/// matches this.
pub(super) fn resembles_an_address(cell: &str) -> bool {
    let digits = cell.bytes().filter(u8::is_ascii_digit).count();
    let is_one_word =
        (10..=14).contains(&cell.len()) && cell.bytes().all(|it| it.is_ascii_alphanumeric());
    parse(cell).is_ok()
        || is_one_word
            && cell.bytes().filter(|it| !it.is_ascii_hexdigit()).count() <= 2
            && digits >= 6
        || is_failed_formula(cell)
        || damage(cell).is_some() && (digits > 8 || cell.contains(['E', 'e']))
}

/// Whether `cell` is `#N/A`, `#REF!`, `#NAME?` or a translation of one. These must not be mistaken
/// for comments.
pub(super) fn is_failed_formula(cell: &str) -> bool {
    let Some(name) = cell.strip_prefix('#') else { return false };
    let is_upper_case = name.chars().all(|c| c.is_uppercase() || "/0_¡¿!?".contains(c));
    is_upper_case && name.len() > 3 && name.ends_with(['!', '?'])
        || ["N/A", "NV", "N/B", "N/D"].contains(&name)
}

fn damage(text: &str) -> Option<&'static str> {
    let is_number = |text: &str| {
        text.len() <= 30
            && text.starts_with(|c: char| c.is_ascii_digit())
            && text.chars().all(|c| c.is_ascii_digit() || matches!(c, '.' | ','))
    };
    match text.split_once(['E', 'e']) {
        Some((mantissa, exponent)) => {
            let marked = exponent.starts_with(['+', '-']) || mantissa.contains(['.', ',']);
            (marked && is_number(mantissa) && is_number(exponent.trim_start_matches(['+', '-'])))
                .then_some("a spreadsheet has turned it into a number in scientific notation")
        }
        None if !is_number(text) => None,
        None if text.contains(['.', ',']) || text.len() > 12 => {
            Some("it is not 12 hex digits, so a spreadsheet has probably turned it into a number")
        }
        None => Some(
            "it has fewer than 12 digits, so a spreadsheet has probably dropped a leading zero",
        ),
    }
}
