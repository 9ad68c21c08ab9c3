//! How much a string of bytes looks like the traffic of a card.

use std::ops::Range;

use bytes::BytesMut;
use tokio_util::codec::Decoder;
use wavecard::codec::{Codec, Decoded};

pub(super) const SYNC: u8 = 0xFF;
pub(super) const ETX: u8 = 0x03;
/// How every frame begins.
pub(super) const HEADER: [u8; 2] = [SYNC, 0x02];

/// A score for one interpretation of a log. Greater is better, and the fields are compared in
/// order.
///
/// Noise does not lower the score, or the interpretation that hides damaged data would win.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Evidence {
    in_good_frames: usize,
    in_frames_with_a_bad_crc: usize,
    headers: usize,
    /// This has the least weight, since wrongly dropping the first byte of each line can make
    /// damaged frames look like these.
    in_frames_without_sync: usize,
}

impl Evidence {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let headers = bytes.windows(2).filter(|&pair| pair == HEADER).count();
        let mut evidence = Self { headers, ..Self::default() };
        for (item, place) in items(bytes) {
            // A second SYNC may be a number from the previous column, so it does not add to the
            // score.
            let length = place.len() - usize::from(bytes[place.clone()].starts_with(&[SYNC; 2]));
            match item {
                Decoded::Frame(_) if bytes[place.start] == SYNC => {
                    evidence.in_good_frames += length
                }
                Decoded::Frame(_) => evidence.in_frames_without_sync += length,
                Decoded::BadCrc => evidence.in_frames_with_a_bad_crc += length,
                _ => {}
            }
        }
        evidence
    }

    pub(super) fn has_whole_frames(self) -> bool {
        self.in_good_frames + self.in_frames_with_a_bad_crc + self.in_frames_without_sync > 0
    }
}

/// Where the frames with a good CRC are, in order.
pub(super) fn good_frames(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    items(bytes).filter(|(item, _)| matches!(item, Decoded::Frame(_))).map(|(_, place)| place)
}

fn items(bytes: &[u8]) -> impl Iterator<Item = (Decoded, Range<usize>)> {
    let mut rest = BytesMut::from(bytes);
    std::iter::from_fn(move || {
        let start = bytes.len() - rest.len();
        let item = Codec::new().decode_eof(&mut rest).ok()??;
        Some((item, start..bytes.len() - rest.len()))
    })
}
