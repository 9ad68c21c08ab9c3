//! How an exchange ends when its end marker does not come.

use std::time::{Duration, Instant};

use super::{Ending, Exchange, Failure, Stage, Timer};
use crate::protocol::response;

/// The pause between rounds of probes. A card whose radio is busy may be buffering them.
const PROBE_PAUSE: Duration = Duration::from_secs(2);
/// How long to wait for results after a probe is answered. A card that has just finished on the
/// radio may answer a buffered probe before it delivers its results.
const RESULT_GRACE: Duration = Duration::from_millis(600);
/// A probe that takes this long may have waited behind a lost frame, because the card spends at
/// least 1.5 s on resending a frame that is never acknowledged.
const LOST_FRAME_TIME: Duration = Duration::from_millis(1400);

impl Exchange {
    /// The card answered a probe.
    pub(crate) fn on_card_listening(&mut self, now: Instant) {
        // Discard a possible repeat if the real response may have been lost after it. Losing every
        // copy of that response would have left unreadable bytes, or delayed the probe.
        self.possible_repeat
            .take_if(|(_, since)| self.damage > 0 || now - *since >= LOST_FRAME_TIME);
        match self.mode {
            Some(_) => self.timer = Timer::ConcludeAt(now + RESULT_GRACE),
            None => self.conclude(),
        }
    }

    /// The card answered no probe of a round.
    pub(crate) fn on_card_deaf(&mut self, now: Instant) {
        match self.give_up_at.filter(|&limit| now < limit) {
            Some(limit) => self.timer = Timer::OverdueAt(limit.min(now + PROBE_PAUSE)),
            None => self.give_up(),
        }
    }

    pub(crate) fn give_up(&mut self) {
        self.ending = Ending::CardMute;
        self.fail_unexplained(Failure::Mute(self.request.command()));
    }

    pub(super) fn conclude(&mut self) {
        if let Some((frame, _)) = self.possible_repeat.take()
            && let Some(status) = response::status(&self.request, &frame)
        {
            return self.accept_response(frame, status);
        }
        self.ending = Ending::CardIdle;
        let reached_radio =
            self.was_accepted() || self.ends_on_response() && self.stage > Stage::Sent;
        let has_only_the_response = self.frames.len() == 1;
        match self.mode.as_ref().filter(|_| reached_radio).map(|mode| mode.without_marker()) {
            None => self.fail_unexplained(Failure::Lost(self.request.command())),
            Some(Err(gap @ Failure::Gap { .. })) => self.result = Some(Err(gap)),
            Some(Err(failure)) => self.fail_unexplained(failure),
            // The unreadable bytes may have been replies, so do not report that nobody answered.
            Some(Ok(())) if has_only_the_response && self.saw_damage() => {
                self.result = Some(Err(Failure::Garbled(self.request.command())));
            }
            Some(Ok(())) => self.result = Some(Ok(())),
        }
    }

    /// Fails the exchange because a frame is missing. If enough unreadable bytes arrived, they are
    /// the likelier cause, and are reported instead of `failure`.
    fn fail_unexplained(&mut self, failure: Failure) {
        let garbled = Failure::Garbled(self.request.command());
        self.result = Some(Err(if self.saw_damage() { garbled } else { failure }));
    }
}
