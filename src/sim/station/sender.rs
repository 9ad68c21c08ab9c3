//! How the card sends: one data frame at a time, each until it is acknowledged.

use bytes::Bytes;
use tokio::time::Instant;

use super::Station;
use super::outbox::InFlight;
use crate::sim::fault::Stage;
use crate::sim::line::{Transfer, encode};
use crate::sim::timing::ACK_TIMEOUT;
use crate::sim::{Direction, EventKind, Switch};
use crate::{Command, Frame};

/// Frames are dropped while more than this many bytes are in transit to the host, so that a delayed
/// line cannot grow the queue without limit.
const LONGEST_QUEUE: usize = 4 << 20;

impl Station {
    pub(in crate::sim) fn send(&mut self, now: Instant, frame: Frame) {
        if frame.command().is_control() {
            self.put_on_line(now, &frame);
        } else {
            self.send_batch(now, [frame]);
        }
    }

    pub(in crate::sim) fn send_batch(
        &mut self,
        now: Instant,
        frames: impl IntoIterator<Item = Frame>,
    ) {
        for (position, frame) in frames.into_iter().enumerate() {
            if self.outbox.is_full() {
                self.log.record(now, EventKind::Abandoned(frame));
            } else {
                self.outbox.push(frame, position > 0);
            }
        }
        self.send_next(now);
    }

    pub(in crate::sim) fn send_unsolicited(&mut self, now: Instant, frame: Frame) {
        if self.exchange.is_some() && self.has(Switch::HoldUnaskedFrames) && !self.outbox.is_full()
        {
            self.outbox.hold(frame);
        } else {
            self.send(now, frame);
        }
    }

    pub(in crate::sim) fn send_bytes(&mut self, now: Instant, bytes: Bytes) {
        let transfer = self.transfer(bytes, None);
        self.line.send(now, Direction::ToHost, transfer, None);
    }

    pub(super) fn send_next(&mut self, now: Instant) {
        while self.outbox.in_flight.is_none()
            && let Some(frame) = self.outbox.pop()
        {
            match self.faults.take_effect(Stage::Outbox, frame.command()) {
                Some(_) => self.log.record(now, EventKind::Abandoned(frame)),
                None => self.send_and_wait(now, frame, 1),
            }
        }
    }

    pub(super) fn acknowledged(&mut self, now: Instant) {
        if let Some(sent) = self.outbox.in_flight.take() {
            self.finish_frame(now, &sent.frame);
        }
    }

    pub(super) fn resend(&mut self, now: Instant) {
        let Some(InFlight { frame, sends, .. }) = self.outbox.in_flight.take() else { return };
        if sends < if self.has(Switch::ThreeSends) { 3 } else { 4 } {
            return self.send_and_wait(now, frame, sends + 1);
        }
        self.log.record(now, EventKind::Abandoned(frame.clone()));
        while self.has(Switch::AbandonBatch)
            && let Some(next) = self.outbox.pop_of_same_batch()
        {
            self.log.record(now, EventKind::Abandoned(next));
        }
        self.finish_frame(now, &frame);
    }

    fn finish_frame(&mut self, now: Instant, frame: &Frame) {
        if frame.command() == Command::RES_CHANGE_UART_BDRATE {
            self.settings.apply_baud_change();
        }
        self.send_next(now);
    }

    fn send_and_wait(&mut self, now: Instant, frame: Frame, sends: u8) {
        let (first_byte, last_byte) = self.put_on_line(now, &frame);
        let from = if self.has(Switch::AckTimeoutFromFirstByte) { first_byte } else { last_byte };
        self.outbox.in_flight = Some(InFlight { frame, sends, deadline: from + ACK_TIMEOUT });
    }

    fn put_on_line(&mut self, now: Instant, frame: &Frame) -> (Instant, Instant) {
        self.log.record(now, EventKind::Sent(frame.clone()));
        if self.line.to_host.queued() > LONGEST_QUEUE {
            return (now, now);
        }
        let syncs = match (self.has(Switch::SyncOmitted), self.has(Switch::SyncDoubled)) {
            (true, _) => 0,
            (false, false) => 1,
            (false, true) => 2,
        };
        let transfer = self.transfer(encode(frame, syncs), Some(frame.clone()));
        let fault = self.faults.take_effect(Stage::Line(Direction::ToHost), frame.command());
        self.line.send(now, Direction::ToHost, transfer, fault)
    }

    fn transfer(&self, bytes: Bytes, frame: Option<Frame>) -> Transfer {
        let baud = self.settings.baud;
        Transfer { bytes, frame, baud: Some(baud), byte_time: self.speed.byte_time(baud) }
    }
}
