//! The decoders, on payloads written from the layouts.

use wavecard::modules::{
    Decimal, Kind, ModuleError, Profile, PulseWeight, Reading, Schedule, Weights, decode,
};

use crate::rig::{bytes, short_log, shown, shown_reading, time};

#[test]
fn litres_have_no_rounding_error() {
    let litres = |byte, pulses| PulseWeight::from_byte(byte).unwrap().litres(pulses).to_string();
    assert_eq!(litres(0x21, 3), "0.3");
    assert_eq!(litres(0x01, u32::MAX), "4294967.295");
    assert_eq!(litres(0x6F, u32::MAX), "64424509425000");
    assert_eq!([0x00, 0x30, 0x71, 0xFF].map(PulseWeight::from_byte), [None; 4]);
}

#[test]
fn a_decimal_obeys_width_and_precision() {
    let number = Decimal::new(-10_125, 3);
    assert_eq!(format!("{number:>8}|{number:.2}|{number:.5}"), " -10.125|-10.13|-10.12500");
    assert_eq!(format!("{:.1}", Decimal::new(-1, 200)), "0.0");
    for text in ["", ".", "-", "1.-5", ".-5", "1e3", "1.2.3", "99999999999999999999"] {
        assert!(text.parse::<Decimal>().is_err(), "{text}");
    }
}

#[test]
fn conditions_are_never_numbers() {
    assert_eq!(shown_reading(Kind::SenseCurrent, "81 0400 EEEE"), "A: sensor fault");
    assert_eq!(shown_reading(Kind::SenseCurrent, "81 0400 FFFF"), "A: over range");
    assert_eq!(shown_reading(Kind::SenseVoltage, "81 0400 1000"), "A: invalid");
    assert_eq!(
        shown_reading(Kind::ThermPt1000, "81 0404 0000C07F 0000807F"),
        "A: invalid, B: invalid"
    );
}

#[test]
fn only_the_old_end_of_a_dallas_log_is_empty() {
    let samples = short_log(Kind::ThermDallas, "0400", "FFFF0010", "0A0318000C00 0D");
    let newest = shown(samples[..3].iter().map(|it| it.measurement));
    assert_eq!(newest, "A: -0.0625 °C, A: 1 °C, A: empty slot");
}

#[test]
fn a_log_without_samples_needs_no_date() {
    assert_eq!(short_log(Kind::Flow, "0400", "", "FFFFFFFFFFFF 0D"), []);
}

#[test]
fn monthly_samples_are_calendar_months_apart() {
    let samples = short_log(Kind::Tank, "0C00", "0001", "1C0318040800 0D");
    assert_eq!(samples[1].time, time("2024-02-28T08:00"));
    assert_eq!(samples[13].time, time("2023-02-28T08:00"));
}

#[test]
fn an_impossible_date_is_an_error_that_keeps_the_bytes() {
    for date in ["1F0218000C00", "000118000C00", "010D18000C00", "010118001800", "0101180000FF"] {
        let payload = bytes(&format!("92 {date}"));
        assert_eq!(decode::clock(&payload).unwrap_err().raw(), &payload);
    }
}

#[test]
fn a_wrong_weekday_is_no_error() {
    assert_eq!(decode::clock(&bytes("92 1D0218FF173B")), Ok(time("2024-02-29T23:59")));
}

#[test]
fn a_reply_of_another_length_is_refused() {
    let whole = bytes("81 0400 00000001 00000002");
    for len in 0..whole.len() {
        assert!(decode::reading(Kind::Flow, Weights::NONE, &whole[..len]).is_err());
    }
    assert!(decode::reading(Kind::ThermDallas, Weights::NONE, &whole).is_err());
}

#[test]
fn the_disputed_fields_of_four_indexes_are_never_read() {
    let three_inputs = bytes("85 0600 00000001 00000002 00000003 00000004");
    assert!(decode::reading(Kind::Flow, Weights::NONE, &three_inputs).is_err());
}

#[test]
fn a_period_of_zero_gives_no_times() {
    let payload = bytes(&format!("83 0400 {:0<192} 0A0318000C00 01", ""));
    let error = decode::short_log(Kind::Flow, Weights::NONE, &payload).unwrap_err();
    assert!(matches!(error, ModuleError::Malformed(it) if it.raw() == &payload));
}

