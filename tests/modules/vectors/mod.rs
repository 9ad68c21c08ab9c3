//! Checks the decoders against the stated values of replies that others captured, and of fields
//! from the manuals.
//!
//! The rows are outside data and not part of this repository, so the test is ignored by default.

mod fields;
mod logs;
mod row;

use wavecard::modules::{Cause, Condition, Kind, Value, Weights, decode};

use crate::rig::{Rig, codes, meter, number};
use row::Row;

#[tokio::test(start_paused = true)]
#[ignore = "reads outside data"]
async fn every_row_decodes_to_its_stated_values() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/vectors/modules.tsv");
    let table = std::fs::read_to_string(path).unwrap();
    let rows: Vec<Row> =
        table.lines().skip(1).filter(|line| !line.is_empty()).map(Row::new).collect();
    assert!(!rows.is_empty());
    for row in &rows {
        // This is shown only on failure, and the last row printed is the one that failed.
        println!("{} / {} / {}", row.family, row.command, row.expected);
        match row.command.split([' ', ':']).next().unwrap() {
            "A0" => module_type(row),
            "A8" => firmware(row),
            "92" => assert_eq!(decode::clock(&row.payload()), Ok(row.times()[0])),
            "81" => current_values(row),
            "83" => logs::short(row),
            "86" | "89" => logs::long(row),
            "06" => long_log_request(row).await,
            "field" => fields::check(row),
            "radio" => assert_eq!(
                row.word_after("label ").parse::<wavecard::Address>().unwrap().to_bytes()[..],
                row.payload()
            ),
            _ => panic!("a row that this test does not understand"),
        }
    }
}

fn module_type(row: &Row) {
    let reply = decode::identity(&row.payload()).unwrap();
    assert_eq!(Kind::of(reply.module_type), Some(row.kind()));
    assert_eq!(u16::from(reply.module_type.code()), row.hex_after("type "));
    assert_eq!(u16::from(reply.rssi.raw()), row.hex_after("RSSI "));
    assert_eq!(reply.wakeup_period.as_secs_f64(), row.number_after("wake-up "));
    assert_eq!(u16::from(reply.equipment_type.code()), row.hex_after("equipment type "));
}

fn firmware(row: &Row) {
    let reply = decode::firmware(&row.payload()).unwrap();
    assert_eq!(reply.phy_mode, wavecard::PhyMode::new(row.hex_after("radio mode ")));
    assert_eq!(reply.version, row.hex_after("firmware "));
}

fn current_values(row: &Row) {
    let reading = decode::reading(row.kind(), Weights::NONE, &row.payload()).unwrap();
    row.check_status(reading.status);
    assert_eq!(reading.status.has(Cause::LowBattery), row.says("low battery"));
    let all: Vec<_> = reading.measurements.into_iter().chain(reading.inactive).collect();
    let [a, b] = all[..] else { return row.check_number(all[0], "stated: ") };
    row.check_number(a, "stated: A ");
    if row.says("B no probe") {
        assert_eq!(b.value, Value::Condition(Condition::NoProbe));
    } else {
        assert_eq!(number(b), row.number_after(", B "));
    }
}

/// The request must be the one that the handle sends for the last page of such a log.
async fn long_log_request(row: &Row<'_>) {
    const FIRST_PAGE: u32 = 58;
    let records = row.number_after("stated: ") as u32;
    assert_eq!(row.number_after("ending at record ") as u32, records);
    let rig = Rig::start().await;
    let two_probes = meter(wavecard::sim::MeterKind::ThermDallas).values([1.0, 2.0]);
    let meter = two_probes.logged((FIRST_PAGE + records) / 2);
    rig.add_behind(&meter, 1).log(usize::MAX).await.unwrap();
    assert_eq!(meter.requests().last().unwrap()[..], row.payload(), "{:02X?}", codes(&meter));
    rig.finish().await;
}
