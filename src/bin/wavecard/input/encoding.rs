//! Detecting a text file's encoding, and decoding it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const END_OF_FILE_MARK: char = '\u{1A}';

pub(super) struct Decoded {
    pub(super) text: String,
    /// Whether some of the text was neither UTF-8 nor UTF-16, and was read as Windows-1252.
    pub(super) is_guessed: bool,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded, &'static str> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("it is a workbook or an archive, not text; save it as CSV");
    }
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("it is in UTF-32; save it as UTF-8");
    }
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (guess_without_bom(bytes), 0));
    let bytes = &bytes[mark..];
    let (text, is_guessed) = if encoding != UTF_8 {
        (encoding.decode_without_bom_handling(bytes).0, false)
    } else if let Ok(text) = std::str::from_utf8(bytes) {
        (Cow::Borrowed(text), false)
    } else {
        // Decode line by line, since programs with different encodings may have written to the
        // file.
        let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte));
        (Cow::Owned(lines.map(legacy_line).collect()), true)
    };
    let text = text.trim_end_matches([END_OF_FILE_MARK, '\0']);
    if text.contains('\0') || text.is_empty() && bytes.contains(&0) {
        return Err("it holds NUL bytes, so it is not a text file");
    }
    let text = match text.contains('\r') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    };
    Ok(Decoded { text, is_guessed })
}

/// Guesses the encoding of a file without a byte order mark. Mostly Latin text in UTF-16 has a zero
/// in every other byte.
fn guess_without_bom(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(512)];
    let zeros = |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0) * 4 > sample.len(), zeros(1) * 4 > sample.len()) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ => UTF_8,
    }
}

/// Decodes a line as Windows-1252, unless it is UTF-8 apart from a stray byte.
fn legacy_line(line: &[u8]) -> String {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let chunks = || line.utf8_chunks();
    let accents =
        chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii()).count();
    if accents > chunks().map(|chunk| chunk.invalid().len()).sum() {
        chunks().flat_map(|chunk| [Cow::Borrowed(chunk.valid()), legacy(chunk.invalid())]).collect()
    } else {
        legacy(line).into_owned()
    }
}

/// Whether the text may be in a code page other than Windows-1252. Western text seldom has four
/// non-ASCII bytes among five, whereas text in other alphabets nearly always does.
pub(super) fn may_be_another_code_page(bytes: &[u8]) -> bool {
    let is_legacy = |line: &&[u8]| std::str::from_utf8(line).is_err();
    let is_dense = |line: &[u8]| {
        line.windows(5).any(|five| five.iter().filter(|it| !it.is_ascii()).count() > 3)
    };
    bytes.split(|byte| b"\r\n".contains(byte)).filter(is_legacy).any(is_dense)
}
