//! The link layer: ACK, NAK, resends, repeats and gaps. It has no I/O and no clock.
//!
//! The caller passes in what arrives, and sends what [`Link::poll_transmit`] returns. It calls that
//! again at the time given by [`Link::next_transmit`]. It calls [`Link::poll_timeout`] at the time
//! given by [`Link::next_timeout`], but only after passing in everything that had arrived by then.

mod delivery;
mod echo;
mod latency;
mod outstanding;
mod repeats;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::protocol::{BaudRate, Command, Frame};
use delivery::{Delivery, Due};
use outstanding::AckFor;

pub(crate) use delivery::Undelivered;
pub(crate) use repeats::Novelty;

/// How long the card waits for our ACK before it repeats a frame.
const CARD_ACK_TIMEOUT: Duration = Duration::from_millis(500);
/// The longest that traffic from the card may hold a request back.
const MAX_DEFERRAL: Duration = Duration::from_secs(1);
/// Quiet for this long shows that the card has no frame left to repeat.
const SETTLE_TIME: Duration = Duration::from_millis(600);
/// The ACK time-out is extended by the wire time of this many bytes, enough for the card's ACK and
/// a short response. If we miss both, the card then repeats its response before we resend a request
/// that it has already run.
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
    /// An ACK that matches none of our sends. The card may be serving another host.
    UnexplainedAck,
    /// The response to a request that another host has made.
    ForeignResponse(Frame),
}

#[derive(Debug)]
pub(crate) struct Link {
    settings: Settings,
    baud: BaudRate,
    /// The ACKs and NAKs that are waiting to be sent, each with the earliest time to send it.
    pending_acks: VecDeque<(Instant, Command)>,
    delivery: Option<Delivery>,
    sends: u16,
    /// When the last byte of the latest request, or of its resend, leaves the port.
    request_sent: Option<Instant>,
    /// The response that the latest request expects, and until when a closing client waits for it.
    response_due: Option<(Command, Instant)>,
    repeats: repeats::Detector,
    echo: echo::Echo,
    outstanding: outstanding::Outstanding,
    latency: latency::Latency,
    last_heard: Option<Instant>,
    /// When the bytes written so far will have left the port. This is calculated from the baud
    /// rate, because the port is never flushed.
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
            pending_acks: VecDeque::new(),
            delivery: None,
            sends: 0,
            request_sent: None,
            response_due: None,
            repeats: repeats::Detector::default(),
            echo: echo::Echo::default(),
            outstanding: outstanding::Outstanding::default(),
            latency: latency::Latency::default(),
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

    /// The earliest time to submit a request that has been waiting from the time `since`.
    pub(crate) fn ready_at(&self, since: Instant) -> Instant {
        let gap = match self.must_settle {
            true => self.settings.gap.max(SETTLE_TIME),
            false => self.settings.gap,
        };
        // With no gap wanted, a request may queue behind bytes that are still leaving.
        let busy_until = self.last_heard.max(self.sent_until.filter(|_| !gap.is_zero()));
        let owed = self.pending_acks.back().map(|&(due, _)| due);
        let quiet = busy_until.map(|busy| busy + gap).max(owed).max(self.stale_ack_until);
        quiet.unwrap_or(since).clamp(since, since + gap + MAX_DEFERRAL)
    }

    /// Makes the next request wait until the card has been quiet for longer than its ACK time-out.
    pub(crate) fn require_settling(&mut self) {
        self.must_settle = true;
    }

    /// Starts to deliver `request`, in place of any earlier one. Wait for [`Self::ready_at`] first.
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

    /// Stops resending. The next request waits for this one's ACK, so as not to take it for its
    /// own.
    pub(crate) fn abandon(&mut self) {
        if let Some(Due::AckBy(limit)) = self.delivery.take().map(|delivery| delivery.due()) {
            self.stale_ack_until = Some(limit);
        }
    }

    /// Stops resending, but still reports the ACK of the latest send.
    pub(crate) fn stop_resending(&mut self) {
        self.delivery.take_if(|delivery| !delivery.stop_resending());
    }

    /// Until when the card's response to the latest send can be expected, unless it has come.
    pub(crate) fn response_due(&self) -> Option<Instant> {
        self.response_due.map(|(_, due)| due)
    }

    /// Whether a response may still come although a probe has been answered. That answer may have
    /// been for a copy of an earlier probe, and the responses to later requests come after it.
    pub(crate) fn may_get_response(&self) -> bool {
        self.outstanding.has_request()
    }

    /// Whether the line returns what we send.
    pub(crate) fn has_echo(&self) -> bool {
        self.echo.is_present()
    }

    /// Returns the line's round-trip time if it has proved longer than the card waits for an ACK.
    /// It is returned only once.
    pub(crate) fn take_slow_round_trip(&mut self) -> Option<Duration> {
        self.latency.take_slow_round_trip()
    }

    /// Whether the latest request was sent more than once, so that the card may run it again.
    pub(crate) fn was_resent(&self) -> bool {
        self.sends > 1
    }

    /// How often the latest request has been sent.
    pub(crate) fn sends(&self) -> u32 {
        self.sends.into()
    }

