//! The codec on any stream, split anywhere.

use bytes::BytesMut;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tokio_util::codec::{Decoder, Encoder};
use wavecard::Frame;
use wavecard::codec::{Codec, Decoded};

use crate::script::{bytes, framed};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Decodes `chunks`. Noise items are left out, because their sizes depend on how the stream is
/// split.
pub(crate) fn decode<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> Vec<Decoded> {
    let (mut codec, mut buffer, mut items) = (Codec::new(), BytesMut::new(), Vec::new());
    for chunk in chunks {
        buffer.extend_from_slice(chunk);
        items.extend(std::iter::from_fn(|| codec.decode(&mut buffer).unwrap()));
        assert!(buffer.len() <= 257, "the decoder holds {} bytes", buffer.len());
    }
    items.extend(std::iter::from_fn(|| codec.decode_eof(&mut buffer).unwrap()));
    items.retain(|item| !matches!(item, Decoded::Noise(_)));
    items
}

fn frame(body: &[u8]) -> Decoded {
    Decoded::Frame(Frame::new(body[0], &body[1..]).unwrap())
}

/// Random bytes, among which SYNC, STX, ETX and plausible LENGTH values are frequent.
fn tricky(max: usize) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), Just(0xFF), Just(0x02), Just(0x03), 4..12u8];
    prop::collection::vec(byte, 1..max)
}

fn piece() -> impl Strategy<Value = Vec<u8>> {
    let whole = || tricky(30).prop_map(|body| framed(&body));
    prop_oneof![
        whole(),
        tricky(20),
        (whole(), any::<prop::sample::Index>())
            .prop_map(|(frame, at)| frame[..at.index(frame.len())].to_vec()),
        (whole(), any::<prop::sample::Index>()).prop_map(|(mut frame, at)| {
            *at.get_mut(&mut frame) ^= 0x10;
            frame
        }),
        whole().prop_map(|inner| framed(&[&[0x30], &inner[..]].concat())),
    ]
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_split_of_any_stream_gives_the_same_items(
        pieces in prop::collection::vec(piece(), 0..12),
        cuts in prop::collection::vec(any::<prop::sample::Index>(), 0..10),
    ) {
        let stream = pieces.concat();
        let mut cuts: Vec<_> = cuts.iter().map(|cut| cut.index(stream.len() + 1)).chain([0, stream.len()]).collect();
        cuts.sort_unstable();
        let whole = decode([&stream[..]]);
        prop_assert_eq!(&decode(cuts.windows(2).map(|cut| &stream[cut[0]..cut[1]])), &whole);
        prop_assert_eq!(&decode(stream.chunks(1)), &whole);
    }

    #[test]
    fn any_frame_encodes_as_the_manual_says_and_decodes_back(body in tricky(252)) {
        let mut wire = BytesMut::new();
        Codec::new().encode(Frame::new(body[0], &body[1..]).unwrap(), &mut wire).unwrap();
        prop_assert_eq!(&wire[..], framed(&body));
        prop_assert_eq!(decode([&wire[..]]), [frame(&body)]);
    }

    #[test]
    fn a_cut_frame_hides_none_of_the_frames_after_it(
        cut in (1..100usize, any::<prop::sample::Index>()),
        bodies in prop::collection::vec(tricky(12), 1..12),
    ) {
        // Cut before its CRC, so that no later byte can complete it.
        let first = framed(&vec![0x30; cut.0]);
        let mut stream = first[..cut.1.index(first.len() - 3)].to_vec();
        stream.extend(bodies.iter().flat_map(|body| framed(body)));
        let mut items = decode([&stream[..]]);
        items.retain(|item| *item != Decoded::BadCrc);
        prop_assert_eq!(items, bodies.iter().map(|body| frame(body)).collect::<Vec<_>>());
    }
}

#[test]
fn a_payload_that_holds_a_whole_frame_is_one_frame() {
    let outer = [bytes("30 @A"), framed(&bytes("30 @B 81"))].concat();
    assert_eq!(decode(framed(&outer).chunks(1)), [frame(&outer)]);
}

#[test]
fn a_damaged_frame_does_not_give_up_the_frame_in_its_payload() {
    let mut wire = framed(&[bytes("30 @A"), framed(&bytes("30 @B 81"))].concat());
    wire[5] ^= 1;
    assert_eq!(decode([&wire[..]]), [Decoded::BadCrc]);
}

#[test]
fn sync_may_be_missing_or_doubled() {
    let ack = framed(&[0x06]);
    let stream = [&ack[1..], &[0xFF], &ack[..], &ack[1..]].concat();
    assert_eq!(decode([&stream[..]]), vec![frame(&[0x06]); 3]);
}

#[test]
fn every_good_frame_survives_a_cut_frame_and_a_megabyte_of_noise() {
    let mut rng = fastrand::Rng::with_seed(14);
    let bodies: Vec<Vec<u8>> = (0..50).map(|n| vec![0x30, n, 0xFF, 0x02, 0x03]).collect();
    let mut stream = framed(&[0x30; 200])[..20].to_vec();
    for body in &bodies {
        stream.extend((0..20_000).map(|_| rng.u8(..)));
        stream.extend(framed(body));
    }
    let mut items = decode(stream.chunks(4096));
    items.retain(|item| *item != Decoded::BadCrc);
    assert_eq!(items, bodies.iter().map(|body| frame(body)).collect::<Vec<_>>());
}

#[test]
fn a_stall_looks_past_a_false_header_but_keeps_a_frame_that_is_only_late() {
    let (mut codec, ack) = (Codec::new(), framed(&[0x06]));
    let mut buffer = BytesMut::from(&[&[0xFF, 0x02, 0xF0], &ack[..], &ack[..4]].concat()[..]);
    assert_eq!(codec.decode(&mut buffer).unwrap(), None);
    let items: Vec<_> = std::iter::from_fn(|| codec.decode_stalled(&mut buffer)).collect();
    assert_eq!(items, [Decoded::Noise(3), frame(&[0x06])]);
    buffer.extend_from_slice(&ack[4..]);
    assert_eq!(codec.decode(&mut buffer).unwrap(), Some(frame(&[0x06])));
}
