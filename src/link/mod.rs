//! The link layer: ACK, NAK, resends, repeats and gaps. It has no I/O and no clock.
//!
//! Its driver hands it what arrives, sends what [`Link::poll_transmit`] returns, and calls again
//! at [`Link::next_timer`].

mod delivery;
mod repeats;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::protocol::{BaudRate, Command, Frame};
use delivery::{Delivery, Due};

pub(crate) use delivery::Undelivered;
pub(crate) use repeats::Novelty;

/// The longest that traffic from the card may hold a request back.
const MAX_DEFERRAL: Duration = Duration::from_secs(1);
/// Quiet for this long shows that the card has no frame left to repeat.
const SETTLE_TIME: Duration = Duration::from_millis(600);
/// Room for the card's ACK and a short RES, so that the card repeats a RES that we missed before
/// we repeat a request that it has already run.
const ANSWER_BYTES: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) gap: Duration,
    pub(crate) ack_delay: Duration,
    pub(crate) ack_timeout: Duration,
    pub(crate) resends: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gap: Duration::from_millis(50),
            ack_delay: Duration::from_millis(1),
            ack_timeout: Duration::from_millis(500),
            resends: 3,
        }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Event {
    Acknowledged,
    Undelivered(Undelivered),
    Data(Frame, Novelty),
}

#[derive(Debug)]
pub(crate) struct Link {
    settings: Settings,
    baud: BaudRate,
    /// The ACKs and NAKs that we owe, and when each may go.
    answers: VecDeque<(Instant, Command)>,
    delivery: Option<Delivery>,
    sends: u16,
    repeats: repeats::Detector,
    last_heard: Option<Instant>,
    /// When the bytes written so far will have left. The port is never flushed, so this is counted.
    sent_until: Option<Instant>,
    /// Until when the ACK of an abandoned request may still come.
    stale_ack_until: Option<Instant>,
    must_settle: bool,
}

impl Link {
    pub(crate) fn new(settings: Settings, baud: BaudRate) -> Self {
        Self {
            settings,
            baud,
            answers: VecDeque::new(),
            delivery: None,
            sends: 0,
            repeats: repeats::Detector::default(),
            last_heard: None,
            sent_until: None,
            stale_ack_until: None,
            must_settle: false,
        }
    }

    pub(crate) fn baud(&self) -> BaudRate {
        self.baud
    }

    pub(crate) fn set_baud(&mut self, baud: BaudRate) {
        self.baud = baud;
    }

    /// When a request that has waited `since` may be submitted.
    pub(crate) fn clear_at(&self, since: Instant) -> Instant {
        let gap = match self.must_settle {
            true => self.settings.gap.max(SETTLE_TIME),
            false => self.settings.gap,
        };
        // With no gap wanted, a request may queue behind bytes that are still leaving.
        let busy_until = self.last_heard.max(self.sent_until.filter(|_| !gap.is_zero()));
        let owed = self.answers.back().map(|&(due, _)| due);
        let quiet = busy_until.map(|busy| busy + gap).max(owed).max(self.stale_ack_until);
        quiet.unwrap_or(since).clamp(since, since + gap + MAX_DEFERRAL)
    }

    /// Makes the next request wait until the card has been quiet for longer than its ACK time-out.
    pub(crate) fn require_settling(&mut self) {
        self.must_settle = true;
    }

    /// Starts to deliver `request`, in place of any earlier one. Wait for [`Self::clear_at`] first.
    pub(crate) fn submit(&mut self, request: Frame, resend: bool) {
        let resends = if resend { self.settings.resends } else { 0 };
        self.delivery = Some(Delivery::new(request, resends));
        self.sends = 0;
        self.must_settle = false;
    }

    /// Stops resending, because the response has come.
    pub(crate) fn on_answered(&mut self) {
        self.delivery = None;
    }

    /// Stops resending. The next request waits for this one's ACK, which could pass for its own.
    pub(crate) fn abandon(&mut self) {
        if let Some(Due::AckBy(limit)) = self.delivery.take().map(|delivery| delivery.due()) {
            self.stale_ack_until = Some(limit);
        }
    }

    /// Whether the latest request was sent more than once, so that the card may run it again.
    pub(crate) fn was_resent(&self) -> bool {
        self.sends > 1
    }

    /// How often the latest request has been sent.
    pub(crate) fn sends(&self) -> u32 {
        self.sends.into()
    }

    pub(crate) fn answers_owed(&self) -> usize {
        self.answers.len()
    }

    pub(crate) fn on_bytes(&mut self, now: Instant) {
        self.last_heard = Some(now);
    }

    pub(crate) fn on_bad_crc(&mut self, now: Instant) {
        self.answers.push_back((now + self.settings.ack_delay, Command::NAK));
        self.repeats.on_nak_sent();
    }

    pub(crate) fn on_frame(&mut self, frame: Frame, now: Instant) -> Option<Event> {
        // On a transport faster than its nominal rate the count would run ever further ahead.
        self.sent_until = self.sent_until.min(Some(now));
        match frame.command() {
            Command::ACK => {
                self.stale_ack_until = None;
                let delivery = self.delivery.take()?;
                self.repeats.on_acknowledged(delivery.request().command());
                Some(Event::Acknowledged)
            }
            rejection @ (Command::NAK | Command::ERROR) => {
                let failure = self.delivery.as_mut()?.on_rejection(rejection, now)?;
                Some(self.give_up(failure))
            }
            _ => {
                self.answers.push_back((now + self.settings.ack_delay, Command::ACK));
                let novelty = self.repeats.classify(&frame, self.baud, now);
                Some(Event::Data(frame, novelty))
            }
        }
    }

    pub(crate) fn poll_timeout(&mut self, now: Instant) -> Option<Event> {
        let failure = self.delivery.as_mut()?.on_time(now)?;
        Some(self.give_up(failure))
    }

    fn give_up(&mut self, failure: Undelivered) -> Event {
        self.delivery = None;
        Event::Undelivered(failure)
    }

    pub(crate) fn poll_transmit(&mut self, now: Instant) -> Option<Frame> {
        if let Some(&(_, answer)) = self.answers.front().filter(|&&(due, _)| due <= now) {
            self.answers.pop_front();
            let frame = Frame::empty(answer);
            self.count_wire_time(&frame, now);
            return Some(frame);
        }
        let delivery = self.delivery.as_ref()?;
        match delivery.due() {
            Due::Now => self.repeats.on_first_send(delivery.request().command(), now),
            Due::AfterGap { since } if self.clear_at(since) <= now => {}
            Due::AfterGap { .. } | Due::AckBy(_) => return None,
        }
        let request = delivery.request().clone();
        let sent = self.count_wire_time(&request, now);
        let ack_by = sent + self.settings.ack_timeout + self.baud.wire_time(ANSWER_BYTES);
        self.delivery.as_mut()?.on_sent(ack_by);
        self.sends += 1;
        Some(request)
    }

    fn count_wire_time(&mut self, frame: &Frame, now: Instant) -> Instant {
        let start = self.sent_until.map_or(now, |busy| busy.max(now));
        *self.sent_until.insert(start + self.baud.wire_time(frame.wire_len()))
    }

    pub(crate) fn next_timer(&self) -> Option<Instant> {
        let request = self.delivery.as_ref().and_then(|delivery| match delivery.due() {
            Due::Now => None,
            Due::AfterGap { since } => Some(self.clear_at(since)),
            Due::AckBy(limit) => Some(limit),
        });
        self.answers.front().map(|&(due, _)| due).into_iter().chain(request).min()
    }
}
