//! The decoders of events, on payloads written from the layouts.

use wavecard::modules::{Event, EventSettings, PulseWeight, Weights, decode};

use crate::rig::{bytes, described};

const NOON: &str = "0A0318000C00";
const ONE_O_CLOCK: &str = "0A0318000D00";

/// A tenth of a litre a pulse on A and D, and ten litres on B and C.
fn settings(inputs: usize, step: u8, by_flow: bool) -> EventSettings {
    let mut settings = EventSettings::default();
    settings.weights = Weights::new([0x21, 0x41, 0x41, 0x21].map(PulseWeight::from_byte));
    (settings.inputs, settings.backflow_by_flow) = (Some(inputs), Some(by_flow));
    settings.step_minutes = step.try_into().ok();
    settings
}

/// An event table that holds `entries`, padded with `filler` to `length` bytes.
fn table(entries: &str, filler: u8, length: usize) -> Vec<u8> {
    let mut table = bytes(entries);
    table.resize(length, filler);
    table
}

/// Decodes a leak table of `entries`. Both the entries and the result are newest first.
fn leaks(settings: EventSettings, entries: &str) -> Vec<Event> {
    let table = table(&format!("84 {entries}"), 0xFF, 46);
    decode::leak_events(settings, &table).unwrap().into_iter().rev().collect()
}

#[test]
fn a_leak_s_flow_is_in_litres_an_hour_only_with_a_weight_and_a_step() {
    let entries = format!("03 000F {NOON} 02 0001 {NOON} 81 FFFF {NOON} 40 1234 {NOON}");
    let expected = [
        "03-10 12:00 A residual leak began 12.857 L/h",
        "03-10 12:00 A residual leak ended 0.857 L/h",
        "03-10 12:00 B extreme leak began 5617285.714 L/h",
        "03-10 12:00 B extreme leak ended",
    ];
    assert_eq!(described(&leaks(settings(2, 7, false), &entries)), expected);
    let mut unweighed = settings(2, 7, false);
    unweighed.weights = Weights::NONE;
    for unknown in [settings(2, 0, false), unweighed] {
        assert!(described(&leaks(unknown, &entries))[0].ends_with("began 15 pulses/step"));
    }
}

#[test]
fn the_disputed_inputs_are_not_named_among_four() {
    let entries = format!("03 0001 {NOON} 43 0001 {NOON} 83 0001 {NOON} C3 0001 {NOON}");
    let inputs = |settings| {
        let leaks = leaks(settings, &entries).into_iter();
        leaks.map(|it| format!("{:?} {}", it.channel, it.amount.unwrap())).collect::<Vec<_>>()
    };
    let mut four = settings(4, 60, false);
    assert_eq!(inputs(four), ["Some(A) 0.1 L/h", "None 10 L/h", "None 10 L/h", "Some(D) 0.1 L/h"]);
    four.weights = Weights::new([0x21, 0x41, 0x31, 0x21].map(PulseWeight::from_byte));
    assert_eq!(inputs(four)[1], "None 1 pulses/step");
    assert_eq!(inputs(settings(2, 60, false))[1..], ["Some(B) 10 L/h"; 3]);
}

#[test]
fn both_forms_of_an_empty_entry_give_no_event() {
    for filler in [0x00, 0xFF] {
        let unknown = EventSettings::default();
        assert_eq!(decode::leak_events(unknown, &table("84", filler, 46)).unwrap(), []);
        assert_eq!(decode::backflow_events(unknown, &table("88", filler, 61)).unwrap(), []);
    }
    let around = format!("03 0001 000000000000 03 0002 {NOON} 03 0003 FFFFFFFFFFFF");
    assert_eq!(leaks(settings(1, 60, false), &around).len(), 1);
}

#[test]
fn a_backflow_is_read_by_the_module_s_method_and_never_by_a_guess() {
    let by_volume = table(&format!("88 01 0023 {NOON} {ONE_O_CLOCK}"), 0xFF, 61);
    let events = decode::backflow_events(settings(2, 60, false), &by_volume).unwrap();
    assert_eq!(described(&events), ["03-10 12:00 B backflow 350 L until 13:00"]);

    let by_flow = table(&format!("88 00 0023 001E 0014 0000 {ONE_O_CLOCK}"), 0x00, 61);
    let events = decode::backflow_events(settings(2, 60, true), &by_flow).unwrap();
    assert_eq!(described(&events), ["03-10 12:30 A backflow 35 pulses/period until 13:00"]);

    let error = decode::backflow_events(EventSettings::default(), &by_volume).unwrap_err();
    assert_eq!(error.raw(), &by_volume);
}

#[test]
fn a_table_that_is_short_long_or_impossible_is_an_error_with_its_bytes() {
    for payload in [
        table("84", 0xFF, 45),
        table("84", 0xFF, 47),
        table("84 03 0001 200318000C00", 0xFF, 46),
        table("88", 0xFF, 60),
        table("88", 0xFF, 62),
        table(&format!("88 02 0001 {NOON} {NOON}"), 0xFF, 61),
        table(&format!("88 00 0001 {ONE_O_CLOCK} {NOON}"), 0xFF, 61),
        table(&format!("88 00 0001 {NOON} 0A0D18000C00"), 0xFF, 61),
    ] {
        let decode = if payload[0] == 0x84 { decode::leak_events } else { decode::backflow_events };
        assert_eq!(decode(settings(2, 60, false), &payload).unwrap_err().raw(), &payload);
    }
}

#[test]
fn an_end_closes_one_leak_and_never_one_that_it_may_not_belong_to() {
    let open = |flags: &[&str]| {
        let entries: String = flags.iter().map(|flags| format!("{flags} 0001 {NOON} ")).collect();
        leaks(settings(4, 60, false), &entries).iter().map(|it| it.is_open).collect::<Vec<_>>()
    };
    let (yes, no) = (Some(true), Some(false));
    // A burst ends, and another begins in the same minute.
    assert_eq!(open(&["01", "00", "01"]), [yes, no, no]);
    // Leaks begin on B and C, and one of them ends.
    assert_eq!(open(&["82", "83", "43"]), [no, None, None]);
    assert_eq!(open(&["42", "82", "83", "43"]), [no; 4]);
}
