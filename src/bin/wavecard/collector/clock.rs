//! The time of day, which a test can make run with tokio's paused clock.

use std::time::{Duration, SystemTime};

use jiff::{SignedDuration, Timestamp};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Clock {
    System,
    /// It showed this time at that instant.
    #[cfg(test)]
    Simulated(Timestamp, tokio::time::Instant),
}

impl Clock {
    /// To the second, as the store keeps times.
    pub(crate) fn now(self) -> Timestamp {
        self.at(SystemTime::now())
    }

    /// What it showed at `time`, which the library has taken a moment ago.
    pub(crate) fn at(self, time: SystemTime) -> Timestamp {
        let exact = Timestamp::try_from(time).unwrap_or_default() + self.lead();
        Timestamp::from_second(exact.as_second()).unwrap_or(exact)
    }

    /// Zero if `time` has passed.
    pub(super) fn until(self, time: Timestamp) -> Duration {
        time.duration_since(Timestamp::now() + self.lead()).try_into().unwrap_or_default()
    }

    /// How far it is ahead of the system's.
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
