//! Radio addresses, and the ways in which people write them.

use std::{fmt, str::FromStr};

use super::hex;
use super::invalid::{InvalidArgument, quoted};

/// The six-byte radio address of a module or a card.
///
/// It parses from twelve hex digits (spelt as [`hex::parse`] allows) or from the decimal serial
/// number on the label, with or without its check digits. Those are not verified, because their
/// algorithm is unpublished.
///
/// ```
/// use wavecard::Address;
///
/// let meter: Address = "16662-06-06291457".parse()?;
/// assert_eq!(meter, "41:16:06:60:00:01".parse()?);
/// assert_eq!(meter.to_string(), "411606600001");
/// # Ok::<(), wavecard::InvalidArgument>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address([u8; Self::LEN]);

impl Address {
    pub(crate) const LEN: usize = 6;

    /// The address with these bytes, in wire order.
    pub const fn new(bytes: [u8; 6]) -> Self {
        Self(bytes)
    }

    /// The bytes, in wire order.
    pub const fn to_bytes(self) -> [u8; 6] {
        self.0
    }
}

impl From<[u8; 6]> for Address {
    fn from(bytes: [u8; 6]) -> Self {
        Self(bytes)
    }
}

impl From<Address> for [u8; 6] {
    fn from(address: Address) -> Self {
        address.0
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::display(&self.0).to_string())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Address({self})")
    }
}

impl FromStr for Address {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        parse(text.trim()).map_err(|why| {
            InvalidArgument::new(format!("{} is not a radio address: {why}", quoted(text)))
        })
    }
}

fn parse(text: &str) -> Result<Address, String> {
    if let Some(groups) = label_groups(text) {
        return from_label(groups);
    }
    let digits = || hex::groups(text).flat_map(str::chars);
    if let Some(other) = digits().find(|c| !c.is_ascii_hexdigit()) {
        return Err(format!("{other:?} is not a hex digit"));
    }
    match digits().count() {
        12 => hex::parse(text)
            .ok()
            .and_then(|bytes| bytes.try_into().ok())
            .map(Address)
            .ok_or_else(|| "a separator splits a byte".to_owned()),
        count => Err(format!(
            "it has {count} digits; give 12 hex digits, or the label as in 16662-06-06291457"
        )),
    }
}

/// Splits a label into its groups of 5, 2 and 8 digits.
///
/// The dashes (or spaces) are required: a bare number that has lost a leading zero on its way would
/// split into another module's address. A bare number is accepted only if it still starts with a
/// zero.
fn label_groups(text: &str) -> Option<[&str; 3]> {
    const MAX_CHECK_DIGITS: usize = 5;
    if !text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'-' | b' ')) {
        return None;
    }
    let (product, year, rest) = match text.splitn(3, ['-', ' ']).collect::<Vec<_>>()[..] {
        [product, year, rest] if product.len() == 5 && year.len() == 2 => (product, year, rest),
        [bare] if bare.starts_with('0') => (bare.get(..5)?, bare.get(5..7)?, bare.get(7..)?),
        _ => return None,
    };
    let (serial, check) = rest.split_at_checked(8)?;
    let check = check.strip_prefix(['-', ' ']).unwrap_or(check);
    let all_digits = serial.bytes().chain(check.bytes()).all(|byte| byte.is_ascii_digit());
    (all_digits && check.len() <= MAX_CHECK_DIGITS).then_some([product, year, serial])
}

fn from_label([product, year, serial]: [&str; 3]) -> Result<Address, String> {
    let number = |group: &str, max: u32| match group.parse::<u32>() {
        Ok(value) if value <= max => Ok(value.to_be_bytes()),
        _ => Err(format!("the label's group {group} is above {max}")),
    };
    let [_, _, a, b] = number(product, 0xFFFF)?;
    let [_, _, _, c] = number(year, 0xFF)?;
    let [_, d, e, f] = number(serial, 0xFF_FFFF)?;
    Ok(Address([a, b, c, d, e, f]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        text.parse::<Address>().unwrap_err().to_string()
    }

    #[test]
    fn hex_and_label_spellings_agree() {
        for text in [
            "411606600001",
            "0x411606600001",
            "41-16-06-60-00-01",
            "4116 06 600001",
            " 16662-06-06291457 ",
            "16662-06-0629145742",
            "16662-06-06291457-42",
            "16662 06 06291457",
        ] {
            assert_eq!(text.parse(), Ok(Address([0x41, 0x16, 6, 0x60, 0, 1])), "{text}");
        }
        assert_eq!("013020603164740".parse(), Ok(Address([5, 0x16, 6, 0x30, 0x4A, 0x44])));
    }

    #[test]
    fn damaged_addresses_are_refused_with_their_cause() {
        assert!(refusal("11905300081").contains("11 digits"));
        assert!(refusal("5.16E+51").contains("'.' is not a hex digit"));
        assert!(refusal("278-04-3164740").contains("splits a byte"));
        assert!(refusal("65536-06-06291457").contains("above 65535"));
        assert!(refusal("16662-06-16777216").contains("above 16777215"));
        assert!(refusal("130206031647401").contains("15 digits"));
        assert!(refusal("").contains("0 digits"));
    }
}
