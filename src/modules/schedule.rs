//! When a module logs, and so when each sample was taken.

use std::fmt;
use std::num::NonZeroU16;

use jiff::Span;

use super::{DateTime, Malformed, ModuleError};

/// The bits of the operating mode that say how the module logs. Zero is off.
pub(super) const LOG_MODE: u8 = 0b1100;

/// The step from one logged sample to the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Schedule {
    /// This many minutes.
    Minutes(NonZeroU16),
    /// Seven days.
    Weekly,
    /// One calendar month.
    Monthly,
    /// The module did not give its schedule, which can happen when its log is empty.
    Unknown,
}

/// As `every 15 min`, `every 2 h`, `weekly` or `monthly`.
impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Minutes(minutes) if minutes.get() % 60 == 0 => {
                f.pad(&format!("every {} h", minutes.get() / 60))
            }
            Self::Minutes(minutes) => f.pad(&format!("every {minutes} min")),
            Self::Weekly => f.pad("weekly"),
            Self::Monthly => f.pad("monthly"),
            Self::Unknown => f.pad("unknown"),
        }
    }
}

impl Schedule {
    /// The schedule that a `period` byte stands for in periodic mode, if the byte is a valid one.
    pub fn from_period(period: u8) -> Option<Self> {
        let unit = [1, 5, 15, 30][usize::from(period & 0b11)];
        NonZeroU16::new(u16::from(period >> 2) * unit).map(Self::Minutes)
    }

    /// Decodes the schedule from the operating mode and the period byte. `raw` is the reply that
    /// they came in, which an error includes.
    pub(super) fn of(mode: u8, period: u8, raw: &[u8]) -> Result<Self, ModuleError> {
        match (mode & LOG_MODE) >> 2 {
            0 => Err(ModuleError::NotLogging),
            1 => Self::from_period(period)
                .ok_or_else(|| Malformed::new("a logging period of zero", raw).into()),
            2 => Ok(Self::Weekly),
            _ => Ok(Self::Monthly),
        }
    }

    /// The time `steps` samples before `newest`, if the calendar reaches that far.
    pub(super) fn before(self, newest: DateTime, steps: u16) -> Option<DateTime> {
        let steps = i64::from(steps);
        let span = match self {
            Self::Minutes(minutes) => Span::new().try_minutes(steps * i64::from(minutes.get())),
            Self::Weekly => Span::new().try_weeks(steps),
            Self::Monthly => Span::new().try_months(steps),
            Self::Unknown => return None,
        };
        newest.checked_sub(span.ok()?).ok()
    }

    /// How many samples were taken from `since` up to and including the one at `newest`.
    pub(super) fn count_since(self, since: DateTime, newest: DateTime) -> usize {
        let (mut low, mut high) = (0, u16::MAX);
        while low < high {
            let middle = low.midpoint(high);
            match self.before(newest, middle) {
                Some(time) if time >= since => low = middle + 1,
                _ => high = middle,
            }
        }
        low.into()
    }

    /// How many samples after `earlier` the one at `later` is, if both lie on this schedule.
    pub(super) fn steps_between(self, earlier: DateTime, later: DateTime) -> Option<u16> {
        (0..=u16::MAX)
            .map_while(|steps| Some((steps, self.before(later, steps)?)))
            .find(|&(_, time)| time <= earlier)
            .and_then(|(steps, time)| (time == earlier).then_some(steps))
    }
}
