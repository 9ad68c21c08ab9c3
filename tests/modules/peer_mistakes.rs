//! Mistakes that other drivers have made.

use wavecard::modules::{Cause, Kind, Schedule, Status, Weights, decode};

use crate::rig::{bytes, short_log, shown, shown_reading, time};

#[test]
fn negative_dallas_values_are_twos_complement() {
    assert_eq!(shown_reading(Kind::ThermDallas, "81 0404 FF5E FFF8"), "A: -10.125 °C, B: -0.5 °C");
}

#[test]
fn the_first_value_of_a_pair_belongs_to_probe_2() {
    let frame = bytes("86 01 01 0A0318000C00 0004 0001 0040 0030 0020 0010");
    let page = decode::long_log(Kind::ThermDallas, &[frame]).unwrap().unwrap();
    let samples = page.samples(4, Schedule::Weekly, true, Weights::NONE).unwrap();
    let lines = samples.iter().map(|it| format!("{} {}", it.time.day(), it.measurement));
    assert_eq!(shown(lines), "10 B: 4 °C, 10 A: 3 °C, 3 B: 2 °C, 3 A: 1 °C");
}

#[test]
fn wavesense_scales_are_not_integer_divisions() {
    assert_eq!(shown_reading(Kind::SenseVoltage, "81 0400 0001"), "A: 0.001221 V");
    assert_eq!(shown_reading(Kind::SenseCurrent, "81 0400 0001"), "A: 4.00390625 mA");
    assert_eq!(shown_reading(Kind::Tank, "81 0400 0001"), "A: 0.02442 %");
}

#[test]
fn an_alarm_needs_no_tail() {
    for kind in [Kind::ThermDallas, Kind::ThermPt100, Kind::SenseVoltage, Kind::Flow] {
        let alarm = decode::alarm(kind, &bytes("40 04 0A0318000C00")).unwrap();
        assert_eq!((alarm.flow, alarm.periods, alarm.mean), (None, None, None));
    }
}

#[test]
fn only_the_whole_sentinel_means_no_probe() {
    assert_eq!(
        shown_reading(Kind::ThermDallas, "81 0404 01FF 004F"),
        "A: 31.9375 °C, B: 4.9375 °C"
    );
    assert_eq!(
        shown_reading(Kind::ThermPt100, "81 0400 0000FF41 FFFFFFFF"),
        "A: 31.875 °C, B: no probe"
    );
}

#[test]
fn the_period_is_ignored_in_weekly_mode() {
    for period in ["0D", "00"] {
        let samples = short_log(Kind::Tank, "0800", "00020001", &format!("0B0318010800 {period}"));
        assert_eq!(samples[1].time, time("2024-03-04T08:00"));
    }
}

#[test]
fn index_b_follows_index_a() {
    let indexes = shown_reading(Kind::Flow, "81 0500 01020304 05060708");
    assert_eq!(indexes, "A: 16909060 pulses, B: 84281096 pulses");
}

#[test]
fn the_range_of_a_wavesense_long_log_follows_a_date_of_six_bytes() {
    let frame = bytes("86 01 01 0A0318000C00 0102 0101 0333 0666");
    let page = decode::long_log(Kind::SenseVoltage, &[frame]).unwrap().unwrap();
    assert_eq!((page.newest(), page.oldest()), (0x0102, 0x0101));
    let samples = page.samples(page.newest(), Schedule::Weekly, false, Weights::NONE).unwrap();
    assert_eq!(shown(samples.iter().map(|it| it.measurement)), "A: 1 V, A: 2 V");
}

#[test]
fn low_battery_is_bit_0_in_every_family() {
    for kind in crate::every_decoder::KINDS {
        let status = |bits: u8| -> Status {
            let samples = match kind {
                Kind::Flow | Kind::ThermPt100 | Kind::ThermPt1000 => 8,
                Kind::ThermDallas => 4,
                _ => 2,
            };
            let payload = [vec![0x81, 0x04, bits], vec![0; samples]].concat();
            decode::reading(kind, Weights::NONE, &payload).unwrap().status
        };
        assert!(status(0b01).has(Cause::LowBattery) && !status(0b10).has(Cause::LowBattery));
    }
}
