//! The text that a bridge sends instead of frames, such as "Port already in use".

const MAX_BYTES: usize = 160;
/// The shortest run of printable bytes that counts as text. A wrong baud rate seldom gives as many.
const SHORTEST_TEXT: usize = 8;

/// The first bytes that have come since the last good frame.
#[derive(Debug, Default)]
pub(super) struct PeerText(Vec<u8>);

impl PeerText {
    pub(super) fn extend(&mut self, bytes: &[u8]) {
        self.0.extend(bytes.iter().take(MAX_BYTES + 1 - self.0.len()));
    }

    /// Starts again after a frame, with the bytes that follow it.
    pub(super) fn restart(&mut self, rest: &[u8]) {
        self.0.clear();
        self.extend(rest);
    }

    /// Returns the text in quotes, with control characters escaped, or `None` if the bytes are not
    /// text.
    pub(super) fn quoted(&self) -> Option<String> {
        let is_text = |bytes: &[u8]| bytes.iter().all(|byte| matches!(byte, b' '..=b'~'));
        let kept = &self.0[..self.0.len().min(MAX_BYTES)];
        let text = kept[kept.windows(SHORTEST_TEXT).position(is_text)?..].trim_ascii();
        let more = if self.0.len() > MAX_BYTES { "..." } else { "" };
        Some(format!("\"{}{more}\"", text.escape_ascii()))
    }
}
