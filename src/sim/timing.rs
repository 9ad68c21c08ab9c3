//! How long things take.
//!
//! The manual gives few durations. The radio's are fitted to figures from the field: 2.1 s for a
//! direct query, 1.44 s for an unacknowledged transmission and 1.5 s for each repeater.

use std::time::Duration;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// The least time between a frame and its ACK.
pub(super) const ACK_GAP: Duration = ms(1);
/// How long either side waits for an ACK. Hosts run in real time, so this is never scaled.
pub(super) const ACK_TIMEOUT: Duration = ms(500);
/// The card discards an incomplete frame after this much silence.
pub(super) const INTER_BYTE_TIMEOUT: Duration = ms(50);
/// How long the card is deaf after a reset.
pub(super) const BOOT_TIME: Duration = ms(500);

pub(super) const SHORT_PREAMBLE: Duration = ms(50);
/// A transmission after its preamble, with the wait for the radio ACK.
pub(super) const TRANSMISSION: Duration = ms(340);
/// From the moment a module is ready to answer until the card has the answer.
pub(super) const REPLY: Duration = ms(640);
/// The time that each repeater adds to a reply.
pub(super) const RETURN_HOP: Duration = ms(70);
/// The time for each frame of a multiframe reply after the first.
pub(super) const NEXT_FRAME: Duration = ms(390);
/// How much longer a polling slot is if its timer starts after the transmission.
pub(super) const SLOT_TRANSMISSION: Duration = ms(250);
/// The longest random wait before a reply to a broadcast.
pub(super) const BACK_OFF: Duration = ms(300);
/// How long the card blocks when it answers a broadcast that it never received.
pub(super) const STRAY_RESPONSE_DELAY: Duration = ms(3000);

/// Caps a caller's duration, so that it can be added to an `Instant` without overflow.
pub(super) fn bounded(duration: Duration) -> Duration {
    const TEN_YEARS: Duration = Duration::from_secs(10 * 365 * 24 * 3600);
    duration.min(TEN_YEARS)
}

/// How many times faster than real time the radio and the serial line run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Speed(f64);

impl Speed {
    pub(super) fn new(factor: f64) -> Self {
        Self(if factor.is_nan() { 1.0 } else { factor.clamp(1e-3, 1e6) })
    }

    pub(super) fn scale(self, duration: Duration) -> Duration {
        bounded(duration).div_f64(self.0)
    }

    /// Scales the period of a repeating action. The result is at least 1 ms, because with a period
    /// of zero the clock would never advance.
    pub(super) fn period(self, period: Duration) -> Duration {
        self.scale(period).max(Duration::from_millis(1))
    }

    /// The time to send one byte: a start bit, eight data bits and a stop bit.
    pub(super) fn byte_time(self, baud: u32) -> Duration {
        self.scale(Duration::from_secs(10) / baud.max(1)).max(Duration::from_nanos(1))
    }
}
