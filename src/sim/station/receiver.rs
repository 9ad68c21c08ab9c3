//! What the card does with the host's frames.

use tokio::time::Instant;
use tokio_util::codec::Decoder;

use super::local::failure_response;
use super::{Station, frame};
use crate::codec::{Codec, Decoded};
use crate::sim::fault::{Effect, Stage};
use crate::sim::job::Job;
use crate::sim::line::{Chunk, Port, garble};
use crate::sim::refusal::Refusal;
use crate::sim::timing::{ACK_GAP, INTER_BYTE_TIMEOUT};
use crate::sim::{EventKind, Switch};
use crate::{Command, Frame};

/// How many bytes of requests a deaf card buffers under [`Switch::BufferWhileDeaf`].
const BACKLOG: usize = 512;
const STANDBY: u8 = 0x03;

impl Station {
    pub(super) fn receive(&mut self, now: Instant, chunk: Chunk) {
        self.port.iter_mut().for_each(Port::wake_writer);
        if chunk.baud.is_some_and(|baud| baud != self.settings.baud) {
            self.inbox.extend_from_slice(&garble(&chunk.bytes));
        } else {
            self.inbox.extend_from_slice(&chunk.bytes);
        }
        while let Ok(Some(item)) = Codec::new().decode(&mut self.inbox) {
            self.handle_decoded(now, item);
        }
        self.stall_at = (!self.inbox.is_empty() && chunk.last).then(|| now + INTER_BYTE_TIMEOUT);
    }

    pub(super) fn decode_stalled_inbox(&mut self, now: Instant) {
        self.stall_at = None;
        while let Ok(Some(item)) = Codec::new().decode_eof(&mut self.inbox) {
            self.handle_decoded(now, item);
        }
    }

    fn is_deaf(&self) -> bool {
        self.exchange.is_some() || self.deaf_until.is_some()
    }

    fn ignores_requests(&self) -> bool {
        self.settings.test_mode == Some(STANDBY)
            || self.has(Switch::IgnoreRequestsAwaitingAck) && self.outbox.deadline().is_some()
    }

    fn handle_decoded(&mut self, now: Instant, item: Decoded) {
        let frame = match item {
            Decoded::Frame(frame) => frame,
            Decoded::BadCrc => {
                if !(self.is_deaf() || self.ignores_requests() || self.has(Switch::NoNak)) {
                    self.send_control(now, Command::NAK);
                }
                return;
            }
            Decoded::Noise(_) => return,
        };
        self.log.record(now, EventKind::Received(frame.clone()));
        // Even a deaf card handles ACK and NAK. Otherwise it would resend every RES_SEND_FRAME.
        match frame.command() {
            Command::ACK => self.acknowledged(now),
            Command::NAK if !self.has(Switch::NoResendOnNak) => self.resend(now),
            Command::NAK | Command::ERROR => {}
            _ if self.is_deaf() => self.buffer_request(frame),
            _ if self.ignores_requests() => {}
            _ => self.serve(now, &frame),
        }
    }

    fn buffer_request(&mut self, request: Frame) {
        let kept: usize = self.backlog.iter().map(Frame::wire_len).sum();
        if self.has(Switch::BufferWhileDeaf) && kept + request.wire_len() <= BACKLOG {
            self.backlog.push_back(request);
        }
    }

    pub(in crate::sim) fn listen_again(&mut self, now: Instant) {
        if self.exchange.is_none() {
            self.outbox.release_held();
            self.send_next(now);
        }
        while !self.is_deaf()
            && let Some(request) = self.backlog.pop_front()
        {
            if !self.ignores_requests() {
                self.serve(now, &request);
            }
        }
    }

    fn serve(&mut self, now: Instant, request: &Frame) {
        // The manual ends a test mode with DATA 00, and does not say under which command.
        if self.settings.test_mode.is_some() && request.data()[..] == [0] {
            self.settings.test_mode = None;
            return self.acknowledge_test_mode(now, request.command() == Command::MODE_TEST);
        }
        let outcome = match self.faults.take_effect(Stage::Request, request.command()) {
            Some(Effect::Nak) => return self.send_control(now, Command::NAK),
            Some(Effect::Error) => Err(Refusal::Unsupported),
            Some(_) => Err(Refusal::Failed),
            None if self.settings.test_mode.is_some()
                && request.command() != Command::MODE_TEST =>
            {
                return;
            }
            None => self.run(now, request),
        };
        match outcome {
            Ok(()) => {}
            Err(Refusal::Failed) => self.reject(now, request),
            Err(Refusal::BadValue) if !self.has(Switch::ErrorForBadValue) => {
                self.reject(now, request);
            }
            Err(Refusal::Missing) if !self.has(Switch::ErrorForMissingParameter) => {
                self.reject(now, request);
            }
            Err(_) => self.send_control(now, Command::ERROR),
        }
    }

    fn run(&mut self, now: Instant, request: &Frame) -> Result<(), Refusal> {
        if Job::is_radio(request.command()) {
            let job = Job::read(request, &self.settings.parameters, self.behaviour)?;
            self.send_control(now, Command::ACK);
            self.begin_exchange(now, request, job);
        } else if request.command() == Command::MODE_TEST {
            let [mode @ 0..=STANDBY] = request.data()[..] else { return Err(Refusal::BadValue) };
            self.settings.test_mode = Some(mode);
            self.acknowledge_test_mode(now, mode != STANDBY);
        } else {
            let response = self.settings.run(request, self.behaviour)?;
            self.send_control(now, Command::ACK);
            self.send(now, response);
        }
        Ok(())
    }

    fn acknowledge_test_mode(&mut self, now: Instant, may_respond: bool) {
        self.send_control(now, Command::ACK);
        if may_respond && self.has(Switch::TestModeAnswered) {
            self.send(now, frame(Command::new(0xB1), &[&[0]]));
        }
    }

    fn reject(&mut self, now: Instant, request: &Frame) {
        if Job::is_radio(request.command()) && self.has(Switch::RejectionClearsRoute) {
            self.settings.parameters.clear_relay_route();
        }
        self.send_control(now, Command::ACK);
        if let Some(response) = failure_response(request, self.behaviour) {
            self.send(now, response);
        }
    }

    /// Sends ACK, NAK or ERROR.
    fn send_control(&mut self, now: Instant, command: Command) {
        const UNKNOWN_COMMAND: &[u8] = &[0x01];
        let data = if command == Command::ERROR { UNKNOWN_COMMAND } else { &[] };
        self.send(now + self.speed.scale(ACK_GAP), frame(command, &[data]));
    }
}
