//! One row of the vectors, and helpers that extract values from its prose. They panic if a value is
//! not found.

use wavecard::modules::{DateTime, Kind, Measurement, Status, Unit};

use crate::rig::{bytes, number};

pub(super) struct Row<'a> {
    pub(super) family: &'a str,
    pub(super) command: &'a str,
    pub(super) hex: &'a str,
    pub(super) expected: &'a str,
}

impl<'a> Row<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        let [family, command, hex, expected, _source] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("not five columns: {line}");
        };
        Self { family, command, hex, expected }
    }

    pub(super) fn kind(&self) -> Kind {
        let names = [
            ("WaveFlow", Kind::Flow),
            ("DALLAS", Kind::ThermDallas),
            ("PT1000", Kind::ThermPt1000),
            ("PT100", Kind::ThermPt100),
            ("0-5V", Kind::SenseVoltage),
            ("4-20mA", Kind::SenseCurrent),
            ("WaveTank", Kind::Tank),
        ];
        names.into_iter().find(|(name, _)| self.family.contains(name)).expect("a known family").1
    }

    pub(super) fn payload(&self) -> Vec<u8> {
        bytes(self.hex)
    }

    pub(super) fn says(&self, text: &str) -> bool {
        self.expected.contains(text)
    }

    pub(super) fn after(&self, mark: &str) -> &'a str {
        self.expected.split_once(mark).unwrap_or_else(|| panic!("no {mark:?} in the row")).1
    }

    pub(super) fn word_after(&self, mark: &str) -> &'a str {
        self.after(mark).split([' ', ',', ';']).next().unwrap().trim_end_matches('.')
    }

    pub(super) fn number_after(&self, mark: &str) -> f64 {
        self.word_after(mark).parse().unwrap()
    }

    pub(super) fn hex_after(&self, mark: &str) -> u16 {
        u16::from_str_radix(self.word_after(mark).trim_start_matches("0x"), 16).unwrap()
    }

    /// Every date with a time, in order.
    pub(super) fn times(&self) -> Vec<DateTime> {
        let words: Vec<_> = self.expected.split([' ', ',']).collect();
        let time =
            |pair: &[&str]| format!("{}T{}", pair[0], pair[1].trim_end_matches('.')).parse().ok();
        words.windows(2).filter_map(time).collect()
    }

    /// Checks the number after `mark`, the unit after that, and the tolerance if there is one.
    pub(super) fn check_number(&self, measurement: Measurement, mark: &str) {
        let tolerance = if self.says("within ") { self.number_after("within ") } else { 0.0 };
        assert!(
            (number(measurement) - self.number_after(mark)).abs() <= tolerance,
            "{measurement}"
        );
        let unit = self.after(mark).split([' ', ',']).nth(1).unwrap_or("pulses");
        assert_eq!(unit, unit_name(measurement.unit));
    }

    pub(super) fn check_status(&self, status: Status) {
        assert_eq!(u16::from(status.mode), self.hex_after("mode "));
        assert_eq!(u16::from(status.bits), self.hex_after("status "));
    }
}

pub(super) fn unit_name(unit: Unit) -> String {
    if unit == Unit::Celsius { "degC".to_owned() } else { unit.to_string() }
}
