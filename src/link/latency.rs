//! Noticing a line whose round trip is longer than the card waits for an ACK.

use std::time::Duration;

use super::CARD_ACK_TIMEOUT;

/// How many round trips in a row must be slow. A single late ACK may only mean that the card's
/// radio was busy, or that the host was suspended.
const SLOW_IN_A_ROW: u8 = 3;

#[derive(Debug, Default)]
pub(super) struct Latency {
    /// How many round trips in a row have been too long, and the shortest of them.
    slow: Option<(u8, Duration)>,
    reported: bool,
}

impl Latency {
    pub(super) fn on_round_trip(&mut self, time: Duration) {
        let (count, shortest) = self.slow.unwrap_or((0, time));
        self.slow =
            (time > CARD_ACK_TIMEOUT).then(|| (count.saturating_add(1), shortest.min(time)));
    }

    /// Returns the round-trip time once it is known to be too long. It is returned only once.
    pub(super) fn take_slow_round_trip(&mut self) -> Option<Duration> {
        let (_, time) = self.slow.filter(|&(count, _)| count >= SLOW_IN_A_ROW && !self.reported)?;
        self.reported = true;
        Some(time)
    }
}
