//! The serial framing, as a tokio-util [`Decoder`] and [`Encoder`].
//!
//! On the wire a frame is `FF 02 LENGTH CMD DATA CRC 03`. Nothing is escaped, so only LENGTH and
//! the CRC tell a frame from bytes that look like one.
//!
//! ```
//! use wavecard::Command;
//! use wavecard::codec::{BytesMut, Codec, Decoded, Decoder};
//!
//! let mut bytes = BytesMut::from(&[0xFF, 0x02, 0x04, 0x06, 0x56, 0x02, 0x03][..]);
//! let Some(Decoded::Frame(frame)) = Codec::new().decode(&mut bytes)? else { panic!() };
//! assert_eq!(frame.command(), Command::ACK);
//! # Ok::<(), std::io::Error>(())
//! ```

mod scan;

use std::io;

use bytes::{Buf, BufMut};

pub use bytes::BytesMut;
pub use tokio_util::codec::{Decoder, Encoder};

use crate::protocol::{Command, Frame};
use scan::{ETX, Head, MIN_LENGTH, STX, SYNC};

/// What the decoder found next in the stream.
///
/// Damage is an item and not an error, because `Framed` ends its stream at the first error.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoded {
    /// A whole frame with a good CRC.
    Frame(Frame),
    /// A well-delimited frame whose CRC is wrong. The receiver should answer it with a NAK.
    BadCrc,
    /// This many bytes that belong to no frame.
    Noise(usize),
}

/// Turns bytes into [`Decoded`] items and [`Frame`]s into bytes.
///
/// Decoding never fails, takes linear time, leaves at most one frame's worth of bytes in the
/// buffer, and gives the same frames however the stream is split. Each item consumes its bytes
/// from the front of the buffer.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Codec {}

impl Codec {
    /// A new codec.
    pub const fn new() -> Self {
        Self {}
    }

    /// Like [`Decoder::decode`], for when the line has gone quiet with bytes left in `buffer`.
    ///
    /// A truncated frame, or noise that looks like a header, makes the decoder wait for bytes that
    /// never come, which hides the frames behind it. This method skips such a header. If no whole
    /// frame is there, the bytes are kept, since the rest may only be late.
    pub fn decode_stalled(&mut self, buffer: &mut BytesMut) -> Option<Decoded> {
        next_item(buffer).or_else(|| scan::find_frame(buffer).map(|at| skip(buffer, at)))
    }
}

#[inline]
fn next_item(buffer: &mut BytesMut) -> Option<Decoded> {
    match scan::head(buffer) {
        Head::Frame { stx, end } => {
            let mut data = buffer.split_to(end).freeze();
            let command = Command::new(data[stx + 2]);
            data.truncate(end - 3);
            data.advance(stx + 3);
            Some(Decoded::Frame(Frame::from_parts(command, data)))
        }
        Head::BadCrc { len } => {
            buffer.advance(len);
            Some(Decoded::BadCrc)
        }
        Head::Noise { len } => Some(skip(buffer, len)),
        Head::Unfinished => None,
    }
}

fn skip(buffer: &mut BytesMut, len: usize) -> Decoded {
    buffer.advance(len);
    Decoded::Noise(len)
}

impl Decoder for Codec {
    type Item = Decoded;
    type Error = io::Error;

    #[inline]
    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Decoded>> {
        Ok(next_item(buffer))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Decoded>> {
        let item = self.decode_stalled(buffer);
        let rest = buffer.len();
        Ok(item.or_else(|| (rest > 0).then(|| skip(buffer, rest))))
    }
}

impl Encoder<&Frame> for Codec {
    type Error = io::Error;

    fn encode(&mut self, frame: &Frame, buffer: &mut BytesMut) -> io::Result<()> {
        buffer.reserve(frame.wire_len());
        buffer.put_slice(&[SYNC, STX]);
        let covered = buffer.len();
        buffer.put_u8(MIN_LENGTH + frame.data().len() as u8);
        buffer.put_u8(frame.command().code());
        buffer.put_slice(frame.data());
        buffer.put_u16_le(scan::checksum(&buffer[covered..]));
        buffer.put_u8(ETX);
        Ok(())
    }
}

impl Encoder<Frame> for Codec {
    type Error = io::Error;

    fn encode(&mut self, frame: Frame, buffer: &mut BytesMut) -> io::Result<()> {
        self.encode(&frame, buffer)
    }
}
