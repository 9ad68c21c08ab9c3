//! The state that shows whether a module needs maintenance: its flags, battery, clock, logging and
//! alarms.

use std::fmt;
use std::time::SystemTime;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::{AlarmSettings, DateTime, ModuleError, Product, Schedule, Status};

/// The state of one module. A part that it lacks or did not answer for is `None`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Health {
    /// What the module is.
    pub product: Product,
    /// Its flags. A WaveTalk has none, because nobody has published what its bits mean.
    pub status: Option<Status>,
    /// Parameter 20 as it was sent, from a WaveTalk too.
    pub status_bits: Option<u8>,
    /// The module's own estimate of the battery charge that is left.
    pub battery: Option<Battery>,
    /// What its clock showed.
    pub clock: Option<ClockReading>,
    /// Whether and how often it logs.
    pub logging: Option<Logging>,
    /// Which alarms it sends, and to whom.
    pub alarms: Option<AlarmSettings>,
    /// Why parts could not be read. A part that the module says it lacks is not a failure.
    pub failures: Vec<ModuleError>,
}

impl Health {
    pub(super) fn unknown(product: Product) -> Self {
        Self {
            product,
            status: None,
            status_bits: None,
            battery: None,
            clock: None,
            logging: None,
            alarms: None,
            failures: Vec::new(),
        }
    }
}

/// A module's battery counter. It is not a voltage: the module counts it down for everything that
/// it does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Battery {
    /// The counter as it was sent.
    pub counter: u32,
    /// What a new module of this family usually starts from. One with other cells may start higher.
    pub full: u32,
}

impl Battery {
    /// What is left, as the nearest whole percentage, at most 100.
    pub fn percent(self) -> u8 {
        let full = u64::from(self.full).max(1);
        ((100 * u64::from(self.counter) + full / 2) / full).min(100) as u8
    }
}

/// The time on a module's clock, and the time on this computer's at the same moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ClockReading {
    /// What the module's clock showed.
    pub time: DateTime,
    /// Whether it gave the seconds. Most modules give only the minute.
    pub has_seconds: bool,
    /// When the clock was read, by this computer's clock. For a slot in a polling table it is
    /// estimated backwards from the table's end, and may be out by up to 10 s.
    #[cfg_attr(feature = "serde", serde(with = "rfc_3339"))]
    pub read_at: SystemTime,
}

impl ClockReading {
    /// How far the module's clock is ahead of the time in `zone`.
    ///
    /// Without [seconds](Self::has_seconds) it is in whole minutes, and may be out by one.
    pub fn offset(&self, zone: &TimeZone) -> SignedDuration {
        let ours = zone.to_datetime(Timestamp::try_from(self.read_at).unwrap_or_default());
        let ignored_seconds = if self.has_seconds { 0 } else { ours.second().into() };
        self.time.duration_since(ours)
            + SignedDuration::new(ignored_seconds, ours.subsec_nanosecond())
    }
}

/// Whether a module logs its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Logging {
    /// The module does not log, so a missed reading cannot be recovered.
    Off,
    /// The module logs on this schedule.
    On(Schedule),
}

impl fmt::Display for Logging {
    /// `off`, or the schedule.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Off => f.pad("off"),
            Self::On(schedule) => fmt::Display::fmt(schedule, f),
        }
    }
}

/// Serde's own form of a `SystemTime` is a count of seconds, which people cannot read.
#[cfg(feature = "serde")]
mod rfc_3339 {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::Error};

    use super::{SystemTime, Timestamp};

    pub(super) fn serialize<S: Serializer>(time: &SystemTime, to: S) -> Result<S::Ok, S::Error> {
        Timestamp::try_from(*time).map_err(S::Error::custom)?.serialize(to)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<SystemTime, D::Error> {
        Timestamp::deserialize(from).map(Into::into)
    }
}
