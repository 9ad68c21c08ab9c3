//! No input makes a decoder or a script panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use wavecard::modules::{AlarmChange, Decimal, Module};
use wavecard::sim;

use crate::every_decoder::decode_everything;
use crate::rig::{Rig, address};

/// Generates mostly bytes that are valid in a date, so that decoding gets past the date.
fn byte() -> impl Strategy<Value = u8> {
    prop_oneof![8 => 1..=12_u8, 1 => Just(0xFF), 1 => any::<u8>()]
}

/// Generates payloads, most of which have a real code and a real length.
fn payload() -> impl Strategy<Value = Vec<u8>> {
    let code = select(
        &[0x03, 0x05, 0x40, 0x41, 0x81, 0x83, 0x85, 0x86, 0x87, 0x89, 0x90, 0x92, 0x94, 0x98][..],
    );
    let len = prop_oneof![select(&[4, 6, 7, 9, 10, 12, 14, 18, 81, 105][..]), 0..160_usize];
    let likely = (code, len.prop_flat_map(|len| vec(byte(), len)));
    prop_oneof![4 => likely.prop_map(|(code, rest)| [vec![code], rest].concat()), 1 => vec(any::<u8>(), 0..160)]
}

fn random_reply(request: &sim::Request, rng: &mut fastrand::Rng) -> sim::Response {
    let reply = match request.payload() {
        [code @ (0x10 | 0x18), count, list @ ..] => {
            let mut reply =
                if *code == 0x10 { vec![0x90, *count] } else { vec![0x98, 0, 0, *count] };
            for pair in list.chunks(2) {
                let size = if rng.u8(..8) == 0 { 0 } else { pair[1] };
                let byte = rng.choice([0, 1, 3, 4, 8, 9, 0xFF]).unwrap();
                reply.extend([pair[0], size].into_iter().chain(vec![byte; size.into()]));
            }
            reply
        }
        [0x04] => [vec![0x84], vec![3; 45]].concat(),
        [0x08] => [vec![0x88], vec![1; 60]].concat(),
        [0x12] => vec![0x92, 1, 1, 0, 0, 0, 0],
        [0x23, _] => vec![0xA3, 0],
        _ => return request.identity(),
    };
    sim::Response::frame(reply)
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
    fn no_table_of_events_panics(
        entries in vec(prop_oneof![2 => Just(0), 1 => Just(1), 6 => byte()], 60),
        weight: u8,
        step: u8,
        settings: u16,
    ) {
        let tables = [[&[0x84], &entries[..45]].concat(), [&[0x88], &entries[..]].concat()];
        decode_everything(&tables, weight, step, settings);
    }

    /// The module answers each parameter that is asked, with any value or with none.
    #[test]
    fn no_value_of_a_parameter_panics(seed: u64, type_code in select(&[0x15, 0x16, 0x19, 0x23][..])) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
        runtime.unwrap().block_on(async {
            let (rig, mut rng) = (Rig::start().await, fastrand::Rng::with_seed(seed));
            let module = sim::Module::new(address(1)).module_type(type_code);
            rig.network.add(module.responding(move |request| random_reply(request, &mut rng)));
            let mut module = Module::new(&rig.client, address(1));
            drop((module.health().await, module.events().await));
            drop(module.change_alarms(&AlarmChange::new().enable_all()).await);
        });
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
