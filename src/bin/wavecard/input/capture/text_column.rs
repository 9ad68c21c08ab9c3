//! The column that repeats a line's bytes as text, and may itself look like hex.

use super::gap::Gap;

/// The end of a line that shows the preceding bytes as ASCII.
#[derive(Debug, Clone, Copy)]
pub(super) struct TextColumn {
    /// The run that holds those bytes, and how many of its numbers come before the text.
    pub(super) run: usize,
    pub(super) cells_before: usize,
    /// The text is too long to match by chance, and cannot be hex.
    pub(super) is_certain: bool,
    /// The text is neither a byte nor a decimal number, so a few such lines show that the file has
    /// a text column.
    pub(super) is_likely: bool,
}

impl TextColumn {
    /// Whether `text` shows the end of `data`. Programs differ in how they show other bytes, so
    /// only letters and digits are compared.
    pub(super) fn spells(text: &str, data: &[u8]) -> bool {
        let letters = |bytes| <[u8]>::iter(bytes).rev().filter(|c| c.is_ascii_alphanumeric());
        let mut data = letters(data);
        !text.is_empty() && letters(text.as_bytes()).all(|c| data.next() == Some(c))
    }

    pub(super) fn new(run: usize, cells_before: usize, text: &str) -> Self {
        let is_foreign = |c: char| !c.is_ascii_hexdigit() && Gap::of(c).is_none();
        let is_byte = text.len() == 2 && !text.contains(is_foreign);
        Self {
            run,
            cells_before,
            is_certain: text.len() > 3 && text.contains(is_foreign),
            is_likely: !is_byte && text.contains(char::is_alphabetic),
        }
    }
}
