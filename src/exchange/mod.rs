//! One request from its first send to its end. There is no I/O and no clock here.
//!
//! An exchange normally ends on the card's own end marker. A deadline never ends one: it only
//! makes the exchange *overdue*. The driver then probes the card and reports whether it listens.
//! The card answers in order, so once it has answered the probe, nothing more will come.

mod batch;
mod broadcast;
mod failure;
mod frame;
mod message;
mod mode;
mod overdue;
mod plan;
mod polling;
mod service;
mod timing;
mod transmit_time;

use std::time::{Duration, Instant};

use crate::protocol::indication::Indication;
use crate::protocol::response::{self, Status};
use crate::protocol::{BaudRate, Command, Frame};
use mode::{Mode, Verdict};

pub(crate) use failure::Failure;
pub use failure::Hop;
pub(crate) use mode::Filter;
pub(crate) use plan::Plan;
pub use timing::Timing;

/// How long an overdue card may ignore probes before the exchange fails. A mode may add to this.
const BASE_OVERRUN: Duration = Duration::from_secs(6);
/// Fewer unreadable bytes than this cannot have been the four copies of a lost frame.
const LOST_FRAME_DAMAGE: usize = 24;

/// How far the card has got with the request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Sent,
    Acknowledged,
    /// The card has sent a RES frame that reports success.
    Accepted,
}

#[derive(Debug, Clone, Copy)]
enum Timer {
    /// The link layer is still timing the ACK.
    Off,
    OverdueAt(Instant),
    ConcludeAt(Instant),
}

/// What ended an exchange.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// A frame from the card.
    Marked,
    /// The card rejected every send, so it has not run the request.
    Rejected,
    /// The card answered a probe, so nothing more will come.
    CardIdle,
    /// The card has stopped answering.
    CardMute,
}

#[derive(Debug)]
pub(crate) struct Exchange {
    request: Frame,
    mode: Option<Box<dyn Mode>>,
    timing: Timing,
    baud: BaudRate,
    stage: Stage,
    timer: Timer,
    give_up_at: Option<Instant>,
    /// A response that may be a repeat of the previous one, and when it arrived. The client sends a
    /// probe, and accepts this response unless a second one arrives first or may have been lost.
    possible_repeat: Option<(Frame, Instant)>,
    /// The number of unreadable bytes since the start, or since the latest response.
    damage: usize,
    frames: Vec<Frame>,
    result: Option<Result<(), Failure>>,
    ending: Ending,
}

impl Exchange {
    pub(crate) fn new(plan: &Plan, timing: Timing, baud: BaudRate) -> Self {
        Self {
            request: plan.request.clone(),
            mode: plan.mode(&timing),
            timing,
            baud,
            stage: Stage::Sent,
            timer: Timer::Off,
            give_up_at: None,
            possible_repeat: None,
            damage: 0,
            frames: Vec::new(),
            result: None,
            ending: Ending::Marked,
        }
    }

    pub(crate) fn request(&self) -> &Frame {
        &self.request
    }

    pub(crate) fn result(&self) -> Option<Result<(), Failure>> {
        self.result
    }

    pub(crate) fn ending(&self) -> Ending {
        self.ending
    }

    pub(crate) fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Hands over the frames that belong to this exchange, in the order of their arrival.
    pub(crate) fn take_frames(&mut self) -> Vec<Frame> {
        std::mem::take(&mut self.frames)
    }

    pub(crate) fn was_accepted(&self) -> bool {
        self.stage == Stage::Accepted
    }

    /// Whether enough unreadable bytes came to have held a frame.
    pub(crate) fn saw_damage(&self) -> bool {
        self.damage >= LOST_FRAME_DAMAGE
    }

    /// How long the card should take from its ACK.
    pub(crate) fn duration(&self) -> Duration {
        match &self.mode {
            Some(mode) => mode.deadline(&self.timing) + self.baud.wire_time(Frame::MAX_DATA),
            None => timing::serial_response(self.baud),
        }
    }

    pub(crate) fn next_timer(&self) -> Option<Instant> {
        match self.timer {
            Timer::Off => None,
            Timer::OverdueAt(at) | Timer::ConcludeAt(at) => Some(at),
        }
    }

    pub(crate) fn is_overdue(&self, now: Instant) -> bool {
        self.result.is_none() && matches!(self.timer, Timer::OverdueAt(at) if at <= now)
    }

