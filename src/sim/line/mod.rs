//! The serial line between a host and a card, with all that can go wrong on it.

mod noise;
mod pipe;
mod port;

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use tokio::time::Instant;
use tokio_util::codec::Encoder;

pub use noise::LineNoise;
pub use pipe::Delivery;
pub(super) use pipe::{Chunk, Pipe};
pub(super) use port::{Attachment, Port, PortId, Written};

use super::fault::{Direction, Effect};
use super::rng::Rng;
use crate::{Frame, codec::Codec};

pub(super) const SYNC: u8 = 0xFF;

/// Bytes that a sender puts on the line in one go.
#[derive(Clone)]
pub(super) struct Transfer {
    pub(super) bytes: Bytes,
    /// The frame that the bytes hold, as long as they are undamaged.
    pub(super) frame: Option<Frame>,
    /// The sender's baud rate, or `None` if it always matches the receiver's.
    pub(super) baud: Option<u32>,
    pub(super) byte_time: Duration,
}

pub(super) struct Line {
    pub(super) to_card: Pipe,
    pub(super) to_host: Pipe,
    pub(super) noise: LineNoise,
    pub(super) muted: bool,
    pub(super) unplugged: bool,
    pub(super) blocked: bool,
    pub(super) telnet: bool,
    pub(super) banner: Bytes,
    rng: Rng,
}

impl Line {
    pub(super) fn new(now: Instant, seed: u64) -> Self {
        Self {
            to_card: Pipe::new(now),
            to_host: Pipe::new(now),
            noise: LineNoise::new(),
            muted: false,
            unplugged: false,
            blocked: false,
            telnet: false,
            banner: Bytes::new(),
            rng: Rng::new(seed),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        !self.muted && !self.unplugged
    }

    /// Starts sending at `now`, or as soon as the line is free. Returns the times at which the
    /// first byte starts and the last byte ends.
    pub(super) fn send(
        &mut self,
        now: Instant,
        direction: Direction,
        mut transfer: Transfer,
        fault: Option<Effect>,
    ) -> (Instant, Instant) {
        let pipe = match direction {
            Direction::ToCard => &mut self.to_card,
            Direction::ToHost => &mut self.to_host,
        };
        let (start, end) = pipe.reserve_sender(now, &transfer);
        let mut delay = Duration::ZERO;
        let mut pause = None;
        match fault {
            Some(Effect::Lose) => return (start, end),
            Some(Effect::Corrupt) => corrupt_crc(&mut transfer),
            Some(Effect::Delay(by)) => delay = by,
            None if transfer.frame.is_some() => {
                self.noise.damage(&mut self.rng, &mut transfer);
                (delay, pause) = self.noise.random_delays(&mut self.rng, transfer.bytes.len());
            }
            _ => {}
        }
        if self.telnet && direction == Direction::ToHost {
            double_sync(&mut transfer);
        }
        if fault == Some(Effect::Duplicate) {
            pipe.push(start, transfer.clone(), None);
        }
        pipe.push(start + delay, transfer, pause);
        (start, end)
    }
}

/// The frame's bytes, with this many SYNC bytes in front.
pub(super) fn encode(frame: &Frame, syncs: usize) -> Bytes {
    let mut bytes = BytesMut::with_capacity(frame.wire_len() + 1);
    bytes.extend_from_slice(&[SYNC]);
    // Encoding into memory cannot fail.
    let _ = Codec::new().encode(frame, &mut bytes);
    bytes.freeze().slice(2 - syncs..)
}

/// Scrambles bytes as a receiver at the wrong baud rate would. The result never contains an STX.
pub(super) fn garble(bytes: &[u8]) -> Bytes {
    bytes.iter().map(|byte| byte.rotate_left(3) & 0xFE | 0x80).collect()
}

fn corrupt_crc(transfer: &mut Transfer) {
    let mut bytes = transfer.bytes.to_vec();
    if let [.., crc, _etx] = &mut bytes[..] {
        *crc ^= 0x10;
    }
    (transfer.bytes, transfer.frame) = (bytes.into(), None);
}

fn double_sync(transfer: &mut Transfer) {
    // Decoders skip surplus SYNC bytes, so only an FF inside the frame harms it.
    if transfer.bytes.iter().skip_while(|&&byte| byte == SYNC).any(|&byte| byte == SYNC) {
        transfer.frame = None;
    }
    let copies = |&byte| std::iter::repeat_n(byte, if byte == SYNC { 2 } else { 1 });
    transfer.bytes = transfer.bytes.iter().flat_map(copies).collect();
}
