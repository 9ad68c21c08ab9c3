//! What a host can do wrong.

use std::{fmt, time::Duration};

use crate::Frame;

/// The rule that a host broke.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BreachKind {
    /// A data frame was not acknowledged within 500 ms, or the host read it and closed the port
    /// without acknowledging it.
    MissingAck,
    /// An ACK came less than 1 ms after its frame.
    EarlyAck,
    /// An ACK came when no data frame was waiting for one.
    AckOfNothing,
    /// A request came during an exchange that the host knew to be running.
    RequestWhileDeaf,
    /// A radio request was sent again although the card had acknowledged it.
    ResendAfterAck,
    /// A request was sent more than four times in a row.
    TooManySends,
    /// A request was sent again within 500 ms, without a NAK or an ERROR.
    EarlyResend,
    /// A radio payload was too long for its route.
    OversizedPayload,
    /// A broadcast response went to an address from which no broadcast had come.
    ResponseWithoutBroadcast,
    /// A poll or a broadcast was sent while RELAY_ROUTE was armed.
    RouteLeftArmed,
    /// The host wrote bytes that do not form a frame.
    MalformedBytes,
}

impl fmt::Display for BreachKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::MissingAck => "a frame was not acknowledged in time",
            Self::EarlyAck => "a frame was acknowledged in less than 1 ms",
            Self::AckOfNothing => "an ACK was sent when none was owed",
            Self::RequestWhileDeaf => "a request was sent while the card was deaf",
            Self::ResendAfterAck => "an acknowledged radio request was sent again",
            Self::TooManySends => "a request was sent more than four times",
            Self::EarlyResend => "a request was sent again in less than 500 ms",
            Self::OversizedPayload => "a payload was too long for its route",
            Self::ResponseWithoutBroadcast => "a broadcast response answered no broadcast",
            Self::RouteLeftArmed => "a poll or broadcast was sent with a relay route armed",
            Self::MalformedBytes => "bytes were written that are no frame",
        })
    }
}

/// One breach of the protocol by the host.
///
/// The host is judged only on what it could know: the bytes that it wrote, before any injected
/// fault, and the bytes that reached its end of the line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Breach {
    pub(super) kind: BreachKind,
    pub(super) time: Duration,
    pub(super) frame: Option<Frame>,
}

impl Breach {
    /// The rule that was broken.
    pub fn kind(&self) -> BreachKind {
        self.kind
    }

    /// When it happened, counted from the card's start.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The frame concerned, if there is one.
    pub fn frame(&self) -> Option<&Frame> {
        self.frame.as_ref()
    }
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {:.3} s {}", self.time.as_secs_f64(), self.kind)?;
        self.frame.iter().try_for_each(|frame| write!(f, ": {frame}"))
    }
}
