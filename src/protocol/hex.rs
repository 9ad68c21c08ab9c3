//! Bytes as hexadecimal text.

use std::fmt;

use super::invalid::{InvalidArgument, quoted};

/// Shows bytes as upper-case hex without separators.
///
/// ```
/// assert_eq!(wavecard::hex::display(&[0x81, 0x0A]).to_string(), "810A");
/// ```
pub fn display(bytes: &[u8]) -> impl fmt::Display + '_ {
    Hex(bytes)
}

struct Hex<'a>(&'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

/// Reads hex in either case, with or without `0x`, spaces, colons or dashes between the bytes.
///
/// ```
/// assert_eq!(wavecard::hex::parse("0x81 0a")?, [0x81, 0x0A]);
/// # Ok::<(), wavecard::InvalidArgument>(())
/// ```
///
/// # Errors
///
/// If the text holds any other character, or half a byte.
pub fn parse(text: &str) -> Result<Vec<u8>, InvalidArgument> {
    let refuse = |why: &str| InvalidArgument::new(format!("{} is not hex: {why}", quoted(text)));
    let mut bytes = Vec::with_capacity(text.len() / 2);
    for group in groups(text) {
        let mut digits = group
            .chars()
            .map(|c| c.to_digit(16).ok_or_else(|| refuse(&format!("{c:?} is not a hex digit"))));
        loop {
            match (digits.next().transpose()?, digits.next().transpose()?) {
                (Some(high), Some(low)) => bytes.push((high << 4 | low) as u8),
                (Some(_), None) => return Err(refuse("each byte takes two digits")),
                (None, _) => break,
            }
        }
    }
    Ok(bytes)
}

/// The runs of text between separators, without their `0x`.
pub(super) fn groups(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || c == ':' || c == '-')
        .filter(|group| !group.is_empty())
        .map(|group| match group.split_at_checked(2) {
            Some(("0x" | "0X", digits)) if !digits.is_empty() => digits,
            _ => group,
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_reads_the_same() {
        for text in ["0AFF", "0aff", "0x0aff", "0x0A 0XFF", "0a:ff", "0A-FF", " 0A\tFF\n"] {
            assert_eq!(parse(text).unwrap(), [0x0A, 0xFF], "{text}");
        }
    }

    #[test]
    fn half_bytes_and_other_characters_are_refused() {
        for text in ["1", "0 1", "ABC", "0x", "0G", "é1", "+1"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
