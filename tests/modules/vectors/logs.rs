//! Rows that give a log.

use wavecard::modules::{Cause, Sample, Schedule, Weights, decode};

use super::row::{Row, unit_name};
use crate::rig::{bytes, number};

pub(super) fn short(row: &Row) {
    let log = decode::short_log(row.kind(), Weights::NONE, &row.payload()).unwrap();
    row.check_status(log.status);
    assert_eq!(log.status.has(Cause::LowBattery), row.says("low battery"));
    assert_eq!(log.schedule, step(row));
    if row.says("; values ") {
        check_values(row, &log.samples);
        check_times(row, &log.samples);
    } else {
        assert_eq!(log.samples.len() as f64, row.number_after("), "));
        assert_eq!(log.samples[0].time, row.times()[0]);
        row.check_number(log.samples[0].measurement, "newest ");
        row.check_number(log.samples[log.samples.len() - 1].measurement, "oldest ");
    }
}

pub(super) fn long(row: &Row) {
    let frames: Vec<_> = row.hex.split('|').map(bytes).collect();
    let replies = frames.chunks(if row.command.contains("paged") { 1 } else { frames.len() });
    let pages: Vec<_> =
        replies.map(|it| decode::long_log(row.kind(), it).unwrap().unwrap()).collect();
    let (first, last) = (pages[0].newest(), pages[pages.len() - 1].oldest());
    assert!(row.says(&format!("records {first}..")) && row.says(&format!("..{last}")));
    assert_eq!(pages[0].table_time(), row.times()[0]);
    assert!(
        pages.iter().filter_map(|page| page.input()).all(|it| row.says(&format!("input {it}")))
    );

    let timed = row.says("step ");
    let schedule = if timed { step(row) } else { Schedule::Weekly };
    let samples = pages.iter().map(|page| page.samples(first, schedule, false, Weights::NONE));
    let samples: Vec<_> = samples.flat_map(Result::unwrap).collect();
    check_values(row, &samples);
    if timed {
        check_times(row, &samples);
    }
}

fn step(row: &Row) -> Schedule {
    Schedule::Minutes((row.number_after("step ") as u16).try_into().unwrap())
}

/// The values are listed as `V`, or `VxN` for a run, and then comes the unit.
fn check_values(row: &Row, samples: &[Sample]) {
    let mut expected = Vec::new();
    for word in row.after(" values ").split(' ') {
        let (value, run) = word.split_once('x').unwrap_or((word, "1"));
        let Ok(value) = value.parse::<f64>() else {
            let unit = word.trim_end_matches('.');
            assert!(samples.iter().all(|it| unit_name(it.measurement.unit) == unit));
            break;
        };
        expected.extend(std::iter::repeat_n(value, run.parse().unwrap()));
    }
    assert_eq!(samples.iter().map(|it| number(it.measurement)).collect::<Vec<_>>(), expected);
}

fn check_times(row: &Row, samples: &[Sample]) {
    assert_eq!(samples.len() as f64, row.number_after("stated: "));
    assert_eq!(row.times(), [samples[0].time, samples[samples.len() - 1].time]);
    for pair in samples.windows(2) {
        assert_eq!(
            pair[0].time.duration_since(pair[1].time).as_mins() as f64,
            row.number_after("step ")
        );
    }
}
