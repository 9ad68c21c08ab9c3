//! Any bytes, split anywhere, give the same items, and the decoder keeps at most one frame.
#![no_main]

use bytes::BytesMut;
use tokio_util::codec::{Decoder, Encoder};
use wavecard::Frame;
use wavecard::codec::{Codec, Decoded};

/// Random bytes seldom have a good CRC, so pieces that start with an odd byte become frames.
fn stream(input: &[u8]) -> BytesMut {
    let mut stream = BytesMut::new();
    for piece in input.split(|&byte| byte == 0xAA) {
        match piece {
            [odd, code, data @ ..] if odd % 2 == 1 && data.len() <= Frame::MAX_DATA => {
                Codec::new().encode(Frame::new(*code, data).unwrap(), &mut stream).unwrap();
                stream.truncate(stream.len() - usize::from(odd / 64));
            }
            _ => stream.extend_from_slice(piece.get(1..).unwrap_or_default()),
        }
    }
    stream
}

fn decode(stream: &[u8], chunk: usize) -> Vec<Decoded> {
    let (mut codec, mut buffer, mut items) = (Codec::new(), BytesMut::new(), Vec::new());
    for chunk in stream.chunks(chunk) {
        buffer.extend_from_slice(chunk);
        while let Some(item) = codec.decode(&mut buffer).unwrap() {
            items.push(item);
        }
        assert!(buffer.len() <= 257);
    }
    while let Some(item) = codec.decode_eof(&mut buffer).unwrap() {
        items.push(item);
    }
    assert!(buffer.is_empty());
    items.into_iter().filter(|item| !matches!(item, Decoded::Noise(_))).collect()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&chunk, rest)) = input.split_first() else { return };
    let stream = stream(rest);
    assert_eq!(decode(&stream, usize::from(chunk) + 1), decode(&stream, usize::MAX));
});
