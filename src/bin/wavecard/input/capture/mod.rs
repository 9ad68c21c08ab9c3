//! Captures of the serial line: raw bytes, or hex as terminals and sniffers save it.
//!
//! A log is read in three steps. [`line`] splits each line into runs of numbers, [`detect`] decides
//! for the whole file which of those numbers are data, with the frames' CRCs as [`evidence`], and
//! [`reading`] collects them and notes what stays in doubt.

mod column;
mod detect;
mod dump;
mod evidence;
mod gap;
mod line;
mod literal;
mod margins;
mod reading;
mod sample;
mod text_column;
mod word;

use bytes::BytesMut;
use tokio_util::codec::Decoder;
use wavecard::codec::{Codec, Decoded};

use super::{Source, encoding};
use crate::failure::Outcome;
use crate::terminal::warn;
use evidence::Evidence;

const MAX_MIB: u64 = 64;
const OUR_TRACE: &str = " TRACE port{";

pub(crate) fn read(source: Source) -> Outcome<Vec<u8>> {
    let bytes = source.bytes(MAX_MIB)?;
    let is_text = |text: &String| {
        !text.contains(|c: char| c.is_control() && !c.is_whitespace() && c != '\u{1B}')
    };
    if holds_a_frame(&bytes) {
        return Ok(bytes);
    }
    let text = encoding::decode(&bytes).ok().map(|decoded| decoded.text).filter(is_text);
    match text.filter(|text| !is_mostly_non_ascii(text)).or_else(|| log_with_controls(&bytes)) {
        Some(text) => from_text(source, &without_colours(&text)),
        None => Ok(bytes),
    }
}

/// Decodes a log that has stray control characters, such as NUL or BEL. Unlike line noise, such a
/// log contains valid frames written in hex.
fn log_with_controls(bytes: &[u8]) -> Option<String> {
    let is_control = |byte: u8| byte.is_ascii_control() && !b"\t\r\n\x1B".contains(&byte);
    let cleaned: Vec<u8> =
        bytes.iter().map(|&byte| if is_control(byte) { b' ' } else { byte }).collect();
    let text = encoding::decode(&cleaned).ok()?.text;
    holds_a_frame(&reading::read(&without_colours(&text)).ok()?.bytes).then_some(text)
}

fn from_text(source: Source, text: &str) -> Outcome<Vec<u8>> {
    let log = match text.contains(OUR_TRACE) {
        true => reading::read(&traced_bytes(text)),
        false => reading::read(text),
    };
    // Sequence numbers can pass for a dump's offsets, so the frames decide between the two.
    let is_no_worse = |dump: &Vec<u8>| {
        !log.as_ref().is_ok_and(|log| Evidence::of(&log.bytes) > Evidence::of(dump))
    };
    if let Some(dump) = dump::parse(text).filter(is_no_worse) {
        return Ok(dump);
    }
    let log = log.map_err(|refusal| source.refuse_line(refusal.line, refusal.why))?;
    for warning in log.warnings {
        warn(format_args!("{}, line {}: {}", source.name(), warning.line, warning.why));
    }
    Ok(log.bytes)
}

fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\u{1B}[");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        text + piece.split_once(char::is_alphabetic).map_or("", |it| it.1)
    })
}

/// Extracts the bytes from this command's own trace log, whose other messages repeat each frame's
/// data. Those lines are emptied rather than removed, to keep the line numbers.
fn traced_bytes(text: &str) -> String {
    let lines = text.lines().flat_map(|line| {
        let bytes = line.rsplit_once(": -> ").or_else(|| line.rsplit_once(": <- "));
        [bytes.filter(|_| line.contains(OUR_TRACE)).map_or("", |(_, bytes)| bytes), "\n"]
    });
    lines.collect()
}

fn holds_a_frame(bytes: &[u8]) -> bool {
    let mut buffer = BytesMut::from(bytes);
    std::iter::from_fn(|| Codec::new().decode_eof(&mut buffer).ok()?)
        .any(|item| matches!(item, Decoded::Frame(_)))
}

/// Whether most of `text` is not ASCII. Line noise can decode as text in some encoding, but a hex
/// log is mostly ASCII.
fn is_mostly_non_ascii(text: &str) -> bool {
    text.chars().filter(char::is_ascii).count() * 2 < text.chars().count()
}
