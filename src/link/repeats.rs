//! Telling a frame that the card sends again from a new one.
//!
//! Frames carry no sequence number. But the card sends one data frame at a time, and repeats it
//! only while it lacks our ACK, so a repeat always equals the data frame before it.
//!
//! The window for repeats is closed by a timer, and not by comparing the times at which frames are
//! read. If the host was suspended, a repeat may have waited in the port's buffer for a long time.

use std::time::{Duration, Instant};

use super::CARD_ACK_TIMEOUT;
use crate::protocol::{BaudRate, Command, Frame};

const CARD_RESENDS: u32 = 3;
/// Extends the window for repeats, to allow for the card's clock error and a bridge's latency.
const WINDOW_MARGIN: Duration = Duration::from_millis(400);
/// The card cannot repeat a response this soon after the request, as it is still waiting for our
/// ACK.
const TOO_SOON_FOR_A_REPEAT: Duration = Duration::from_millis(450);

/// Whether a data frame is new or a retransmission of the previous one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Novelty {
    New,
    Repeat,
    /// The frame is the response that an acknowledged request awaits, but it equals the previous
    /// frame. It may be a retransmission: a card that accepts a request while it is still repeating
    /// its last response sends that repeat first, and the real response next.
    PossibleRepeat,
}

#[derive(Debug, Default)]
pub(super) struct Detector {
    previous: Option<Previous>,
    /// The response to a request that the card has acknowledged and not yet answered.
    awaited_response: Option<Command>,
    /// The response to the latest request, and when that was first sent.
    latest_request: Option<(Command, Instant)>,
}

#[derive(Debug)]
struct Previous {
    frame: Frame,
    first_copy: Instant,
    /// No repeat can come after this.
    expires: Instant,
    /// No repeat can come before this. It counts from the request, because the line may have
    /// delayed the first copy by any amount.
    no_repeat_before: Option<Instant>,
}

impl Detector {
    pub(super) fn on_first_send(&mut self, request: Command, now: Instant) {
        self.latest_request = request.response().map(|response| (response, now));
    }

    pub(super) fn on_acknowledged(&mut self, request: Command) {
        self.awaited_response = request.response();
    }

    pub(super) fn on_nak_sent(&mut self) {
        if let Some(previous) = &mut self.previous {
            previous.no_repeat_before = None;
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.previous.as_ref().map(|previous| previous.expires)
    }

    pub(super) fn on_time(&mut self, now: Instant) {
        self.previous.take_if(|previous| previous.expires <= now);
    }

    pub(super) fn classify(&mut self, frame: &Frame, baud: BaudRate, now: Instant) -> Novelty {
        let is_awaited =
            self.awaited_response.take_if(|&mut command| command == frame.command()).is_some();
        let previous = self.previous.take().filter(|previous| previous.frame == *frame);
        let novelty = match &previous {
            None => Novelty::New,
            Some(_) if !is_awaited => Novelty::Repeat,
            Some(previous) if previous.may_repeat_at(now) => Novelty::PossibleRepeat,
            Some(_) => Novelty::New,
        };
        let latest_request = self
            .latest_request
            .filter(|&(response, _)| response == frame.command() && novelty == Novelty::New);
        let first_copy = previous.map_or(now, |previous| previous.first_copy);
        let anchor = match frame.command() {
            // A module that keeps sending the same alarm must not have it marked as a repeat for
            // ever.
            Command::RECEIVED_FRAME
            | Command::RECEIVED_FRAME_RELAYED
            | Command::RECEIVED_BROADCAST_FRAME => first_copy,
            _ => now,
        };
        let period = CARD_ACK_TIMEOUT + baud.wire_time(frame.wire_len());
        self.previous = Some(Previous {
            frame: frame.clone(),
            first_copy,
            expires: anchor + period * CARD_RESENDS + WINDOW_MARGIN,
            no_repeat_before: latest_request.map(|(_, at)| at + TOO_SOON_FOR_A_REPEAT),
        });
        novelty
    }
}

impl Previous {
    fn may_repeat_at(&self, now: Instant) -> bool {
        // Timing alone is not trusted for a read, because a mistake would return one parameter's
        // value as another's.
        self.frame.command() == Command::RES_READ_RADIO_PARAM
            || self.no_repeat_before.is_none_or(|limit| now >= limit)
    }
}
