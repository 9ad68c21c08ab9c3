//! The error for arguments that are rejected before anything is sent to the card.

/// A value that was refused before anything was transmitted.
///
/// The message names the cause and, where there is one, the limit.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct InvalidArgument {
    message: String,
}

impl InvalidArgument {
    /// Creates an error with this message, for code that builds on the client.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }
}

/// Quotes untrusted text for an error message. It is truncated, and control characters are escaped.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let start: String = text.chars().take(SHOWN).collect();
    let ellipsis = if start.len() < text.len() { "..." } else { "" };
    format!("\"{}{ellipsis}\"", start.escape_debug())
}