    pub(crate) fn on_time(&mut self, now: Instant) {
        if matches!(self.timer, Timer::ConcludeAt(at) if at <= now) {
            self.conclude();
        }
    }

    pub(crate) fn on_damage(&mut self, bytes: usize) {
        self.damage = self.damage.saturating_add(bytes);
    }

    pub(crate) fn on_acknowledged(&mut self, now: Instant) {
        self.advance(Stage::Acknowledged, now);
        if self.request.command().response().is_none() {
            self.result = Some(Ok(()));
        }
    }

    pub(crate) fn on_rejected(&mut self, failure: Failure) {
        self.ending = Ending::Rejected;
        self.result = Some(Err(failure));
    }

    /// Handles a request that got no ACK. The card may still have accepted a radio request, in
    /// which case it is busy on the radio and may yet deliver the reply.
    pub(crate) fn on_unanswered(&mut self, now: Instant) {
        if self.mode.is_some() {
            self.timer = Timer::OverdueAt(now);
            self.give_up_at = Some(now + self.duration());
        } else {
            self.give_up();
        }
    }

    /// Returns whether `frame` belongs to this exchange.
    pub(crate) fn offer(&mut self, frame: &Frame, may_be_repeat: bool, now: Instant) -> bool {
        if self.result.is_some() {
            return false;
        }
        match response::status(&self.request, frame) {
            // A second success is ignored. A refusal is not, as it shows that the earlier success
            // was a repeat.
            Some(Status::Accepted) if self.was_accepted() => false,
            Some(status) if may_be_repeat && self.needs_confirmation(status) => {
                (self.possible_repeat, self.damage) = (Some((frame.clone(), now)), 0);
                self.timer = Timer::OverdueAt(now);
                true
            }
            Some(status) => {
                self.possible_repeat = None;
                self.advance(Stage::Accepted, now);
                self.accept_response(frame.clone(), status);
                true
            }
            None => self.offer_to_mode(frame, now),
        }
    }

    /// Whether the RES frame is the answer, and not just the card's acceptance of a radio request.
    fn ends_on_response(&self) -> bool {
        let response = self.request.command().response();
        !matches!(response, Some(Command::RES_SEND_FRAME | Command::RES_SEND_SERVICE))
    }

    /// Whether a response that may be a repeat must be confirmed with a probe, because it would end
    /// the exchange. The firmware version is exempt, since an old copy is as good as a new one.
    fn needs_confirmation(&self, status: Status) -> bool {
        (self.ends_on_response() || status == Status::Refused)
            && self.request.command() != Command::REQ_FIRMWARE_VERSION
    }

    fn accept_response(&mut self, frame: Frame, status: Status) {
        self.frames.push(frame);
        self.damage = 0;
        if status == Status::Refused {
            self.stage = Stage::Acknowledged;
            self.result = Some(Err(match self.request.command() {
                command if command.uses_radio() => Failure::TransmissionError(command),
                command => Failure::Refused(command),
            }));
        } else if self.ends_on_response() {
            self.result = Some(Ok(()));
        }
    }

    fn offer_to_mode(&mut self, frame: &Frame, now: Instant) -> bool {
        // The card sends frames in order, so one that precedes the RES is older than the request.
        let needed = if self.ends_on_response() { Stage::Acknowledged } else { Stage::Accepted };
        let Some(mode) = self.mode.as_mut().filter(|_| self.stage >= needed) else { return false };
        match Indication::parse(frame).map_or(Verdict::Unrelated, |found| mode.offer(&found)) {
            Verdict::Unrelated => return false,
            Verdict::More => {
                self.expect_within(timing::serial_response(self.baud), Duration::ZERO, now)
            }
            Verdict::ProbablyOver => self.timer = Timer::OverdueAt(now),
            Verdict::Done(result) => self.result = Some(result),
        }
        self.frames.push(frame.clone());
        true
    }

    fn advance(&mut self, stage: Stage, now: Instant) {
        self.stage = self.stage.max(stage);
        let overrun = self.mode.as_ref().map_or(Duration::ZERO, |mode| mode.overrun(&self.timing));
        self.expect_within(self.duration(), overrun, now);
    }

    fn expect_within(&mut self, limit: Duration, overrun: Duration, now: Instant) {
        self.timer = Timer::OverdueAt(now + limit);
        self.give_up_at = Some(now + limit + overrun + BASE_OVERRUN);
    }
}
