//! No input makes a decoder panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use wavecard::modules::Decimal;

use crate::every_decoder::decode_everything;

/// Mostly bytes that are valid in a date, so that decoding gets past it.
fn byte() -> impl Strategy<Value = u8> {
    prop_oneof![8 => 1..=12_u8, 1 => Just(0xFF), 1 => any::<u8>()]
}

/// Mostly a real code and a real length.
fn payload() -> impl Strategy<Value = Vec<u8>> {
    let code =
        select(&[0x40, 0x41, 0x81, 0x83, 0x85, 0x86, 0x87, 0x89, 0x90, 0x92, 0x94, 0x98][..]);
    let len = prop_oneof![select(&[4, 6, 7, 9, 10, 12, 14, 18, 81, 105][..]), 0..160_usize];
    let likely = (code, len.prop_flat_map(|len| vec(byte(), len)));
    prop_oneof![4 => likely.prop_map(|(code, rest)| [vec![code], rest].concat()), 1 => vec(any::<u8>(), 0..160)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_payload_panics(frames in vec(payload(), 0..3), weight: u8, period: u8, newest: u16) {
        decode_everything(&frames, weight, period, newest);
    }

    #[test]
    fn no_range_of_records_panics(
        first in prop_oneof![0..4_u16, any::<u16>(), Just(u16::MAX)],
        samples in vec(any::<[u8; 4]>(), 0..4),
        period: u8,
        newest: u16,
    ) {
        let last = first.wrapping_add(1).wrapping_sub(samples.len() as u16);
        let records = [&first.to_be_bytes()[..], &last.to_be_bytes(), samples.as_flattened()].concat();
        for header in [&[0x86, 1, 1, 1, 1, 0, 0, 0, 0][..], &[0x89, 1, 1, 1, 1, 0, 0, 0, 0, 0, 1]] {
            decode_everything(&[[header, &records].concat()], 0x6F, period, newest);
        }
    }

    #[test]
    fn decimals_are_ordered_by_their_value(a: i32, b: i32, scales: [u8; 2]) {
        let [a, b] = [Decimal::new(a.into(), scales[0] % 60), Decimal::new(b.into(), scales[1] % 60)];
        prop_assert_eq!(Some(a.cmp(&b)), a.to_f64().partial_cmp(&b.to_f64()));
    }

    #[test]
    fn a_decimal_reads_back_from_its_text(mantissa: i64, scale: u8, places in 0..300_usize) {
        let number = Decimal::new(mantissa, scale);
        prop_assert_eq!(number.to_string().parse(), Ok(number));
        prop_assert!(number.to_f64().is_finite());
        drop(format!("{number:.places$}"));
    }
}
