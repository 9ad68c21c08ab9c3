//! Counters of what has happened on a port.

use std::time::Duration;

use super::{Error, ErrorKind};
use crate::protocol::Command;

/// A snapshot of a client's counters. They run from opening, across reconnections.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Stats {
    /// Frames written to the card, ACKs and resends included.
    pub frames_sent: u64,
    /// Good frames read from the card, ACKs and repeats included.
    pub frames_received: u64,
    /// Requests written again, because no ACK came, or after a NAK or an ERROR.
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
    /// Exchanges that timed out because the card's final frame did not arrive.
    pub timeouts: u64,
    /// Times that the link came back after being down.
    pub reconnections: u64,
    /// Requests waiting in the queue now.
    pub queue_depth: usize,
    /// The time spent in radio exchanges, each from its first send to its end.
    pub air_time: Duration,
    /// An estimate of the time for which the card has transmitted, which duty-cycle limits count.
    ///
    /// It includes preambles, addresses and payloads at 9600 baud, and the retries towards a module
    /// that stayed silent. It errs on the low side: radio framing, the card's radio ACKs and
    /// retries that succeeded are unknown.
    pub transmit_time: Duration,
    /// Callers' requests, by mode and outcome.
    pub requests: RequestStats,
}

/// The requests that the dispatcher has run, by mode. Those that were withdrawn or rejected before
/// that are not counted, nor are the client's own reads, writes and probes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct RequestStats {
    /// Requests to one module that await its reply.
    pub exchanges: OutcomeStats,
    /// Messages, and answers to frames and broadcasts.
    pub messages: OutcomeStats,
    /// Polling tables. One that ran to its end has succeeded, however many modules were silent.
    pub polls: OutcomeStats,
    /// Broadcasts, with replies or without.
    pub broadcasts: OutcomeStats,
    /// Service and RSSI requests.
    pub services: OutcomeStats,
    /// Requests to the card itself.
    pub local: OutcomeStats,
}

/// How the requests of one mode ended, whether or not their callers still waited.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct OutcomeStats {
    /// They succeeded.
    pub succeeded: u64,
    /// A module or a repeater did not answer.
    pub silent: u64,
    /// The card refused them, or does not support them.
    pub refused: u64,
    /// The card or the serial line failed.
    pub failed: u64,
    /// The link was lost, or the client closed.
    pub interrupted: u64,
}

impl RequestStats {
    pub(super) fn count(&mut self, request: Command, result: &Result<(), Error>) {
        let mode = match request {
            Command::REQ_SEND_FRAME => &mut self.exchanges,
            Command::REQ_SEND_MESSAGE | Command::REQ_SEND_BROADCAST_RESPONSE => &mut self.messages,
            Command::REQ_SEND_POLLING => &mut self.polls,
            Command::REQ_SEND_BROADCAST | Command::REQ_SEND_BROADCAST_MESSAGE => {
                &mut self.broadcasts
            }
            other if other.uses_radio() => &mut self.services,
            _ => &mut self.local,
        };
        *match result.as_ref().map_err(Error::kind) {
            Ok(()) => &mut mode.succeeded,
            Err(ErrorKind::Silent) => &mut mode.silent,
            Err(ErrorKind::Refused | ErrorKind::Unsupported) => &mut mode.refused,
            Err(ErrorKind::LinkDown | ErrorKind::Closed) => &mut mode.interrupted,
            Err(_) => &mut mode.failed,
        } += 1;
    }
}
