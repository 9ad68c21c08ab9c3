//! Captures of the serial line: raw bytes, or hex as terminals and sniffers save it.

use bytes::BytesMut;
use tokio_util::codec::Decoder;
use wavecard::codec::{Codec, Decoded};

use super::{Source, dump, encoding, hex_text};
use crate::failure::Outcome;

const MAX_MIB: u64 = 64;

pub(crate) fn read(source: Source) -> Outcome<Vec<u8>> {
    let bytes = source.bytes(MAX_MIB)?;
    let is_text = |text: &String| {
        !text.contains(|c: char| c.is_control() && !c.is_whitespace() && c != '\u{1B}')
    };
    match encoding::decode(&bytes).ok().map(|decoded| decoded.text).filter(is_text) {
        Some(text) if !holds_a_frame(&bytes) && !is_mostly_foreign(&text) => {
            let text = hex_text::without_colours(&text);
            dump::parse(&text).map_or_else(|| hex_text::parse(source, &text), Ok)
        }
        _ => Ok(bytes),
    }
}

fn holds_a_frame(bytes: &[u8]) -> bool {
    let mut buffer = BytesMut::from(bytes);
    std::iter::from_fn(|| Codec::new().decode_eof(&mut buffer).ok()?)
        .any(|item| matches!(item, Decoded::Frame(_)))
}

/// Line noise can decode as text in some encoding, but not as hex.
fn is_mostly_foreign(text: &str) -> bool {
    text.chars().filter(char::is_ascii).count() * 2 < text.chars().count()
}
