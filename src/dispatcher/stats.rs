//! Counters of what has happened on a port.

use std::time::Duration;

/// A snapshot of a client's counters. They run from opening, across reconnections.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Stats {
    /// Frames written to the card, ACKs and resends included.
    pub frames_sent: u64,
    /// Good frames read from the card, ACKs and repeats included.
    pub frames_received: u64,
    /// Requests written again, for want of an ACK or after a NAK or an ERROR.
    pub resends: u64,
    /// NAKs from the card.
    pub naks: u64,
    /// ERROR frames from the card.
    pub error_frames: u64,
    /// Frames from the card with a bad CRC. Each was answered with a NAK.
    pub crc_errors: u64,
    /// Bytes that belonged to no frame.
    pub noise_bytes: u64,
    /// Frames that the card sent again because it missed an ACK.
    pub repeats: u64,
    /// Frames that went to [`Client::strays`](crate::Client::strays).
    pub strays: u64,
    /// Exchanges that no frame of the card ended in time.
    pub timeouts: u64,
    /// Times that the link came back after being down.
    pub reconnections: u64,
    /// Requests waiting in the queue now.
    pub queue_depth: usize,
    /// The time spent in radio exchanges, each from its first send to its end.
    pub air_time: Duration,
}
