//! Decodes the bytes that reached the host, to learn which frames it can have seen.

use std::time::Duration;

use bytes::BytesMut;
use tokio::time::Instant;
use tokio_util::codec::Decoder;

use crate::Frame;
use crate::codec::{Codec, Decoded};

/// Noise that looks like a frame header can make a decoder wait for at most this many bytes.
const LONGEST_FRAME: usize = 258;
/// After this much silence, every host is assumed to have given up on a false header.
const LONGEST_STALL: Duration = Duration::from_secs(2);

/// Finds each frame as early as any host could. It also tracks when a false header may keep a
/// host's own decoder from finding the frame until later.
#[derive(Default)]
pub(super) struct HostDecoder {
    buffer: BytesMut,
    /// How many more bytes a false header may hide.
    hidden: usize,
    /// The arrival time and the length of the latest chunk.
    latest: Option<(Instant, usize)>,
}

impl HostDecoder {
    pub(super) fn extend(&mut self, now: Instant, bytes: &[u8]) {
        if let Some((at, len)) = self.latest.replace((now, bytes.len())) {
            let quiet = now - at >= LONGEST_STALL;
            self.hidden = if quiet { 0 } else { self.hidden.saturating_sub(len) };
        }
        self.buffer.extend_from_slice(bytes);
    }

    pub(super) fn next(&mut self, line_pauses: bool) -> Option<Frame> {
        loop {
            let item = match Codec::new().decode(&mut self.buffer) {
                Ok(Some(item)) => item,
                _ if line_pauses => {
                    let item = Codec::new().decode_stalled(&mut self.buffer)?;
                    self.hidden = 2 * LONGEST_FRAME;
                    item
                }
                _ => return None,
            };
            if let Decoded::Frame(frame) = item {
                return Some(frame);
            }
        }
    }

    /// Whether the host may not have found the latest frames yet.
    pub(super) fn may_hide_frames(&self) -> bool {
        self.hidden > 0
    }
}
