//! Finding frames in a slice of bytes.

use crc::{CRC_16_KERMIT, Crc, Table};

pub(super) const SYNC: u8 = 0xFF;
pub(super) const STX: u8 = 0x02;
pub(super) const ETX: u8 = 0x03;
/// LENGTH counts itself, CMD and the CRC.
pub(super) const MIN_LENGTH: u8 = 4;
const MAX_LENGTH: u8 = 254;

const BLOCK: usize = 16;
static CRC: Crc<u16, Table<BLOCK>> = Crc::<u16, Table<BLOCK>>::new(&CRC_16_KERMIT);

/// Computes the CRC in whole blocks, which is several times as fast as byte by byte. The bytes that
/// do not fill a block go first, padded with leading zeros, which do not change a CRC whose initial
/// value is zero.
#[inline]
pub(super) fn checksum(bytes: &[u8]) -> u16 {
    let (odd, blocks) = bytes.split_at(bytes.len() % BLOCK);
    let mut first = [0; BLOCK];
    first[BLOCK - odd.len()..].copy_from_slice(odd);
    let mut digest = CRC.digest();
    digest.update(&first);
    digest.update(blocks);
    digest.finalize()
}

/// What a buffer starts with.
pub(super) enum Head {
    Frame { stx: usize, end: usize },
    BadCrc { len: usize },
    Noise { len: usize },
    Unfinished,
}

/// What an STX byte turns out to begin.
#[derive(PartialEq)]
enum Candidate {
    Good { end: usize },
    BadCrc { end: usize },
    Unfinished,
    Nothing,
}

#[inline]
pub(super) fn head(bytes: &[u8]) -> Head {
    let mut from = 0;
    while let Some(stx) = next_stx(bytes, from) {
        let start = frame_start(bytes, stx);
        let found = match candidate(bytes, stx) {
            Candidate::Good { end } => Some(Head::Frame { stx, end }),
            Candidate::Unfinished => Some(Head::Unfinished),
            // Without a SYNC byte this is most likely noise, which must not be answered with a NAK.
            Candidate::BadCrc { end } if start < stx => damaged(&bytes[..end], stx),
            Candidate::BadCrc { .. } | Candidate::Nothing => None,
        };
        match found {
            Some(found) if start == 0 => return found,
            Some(_) => return Head::Noise { len: start },
            None => from = stx + 1,
        }
    }
    match frame_start(bytes, bytes.len()) {
        0 => Head::Unfinished,
        len => Head::Noise { len },
    }
}

/// Where the first good frame starts, whatever precedes it.
pub(super) fn find_frame(bytes: &[u8]) -> Option<usize> {
    (0..bytes.len())
        .find(|&at| bytes[at] == STX && matches!(candidate(bytes, at), Candidate::Good { .. }))
        .map(|stx| frame_start(bytes, stx))
}

#[inline]
fn next_stx(bytes: &[u8], from: usize) -> Option<usize> {
    bytes[from..].iter().position(|&byte| byte == STX).map(|offset| from + offset)
}

/// Steps back over SYNC, which may be missing or doubled.
#[inline]
fn frame_start(bytes: &[u8], stx: usize) -> usize {
    match bytes[..stx] {
        [.., SYNC, SYNC] => stx - 2,
        [.., SYNC] => stx - 1,
        _ => stx,
    }
}

#[inline]
fn candidate(bytes: &[u8], stx: usize) -> Candidate {
    let end = match bytes.get(stx + 1) {
        Some(&length @ MIN_LENGTH..=MAX_LENGTH) => stx + usize::from(length) + 2,
        Some(_) => return Candidate::Nothing,
        None => return Candidate::Unfinished,
    };
    match bytes.get(stx + 1..end) {
        Some([covered @ .., low, high, ETX]) => {
            if checksum(covered) == u16::from_le_bytes([*low, *high]) {
                Candidate::Good { end }
            } else {
                Candidate::BadCrc { end }
            }
        }
        Some(_) => Candidate::Nothing,
        None => Candidate::Unfinished,
    }
}

/// Classifies a candidate that reaches to the end of `bytes`, has both delimiters and fails its
/// CRC.
///
/// A damaged frame is dropped whole, so that a frame carried in its payload is not taken for one
/// from the card. But a truncated frame's LENGTH may point at an `03` of a later frame by chance,
/// and then the later frames must survive.
#[cold]
fn damaged(bytes: &[u8], stx: usize) -> Option<Head> {
    let mut len = bytes.len();
    for inner in (stx + 1..bytes.len()).filter(|&at| bytes[at] == STX) {
        match candidate(bytes, inner) {
            Candidate::Good { end } if end == bytes.len() => return None,
            Candidate::Unfinished if bytes[inner - 1] == SYNC => len = stx + 1,
            _ => {}
        }
    }
    Some(Head::BadCrc { len })
}