    pub(crate) fn pending_acks(&self) -> usize {
        self.pending_acks.len()
    }

    pub(crate) fn on_bytes(&mut self, now: Instant) {
        self.last_heard = Some(now);
    }

    pub(crate) fn on_bad_crc(&mut self, now: Instant) {
        self.pending_acks.push_back((now + self.settings.ack_delay, Command::NAK));
        self.repeats.on_nak_sent();
    }

    /// Returns whether `frame` is one of our own. Any other goes to [`Self::on_frame`].
    pub(crate) fn take_echo(&mut self, frame: &Frame) -> bool {
        self.echo.take(frame)
    }

    pub(crate) fn on_frame(&mut self, frame: Frame, now: Instant) -> Option<Event> {
        // Otherwise this estimate would drift ever further ahead on a transport that is faster than
        // its nominal baud rate.
        self.sent_until = self.sent_until.min(Some(now));
        match frame.command() {
            Command::ACK => self.on_ack(now),
            rejection @ (Command::NAK | Command::ERROR) => {
                let failure = self.delivery.as_mut()?.on_rejection(rejection, now)?;
                self.response_due = None;
                Some(self.give_up(failure))
            }
            _ => Some(self.on_data(frame, now)),
        }
    }

    fn on_ack(&mut self, now: Instant) -> Option<Event> {
        self.stale_ack_until = None;
        match (self.outstanding.on_ack(), self.request_sent) {
            (AckFor::Latest, Some(sent)) => self.latency.on_round_trip(now.duration_since(sent)),
            (AckFor::Nothing, _) => return Some(Event::UnexplainedAck),
            _ => {}
        }
        let request = self.delivery.take()?.request().command();
        self.repeats.on_acknowledged(request);
        self.response_due = request.response().map(|response| (response, now + CARD_ACK_TIMEOUT));
        Some(Event::Acknowledged)
    }

    fn on_data(&mut self, frame: Frame, now: Instant) -> Event {
        self.pending_acks.push_back((now + self.settings.ack_delay, Command::ACK));
        let novelty = self.repeats.classify(&frame, self.baud, now);
        if self.outstanding.on_data(&frame, novelty) {
            return Event::ForeignResponse(frame);
        }
        if novelty != Novelty::Repeat {
            self.response_due.take_if(|&mut (response, _)| response == frame.command());
        }
        Event::Data(frame, novelty)
    }

    pub(crate) fn poll_timeout(&mut self, now: Instant) -> Option<Event> {
        self.repeats.on_time(now);
        self.response_due.take_if(|&mut (_, due)| due <= now);
        let failure = self.delivery.as_mut()?.on_time(now)?;
        Some(self.give_up(failure))
    }

    fn give_up(&mut self, failure: Undelivered) -> Event {
        self.delivery = None;
        Event::Undelivered(failure)
    }

    pub(crate) fn poll_transmit(&mut self, now: Instant) -> Option<Frame> {
        if let Some(&(_, answer)) = self.pending_acks.front().filter(|&&(due, _)| due <= now) {
            self.pending_acks.pop_front();
            let frame = Frame::empty(answer);
            self.note_sent(&frame, now);
            return Some(frame);
        }
        let delivery = self.delivery.as_ref()?;
        match delivery.due() {
            Due::Now => self.repeats.on_first_send(delivery.request().command(), now),
            Due::AfterGap { since } if self.ready_at(since) <= now => {}
            Due::AfterGap { .. } | Due::AckBy(_) => return None,
        }
        let request = delivery.request().clone();
        let sent = self.note_sent(&request, now);
        let ack_by = sent + self.settings.ack_timeout + self.baud.wire_time(ANSWER_BYTES);
        self.delivery.as_mut()?.on_sent(ack_by);
        self.sends += 1;
        self.request_sent = Some(sent);
        self.outstanding.on_sent(request.command());
        // A card that has ignored a send gets less time, so that a dead line closes quickly.
        let due = if self.was_resent() { sent + self.settings.ack_timeout / 2 } else { ack_by };
        self.response_due = request.command().response().map(|response| (response, due));
        Some(request)
    }

    /// Returns when the frame will have left.
    fn note_sent(&mut self, frame: &Frame, now: Instant) -> Instant {
        self.echo.on_sent(frame);
        let start = self.sent_until.map_or(now, |busy| busy.max(now));
        *self.sent_until.insert(start + self.baud.wire_time(frame.wire_len()))
    }

    pub(crate) fn next_transmit(&self) -> Option<Instant> {
        let resend = self.delivery.as_ref().and_then(|delivery| match delivery.due() {
            Due::AfterGap { since } => Some(self.ready_at(since)),
            Due::Now | Due::AckBy(_) => None,
        });
        self.pending_acks.front().map(|&(due, _)| due).into_iter().chain(resend).min()
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let ack = self.delivery.as_ref().and_then(|delivery| match delivery.due() {
            Due::AckBy(limit) => Some(limit),
            Due::Now | Due::AfterGap { .. } => None,
        });
        [ack, self.response_due(), self.repeats.next_timeout()].into_iter().flatten().min()
    }
}
