//! When rounds begin and which modules are due. This file does no I/O and reads no clock.

use std::time::Duration;

use jiff::civil::Time;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use wavecard::Address;

pub(super) const WEEK: i64 = 7 * 24 * 3600;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Schedule {
    /// Rounds begin at whole multiples of this period since 1970, so neither a restart nor a change
    /// of time zone moves them.
    Every(Duration),
    /// Rounds begin at these local times every day. A time that daylight saving skips is moved an
    /// hour later, and a time that it repeats has only one round.
    At(Vec<Time>, TimeZone),
}

impl Schedule {
    /// The start of the period that `time` lies in.
    pub(crate) fn period_of(&self, time: Timestamp) -> Timestamp {
        self.starts_around(time).filter(|&start| start <= time).max().unwrap_or(time)
    }

    pub(crate) fn next_after(&self, time: Timestamp) -> Timestamp {
        self.starts_around(time).filter(|&start| start > time).min().unwrap_or(Timestamp::MAX)
    }

    fn starts_around(&self, time: Timestamp) -> impl Iterator<Item = Timestamp> {
        let starts: Vec<Timestamp> = match self {
            Self::Every(period) => {
                let period = period.as_secs().max(1).cast_signed();
                let start = time.as_second().div_euclid(period) * period;
                [start, start + period].into_iter().flat_map(Timestamp::from_second).collect()
            }
            Self::At(times, zone) => {
                let today = zone.to_datetime(time).date();
                let days = (-2..=2).flat_map(|days| today.checked_add(Span::new().days(days)));
                let starts = days.flat_map(|day| times.iter().map(move |&at| day.to_datetime(at)));
                starts.flat_map(|start| zone.to_timestamp(start)).collect()
            }
        };
        starts.into_iter()
    }

    /// The longest time between two rounds, ignoring daylight saving changes.
    pub(crate) fn longest_period(&self) -> Duration {
        match self {
            Self::Every(period) => *period,
            Self::At(times, _) => {
                let until = |from: &Time, to: &Time| {
                    (to.duration_since(*from).as_secs() - 1).rem_euclid(24 * 3600) + 1
                };
                let periods =
                    times.iter().flat_map(|from| times.iter().map(|to| until(from, to)).min());
                Duration::from_secs(periods.max().unwrap_or(0).cast_unsigned())
            }
        }
    }

    /// Whether a module that was last asked at `asked` is due at `now`.
    ///
    /// Stepping the clock back into the previous period does not cause a second round. Stepping it
    /// back further does, so that an `asked` far in the future cannot stop the rounds.
    pub(crate) fn is_due(&self, asked: Option<Timestamp>, now: Timestamp) -> bool {
        let covered = self.period_of(now)..self.next_after(self.next_after(now));
        asked.is_none_or(|asked| !covered.contains(&asked))
    }

    /// Whether a whole period lies between the readings at `earlier` and `later`.
    pub(super) fn has_missed_round(&self, earlier: Timestamp, later: Timestamp) -> bool {
        self.next_after(earlier) < self.period_of(later)
    }
}

/// Whether a weekly task that last ran at `last` is due again. The start of each module's week is
/// derived from its address, which spreads the work over the week.
pub(super) fn is_new_week(module: Address, last: Timestamp, now: Timestamp) -> bool {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let number = module.to_bytes().iter().fold(0, |number, &byte| (number << 8) | u64::from(byte));
    let start = ((number.wrapping_mul(GOLDEN_RATIO) >> 32).cast_signed() * WEEK) >> 32;
    let week = |time: Timestamp| (time.as_second() - start).div_euclid(WEEK);
    week(last) != week(now)
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARIS: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

    fn at(times: &[&str]) -> Schedule {
        let times = times.iter().map(|time| time.parse().unwrap()).collect();
        Schedule::At(times, TimeZone::posix(PARIS).unwrap())
    }

    /// The times at which a collector starts a round, if it checks the schedule at `times`.
    fn rounds(schedule: &Schedule, times: impl Iterator<Item = Timestamp>) -> Vec<String> {
        let mut asked = None;
        let due = times.filter(|&now| schedule.is_due(asked, now) && asked.insert(now) == &now);
        due.map(|time| time.strftime("%d %R").to_string()).collect()
    }

    fn minutes(from: &str, hours: i64) -> impl Iterator<Item = Timestamp> {
        from.parse::<Timestamp>().unwrap().series(Span::new().minutes(1)).take(60 * hours as usize)
    }

    #[test]
    fn a_time_that_the_clocks_skip_or_repeat_has_one_round() {
        let spring = rounds(&at(&["02:30"]), minutes("2026-03-28T01:30Z", 60));
        assert_eq!(spring, ["28 01:30", "29 01:30", "30 00:30"]);
        let autumn = rounds(&at(&["14:00", "02:30"]), minutes("2026-10-24T12:00Z", 37));
        assert_eq!(autumn, ["24 12:00", "25 00:30", "25 13:00"]);
        let hourly = Schedule::Every(Duration::from_secs(3600));
        assert_eq!(
            rounds(&hourly, minutes("2026-10-25T00:00Z", 3)),
            ["25 00:00", "25 01:00", "25 02:00"]
        );
    }

    #[test]
    fn a_clock_step_brings_at_most_one_round_and_never_stops_them() {
        let hourly = Schedule::Every(Duration::from_secs(3600));
        let stepped = |to| rounds(&hourly, minutes("2026-05-10T09:05Z", 1).chain(minutes(to, 2)));
        assert_eq!(stepped("2026-05-10T09:55Z"), ["10 09:05", "10 10:00", "10 11:00"]);
        assert_eq!(stepped("2025-05-03T09:30Z")[2..], ["03 09:30", "03 10:00", "03 11:00"]);
        assert_eq!(stepped("2026-05-17T09:30Z")[2..], ["17 09:30", "17 10:00", "17 11:00"]);
    }

    #[test]
    fn the_longest_period_runs_through_midnight() {
        let hours = |times| at(times).longest_period().as_secs() / 3600;
        assert_eq!([hours(&["02:00"]), hours(&["14:00", "08:00"])], [24, 18]);
    }

    #[test]
    fn weekly_work_is_spread_over_the_week() {
        let modules =
            (0..840_u16).map(|it| Address::new([5, 0x16, 6, 0, (it >> 8) as u8, it as u8]));
        let hour = |hours: i64| Timestamp::from_second(3600 * hours).unwrap();
        let due =
            |at| modules.clone().filter(|&it| is_new_week(it, hour(at), hour(at + 1))).count();
        assert_eq!((0..168).map(due).sum::<usize>(), 840);
        assert!((0..168).map(due).all(|count| count <= 10));
    }
}
