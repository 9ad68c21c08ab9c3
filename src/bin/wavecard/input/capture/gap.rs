//! The separators between two words of a log.

/// The kinds of separator between two words, as a set. A single space is the empty set.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub(super) struct Gap(u8);

impl Gap {
    const WIDE: u8 = 1;
    /// The number is the value of a name, as in `pid=42`.
    pub(super) const ASSIGNMENT: Self = Self(2);
    const PUNCTUATION: Self = Self(4);
    const BRACKET: Self = Self(128);

    /// Returns `None` unless `c` is a separator.
    pub(super) fn of(c: char) -> Option<Self> {
        Some(match c {
            '0'..='9' | 'A'..='Z' | 'a'..='z' => return None,
            '=' => Self::ASSIGNMENT,
            '|' | '<' | '>' => Self::PUNCTUATION,
            '\t' => Self(8),
            ',' => Self(16),
            ';' => Self(32),
            '"' | '\'' => Self(64),
            '(' | ')' | '[' | ']' | '{' | '}' => Self::BRACKET,
            '\u{FEFF}' | '\u{200B}'..='\u{200F}' => Self(0),
            _ if c.is_whitespace() => Self(0),
            _ => return None,
        })
    }

    pub(super) fn of_text(text: &str) -> Self {
        let wide = Self(if text.contains("  ") { Self::WIDE } else { 0 });
        text.chars().fold(wide, |gap, c| gap.with(Self::of(c).unwrap_or(Self::PUNCTUATION)))
    }

    fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether it has a separator that `other` lacks.
    pub(super) fn exceeds(self, other: Self) -> bool {
        self.0 & !other.0 != 0
    }

    /// The same separators without the `WIDE` flag, since dumps also put a double space in the
    /// middle of their data.
    pub(super) fn marks(self) -> Self {
        Self(self.0 & !Self::WIDE)
    }

    pub(super) fn adds_bracket(self, other: Self) -> bool {
        !Self::BRACKET.exceeds(self) && Self::BRACKET.exceeds(other)
    }

    pub(super) fn is_assignment(self) -> bool {
        !Self::ASSIGNMENT.exceeds(self)
    }
}
