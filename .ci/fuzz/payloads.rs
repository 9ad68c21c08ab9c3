//! No DATA panics the parser of any command, and no payload that of any module.
#![no_main]

#[path = "../../tests/modules/every_decoder.rs"]
mod every_decoder;

use wavecard::Frame;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [weight, period, high, low, split, bytes @ ..] = input else { return };
    if let [code, data @ ..] = bytes
        && let Ok(frame) = Frame::new(*code, data)
    {
        drop((frame.explain(), frame.to_string()));
    }
    let frames: Vec<_> = bytes.chunks(256 - usize::from(*split)).map(<[u8]>::to_vec).collect();
    every_decoder::decode_everything(&frames, *weight, *period, u16::from_be_bytes([*high, *low]));
});
