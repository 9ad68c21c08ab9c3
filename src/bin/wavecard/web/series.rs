//! Readings, reduced to what a chart can show. Nothing is interpolated, so a gap stays a gap.

use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Deserialize;
use wavecard::modules::Channel;

use crate::store::Reading;

pub(super) const HOUR: i64 = 3600;
pub(super) const DAY: i64 = 24 * HOUR;
const WEEK: i64 = 7 * DAY;
/// 1970 began on a Thursday.
const SINCE_MONDAY: i64 = 3 * DAY;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Span {
    Day,
    #[default]
    Week,
    Year,
}

impl Span {
    pub(super) const ALL: [Self; 3] = [Self::Day, Self::Week, Self::Year];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Day => "Day",
            Self::Week => "Week",
            Self::Year => "Year",
        }
    }

    /// Returns the span's length, the shortest interval of a bar and the interval of a point on a
    /// line, all in seconds.
    fn lengths(self) -> (i64, i64, i64) {
        match self {
            Self::Day => (DAY, HOUR, HOUR / 12),
            Self::Week => (WEEK, 6 * HOUR, HOUR / 2),
            Self::Year => (365 * DAY, WEEK, DAY),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Point {
    pub(super) time: i64,
    pub(super) value: f64,
    pulses: Option<i64>,
}

/// The readings of one interval.
struct Bucket {
    number: i64,
    first: Point,
    last: Point,
    sum: f64,
    count: u32,
    /// Whether a reading without a value came just before it.
    follows_condition: bool,
}

/// One channel in one unit.
pub(super) struct Series {
    pub(super) channel: Channel,
    pub(super) unit: String,
    /// Whether the values are a meter's cumulative index, for which the chart shows consumption.
    pub(super) is_index: bool,
    /// The length of a bucket in seconds.
    pub(super) interval: i64,
    buckets: Vec<Bucket>,
    is_broken: bool,
}

/// How far an index moved from one reading to a later one.
#[derive(Debug, PartialEq)]
pub(super) struct Consumption {
    pub(super) time: Range<i64>,
    pub(super) amount: f64,
}

pub(super) struct History {
    pub(super) span: Span,
    /// In seconds since 1970, like all times in this file.
    pub(super) time: Range<i64>,
    pub(super) series: Vec<Series>,
    /// The usual time between two rounds.
    period: i64,
    zone_offset: i64,
}

impl History {
    pub(super) fn new(span: Span, now: Timestamp, period: Duration, zone: &TimeZone) -> Self {
        let (end, zone_offset) = (now.as_second() + 1, zone.to_offset(now).seconds().into());
        let (time, period) = (end - span.lengths().0..end, period.as_secs().cast_signed());
        Self { span, time, series: Vec::new(), period, zone_offset }
    }

    pub(super) fn time_range(&self) -> Range<Timestamp> {
        let instant = |second| Timestamp::from_second(second).unwrap_or_default();
        instant(self.time.start)..instant(self.time.end)
    }

    /// Readings must come oldest first.
    pub(super) fn add(&mut self, reading: &Reading) {
        for value in &reading.values {
            let is_same = |it: &Series| it.channel == value.channel && it.unit == value.unit;
            let place = self.series.iter().position(is_same);
            let Some(number) = value.number else {
                place.into_iter().for_each(|place| self.series[place].is_broken = true);
                continue;
            };
            let place = place.unwrap_or_else(|| {
                self.series.push(self.new_series(
                    value.channel,
                    &value.unit,
                    value.pulses.is_some(),
                ));
                self.series.len() - 1
            });
            let point = Point {
                time: reading.time.as_second(),
                value: number.to_f64(),
                pulses: value.pulses,
            };
            self.series[place].add(point, self.zone_offset);
        }
    }

    fn new_series(&self, channel: Channel, unit: &str, is_index: bool) -> Series {
        let (_, bar, point) = self.span.lengths();
        // A bar must be at least one period long, so that each interval has a reading.
        let usual = [HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, WEEK];
        let bar = usual.into_iter().find(|&it| it >= bar.max(self.period)).unwrap_or(self.period);
        let interval = if is_index { bar } else { point };
        Series {
            channel,
            unit: unit.to_owned(),
            is_index,
            interval,
            buckets: Vec::new(),
            is_broken: false,
        }
    }

    /// A sensor's mean in each interval, in runs that have no gap.
    pub(super) fn runs(&self, series: &Series) -> Vec<Vec<Point>> {
        // Samples from a log may be up to an hour apart without any being missing.
        let longest_step = self.period.max(series.interval).max(HOUR) * 3 / 2;
        let is_joined = |one: &Bucket, next: &Bucket| {
            !next.follows_condition && next.first.time - one.last.time <= longest_step
        };
        let mean = |it: &Bucket| Point {
            time: it.first.time.midpoint(it.last.time),
            value: it.sum / f64::from(it.count),
            pulses: None,
        };
        series.buckets.chunk_by(is_joined).map(|run| run.iter().map(mean).collect()).collect()
    }
}

impl Series {
    fn add(&mut self, point: Point, zone_offset: i64) {
        let number = (point.time + zone_offset + SINCE_MONDAY).div_euclid(self.interval);
        let follows_condition = std::mem::take(&mut self.is_broken);
        match self.buckets.last_mut().filter(|bucket| bucket.number == number) {
            Some(it) => (it.last, it.sum, it.count) = (point, it.sum + point.value, it.count + 1),
            None => {
                let (first, last, sum) = (point, point, point.value);
                self.buckets.push(Bucket { number, first, last, sum, count: 1, follows_condition });
            }
        }
    }

    /// The consumption in each interval: from its first reading to the next interval's first, or to
    /// its own last reading if the next interval has none.
    pub(super) fn consumption(&self) -> Vec<Consumption> {
        let each = self.buckets.iter().enumerate().filter_map(|(place, bucket)| {
            let next = self.buckets.get(place + 1).filter(|next| next.number == bucket.number + 1);
            let (from, to) = (bucket.first, next.map_or(bucket.last, |next| next.first));
            let amount = to.value - from.value;
            (from.time < to.time && have_same_pulse_weight(from, to))
                .then_some(Consumption { time: from.time..to.time, amount })
        });
        each.collect()
    }
}

/// Whether both points have the same pulse weight. A change of weight rescales the whole index,
/// which must not be shown as consumption.
fn have_same_pulse_weight(one: Point, other: Point) -> bool {
    let product = |of: Point, with: Point| of.value * with.pulses.unwrap_or(0) as f64;
    (product(one, other) - product(other, one)).abs() <= product(one, other).abs() * 1e-9
}

#[cfg(test)]
mod tests {
    use wavecard::modules::Decimal;

    use super::*;
    use crate::store::{Source, Value};

    /// A day of hourly rounds, with a reading for each `(hour, number, pulses)`.
    fn history(hours: &[(i64, Option<i64>, Option<i64>)]) -> History {
        let at = |second| Timestamp::from_second(second).unwrap();
        let mut history =
            History::new(Span::Day, at(DAY - 1), Duration::from_secs(3600), &TimeZone::UTC);
        for &(hour, number, pulses) in hours {
            let number = number.map(|number| Decimal::new(number, 0));
            let value =
                Value { channel: Channel::A, number, unit: "L".into(), condition: None, pulses };
            history.add(&Reading {
                id: 0,
                address: wavecard::Address::new([0; 6]),
                name: None,
                kind: String::new(),
                time: at(hour * HOUR),
                module_time: None,
                source: Source::Poll,
                gateway: None,
                flags: Vec::new(),
                values: vec![value],
            });
        }
        history
    }

    #[test]
    fn no_use_is_shown_across_a_gap_or_a_change_of_the_weight() {
        let indexes = [
            (1, 100, 100),
            (2, 107, 107),
            (5, 130, 130),
            (6, 128, 128),
            (7, 1300, 130),
            (8, 1320, 132),
        ];
        let history =
            history(&indexes.map(|(hour, litres, pulses)| (hour, Some(litres), Some(pulses))));
        let consumption =
            history.series[0].consumption().into_iter().map(|it| (it.time.start / HOUR, it.amount));
        assert_eq!(consumption.collect::<Vec<_>>(), [(1, 7.0), (5, -2.0), (7, 20.0)]);
    }

    #[test]
    fn a_line_is_broken_by_a_missed_round_and_by_a_condition() {
        let degrees =
            [(1, Some(20)), (2, Some(21)), (4, Some(22)), (5, None), (6, Some(23)), (7, Some(24))];
        let history = history(&degrees.map(|(hour, value)| (hour, value, None)));
        let values = |run: &Vec<Point>| run.iter().map(|point| point.value).collect();
        let runs: Vec<Vec<f64>> = history.runs(&history.series[0]).iter().map(values).collect();
        assert_eq!(runs, [vec![20.0, 21.0], vec![22.0], vec![23.0, 24.0]]);
    }
}
