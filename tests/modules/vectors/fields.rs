//! Rows that give one field. Each is put into a reply that holds such a field.

use wavecard::modules::{Condition, Kind, Schedule, Weights, decode};

use super::row::Row;
use crate::rig::{bytes, number, short_log};

pub(super) fn check(row: &Row) {
    match row.command.split(' ').nth(1).unwrap() {
        "temperature" | "threshold" | "index" | "sample" => sample(row),
        "period" => {
            let minutes = (row.number_after("stated: ") as u16).try_into().unwrap();
            assert_eq!(Schedule::from_period(row.payload()[0]), Some(Schedule::Minutes(minutes)));
        }
        "firmware" => {
            let reply = decode::firmware(&bytes(&format!("A8 56 00A3 {}", row.hex))).unwrap();
            assert_eq!(
                u16::from_be_bytes([reply.major(), reply.minor()]),
                row.hex_after("version ")
            );
            assert_eq!(reply.is_us_build(), row.says("US build"));
        }
        _ => panic!("a field that this test does not understand"),
    }
}

fn sample(row: &Row) {
    let kind = row.kind();
    let single = matches!(kind, Kind::SenseVoltage | Kind::SenseCurrent | Kind::Tank);
    let payload = bytes(&format!("81 0400 {}", row.hex.repeat(if single { 1 } else { 2 })));
    let current = decode::reading(kind, Weights::NONE, &payload).unwrap().measurements[0];
    let oldest_logged = || {
        let slots = format!("{:0>192}", row.hex);
        short_log(kind, "0400", &slots, "0A0318000C00 0D").pop().unwrap().measurement.value
    };
    let conditions = [
        ("stated: no probe", Condition::NoProbe),
        ("stated: sensor absent", Condition::SensorFault),
        ("stated: invalid, above range", Condition::OverRange),
        ("stated: invalid", Condition::Invalid),
    ];
    if let Some((_, condition)) = conditions.into_iter().find(|(text, _)| row.says(text)) {
        assert_eq!(current.value.condition(), Some(condition));
    } else if row.says("missing sample") || row.says("empty log slot") {
        assert_eq!(oldest_logged().condition(), Some(Condition::Empty));
        let mark = if row.says("the code for ") { "the code for " } else { "stated: " };
        let stated = row.number_after(mark);
        // jwavelib takes an index as unsigned. We follow Connexo, which takes it as signed.
        let is_negative = kind == Kind::Flow && stated > i32::MAX.into();
        assert_eq!(number(current), if is_negative { stated - 2_f64.powi(32) } else { stated });
    } else {
        row.check_number(current, "stated: ");
        assert_eq!(oldest_logged(), current.value);
    }
}
