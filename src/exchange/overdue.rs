//! How an exchange ends when its end marker does not come.

use std::time::{Duration, Instant};

use super::{Ending, Exchange, Failure, Stage, Timer};
use crate::protocol::response;

/// The pause between rounds of probes, which a deaf card may be buffering.
const PROBE_PAUSE: Duration = Duration::from_secs(2);
/// A card that has just left the radio may answer a buffered probe before it delivers its results.
const RESULT_GRACE: Duration = Duration::from_millis(600);
/// A card spends at least 1.5 s on the copies of a frame that is never acknowledged.
const LOST_FRAME_TIME: Duration = Duration::from_millis(1400);

impl Exchange {
    /// The card answered a probe.
    pub(crate) fn on_card_listening(&mut self, now: Instant) {
        // A second response whose every copy went astray leaves damage, or holds the probe up.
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
            // "Nobody answered" would be a guess, since the damage may have been the answers.
            Some(Ok(())) if has_only_the_response && self.saw_damage() => {
                self.result = Some(Err(Failure::Garbled(self.request.command())));
            }
            Some(Ok(())) => self.result = Some(Ok(())),
        }
    }

    /// Fails for want of a frame, which damage on the line explains better than `failure` does.
    fn fail_unexplained(&mut self, failure: Failure) {
        let garbled = Failure::Garbled(self.request.command());
        self.result = Some(Err(if self.saw_damage() { garbled } else { failure }));
    }
}
