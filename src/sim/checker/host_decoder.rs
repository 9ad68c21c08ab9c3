//! The frames that a host can find in the bytes that it got.

use std::time::Duration;

use bytes::BytesMut;
use tokio::time::Instant;
use tokio_util::codec::Decoder;

use crate::Frame;
use crate::codec::{Codec, Decoded};

/// A false header hides at most this many bytes.
const LONGEST_FRAME: usize = 258;
/// After this much silence, any host has looked past a false header.
const LONGEST_STALL: Duration = Duration::from_secs(2);

/// Finds each frame as early as any host could, and knows when a host might find it later.
#[derive(Default)]
pub(super) struct HostDecoder {
    buffer: BytesMut,
    /// How many more bytes a false header may hide.
    hidden: usize,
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