#[test]
fn the_frames_of_a_long_log_must_be_whole_and_follow_on() {
    let first = "86 01 02 0A0318000C00 0009 0009 0001";
    let log = |frames: &[&str]| {
        decode::long_log(Kind::Tank, &frames.iter().copied().map(bytes).collect::<Vec<_>>())
    };
    assert_eq!(log(&[first, "86 02 02 0008 0008 0002"]).unwrap().unwrap().oldest(), 8);
    assert!(log(&[first]).is_err());
    assert!(log(&[first, "86 02 02 0007 0007 0002"]).is_err());
    assert!(log(&[first, "86 02 02 0008 0007 0002"]).is_err());
    assert_eq!((log(&["86 FF"]), log(&["86 FFFF"])), (Ok(None), Ok(None)));
}

#[test]
fn the_same_alarm_bits_mean_each_family_s_own_causes() {
    let alarm = |kind, payload| decode::alarm(kind, &bytes(payload)).unwrap();
    assert_eq!(alarm(Kind::Flow, "40 04 0A0318000C00").to_string(), "reed fault C");
    assert_eq!(alarm(Kind::Flow, "41 04 0A0318000C00").to_string(), "credit low");
    assert_eq!(alarm(Kind::Tank, "40 04 0A0318000C00").to_string(), "low battery");
    assert_eq!(alarm(Kind::Flow, "40 82 0A0318000C00 0102").flow, Some(0x0102));
    let frost = alarm(Kind::ThermDallas, "40 01 0A0318000C00 02 0003 FF5E");
    assert_eq!((frost.to_string().as_str(), frost.periods), ("low threshold B", Some(3)));
    assert_eq!(shown(frost.mean), "B: -10.125 °C");
}

#[test]
fn profiles_and_readings_survive_serde() {
    let weights = Weights::new([PulseWeight::from_byte(0x21), None, None, None]);
    let profile = Profile::of(Kind::Flow).with_weights(weights);
    let json = serde_json::to_string(&profile).unwrap();
    assert_eq!(json, r#"{"kind":"waveflow","weights":["0.1",null,null,null],"tank":false}"#);
    assert_eq!(serde_json::from_str::<Profile>(&json).unwrap(), profile);
    assert!(serde_json::from_str::<Profile>(&json.replace("0.1", "0.17")).is_err());

    let reading =
        decode::reading(Kind::Flow, weights, &bytes("81 0401 00000003 00000000")).unwrap();
    let json = serde_json::to_string(&reading).unwrap();
    assert_eq!(serde_json::from_str::<Reading>(&json).unwrap(), reading);
}

#[test]
fn an_index_that_backflow_has_taken_below_zero_is_negative() {
    assert_eq!(
        shown_reading(Kind::Flow, "81 0500 FFFFFFFD FFFFFFFF"),
        "A: -3 pulses, B: -1 pulses"
    );
    let weights = Weights::new([PulseWeight::from_byte(0x21); 4]);
    let reading = decode::reading(Kind::Flow, weights, &bytes("81 0500 FFFFFFFD 80000000"));
    assert_eq!(shown(reading.unwrap().measurements), "A: -0.3 L, B: -214748364.8 L");

    let short = short_log(Kind::Flow, "0400", "FFFFFFFDFFFFFFFF00000002", "0A0318000C00 0D");
    let frame = bytes("89 01 01 0A0318000C0000 01 0003 0001 FFFFFFFD FFFFFFFF 00000002");
    let page = decode::long_log(Kind::Flow, &[frame]).unwrap().unwrap();
    let long = page.samples(3, Schedule::Weekly, false, Weights::NONE).unwrap();
    for samples in [&short[..3], &long] {
        let values = shown(samples.iter().map(|it| it.measurement));
        assert_eq!(values, "A: -3 pulses, A: empty slot, A: 2 pulses");
    }
}

#[test]
fn the_two_byte_form_of_a_short_log_is_an_empty_one() {
    for payload in [[0x83, 0xFF], [0x87, 0xFF]] {
        assert_eq!(decode::short_log(Kind::Flow, Weights::NONE, &payload).unwrap().samples, []);
    }
    for payload in [&[0x83, 0xFE][..], &[0x83, 0xFF, 0xFF]] {
        assert!(decode::short_log(Kind::Flow, Weights::NONE, payload).is_err());
    }
}

#[test]
fn only_a_leak_s_alarm_ends_in_a_flow() {
    let flow = |flags| {
        decode::alarm(Kind::Flow, &bytes(&format!("40 {flags} 0A0318000C00 1234"))).unwrap().flow
    };
    assert_eq!(["41", "82"].map(flow), [Some(0x1234); 2]);
    assert_eq!(["05", "09", "10", "21"].map(flow), [None; 4]);
}
