//! The time of day, which a test can make run with tokio's paused clock.

use std::time::{Duration, SystemTime};

use jiff::{SignedDuration, Timestamp};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Clock {
    System,
    /// A clock that showed the given time at the given instant.
    #[cfg(test)]
    Simulated(Timestamp, tokio::time::Instant),
}

impl Clock {
    /// The current time in whole seconds, which is the store's precision.
    pub(crate) fn now(self) -> Timestamp {
        self.at(SystemTime::now())
    }

    /// Converts a system time that the library took a moment ago to this clock, in whole seconds.
    pub(crate) fn at(self, time: SystemTime) -> Timestamp {
        let exact = Timestamp::try_from(time).unwrap_or_default() + self.lead();
        Timestamp::from_second(exact.as_second()).unwrap_or(exact)
    }

    /// The time left until `time`, or zero if it has passed.
    pub(super) fn until(self, time: Timestamp) -> Duration {
        time.duration_since(Timestamp::now() + self.lead()).try_into().unwrap_or_default()
    }

    /// How far this clock is ahead of the system clock.
    fn lead(self) -> SignedDuration {
        match self {
            Self::System => SignedDuration::ZERO,
            #[cfg(test)]
            Self::Simulated(shown, then) => {
                (shown + then.elapsed()).duration_since(Timestamp::now())
            }
        }
    }
}
