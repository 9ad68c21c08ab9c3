//! A meter's clock. Times are seconds since 2000-01-01, a Saturday.

use tokio::time::Instant;

pub(super) const MINUTE: i64 = 60;
pub(super) const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;
pub(super) const FIRST_WEEKDAY: i64 = 6;
const UNIX_TIME_OF_2000: u64 = 946_684_800;
/// The number of months that a date can express, since its year is one byte.
const MONTHS: i64 = 256 * 12;

#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    set_to: i64,
    set_at: Instant,
}

impl Clock {
    pub(super) fn at(time: i64) -> Self {
        Self { set_to: time, set_at: Instant::now() }
    }

    pub(super) fn at_unix(seconds: u64) -> Self {
        let last = month_start(MONTHS - 1).cast_unsigned();
        Self::at(seconds.saturating_sub(UNIX_TIME_OF_2000).min(last).cast_signed())
    }

    pub(super) fn now(self) -> i64 {
        self.set_to + self.set_at.elapsed().as_secs().cast_signed()
    }
}

/// The start of a month, counted from January 2000.
pub(super) fn month_start(month: i64) -> i64 {
    // In years that begin in March, the leap day comes last.
    let (year, month) = ((month - 2).div_euclid(12), (month - 2).rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    (365 * year + leap_days + (153 * month + 2) / 5 + 60) * DAY
}

pub(super) fn month_of(time: i64) -> i64 {
    let mut month = time.div_euclid(31 * DAY) - 1;
    while month_start(month + 1) <= time {
        month += 1;
    }
    month
}

/// Day, month, year, weekday, hour, minute and second.
pub(super) fn date_with_seconds(time: i64) -> [u8; 7] {
    let time = time.max(0);
    let month = month_of(time);
    let day = (time - month_start(month)) / DAY + 1;
    let weekday = (time / DAY + FIRST_WEEKDAY) % 7;
    [
        day,
        month % 12 + 1,
        month / 12,
        weekday,
        time % DAY / HOUR,
        time % HOUR / MINUTE,
        time % MINUTE,
    ]
    .map(|field| field as u8)
}

pub(super) fn date_without_seconds(time: i64) -> [u8; 6] {
    let [date @ .., _second] = date_with_seconds(time);
    date
}

/// Parses a date of six or seven bytes. Returns `None` if any field is wrong, including the
/// weekday.
pub(super) fn parse(date: &[u8]) -> Option<i64> {
    let [day, month, year, _, hour, minute] = date.first_chunk()?.map(i64::from);
    let second = date.get(6).copied().map_or(0, i64::from);
    let midnight = month_start(12 * year + month - 1) + (day - 1) * DAY;
    let time = midnight + hour * HOUR + minute * MINUTE + second;
    date_with_seconds(time).starts_with(date).then_some(time)
}
