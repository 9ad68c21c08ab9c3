//! Frames written by others: Coronis's manuals, jwavelib's tests and the Pangoo driver.

use bytes::BytesMut;
use tokio_util::codec::Encoder;
use wavecard::codec::{Codec, Decoded};
use wavecard::hex;

#[test]
#[ignore = "reads data that is kept outside the repository"]
fn every_outside_frame_decodes_and_encodes_back() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/vectors/frames.tsv");
    let table = std::fs::read_to_string(path).unwrap();
    let rows: Vec<_> = table.lines().skip(1).filter(|row| !row.is_empty()).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let wire = hex::parse(row.split('\t').next().unwrap()).unwrap();
        let [Decoded::Frame(frame)] = &crate::codec::decode([&wire[..]])[..] else {
            panic!("{row}")
        };
        assert!(frame.explain().is_some(), "{row}");
        let mut encoded = BytesMut::new();
        Codec::new().encode(frame, &mut encoded).unwrap();
        assert_eq!(encoded, wire, "{row}");
    }
}
