//! The port, the codec and the link layer, driven by one select loop with one timer.

use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use tokio_util::codec::{Decoder, Encoder};
use tracing::{debug, warn};

use super::buffered_port::BufferedPort;
use super::cause::Cause;
use super::input_clock::InputClock;
use super::stop::LinkLost;
use super::{LINE, Shared, now, sleep_until};
use crate::codec::{Codec, Decoded};
use crate::link::{self, Link};
use crate::protocol::{BaudRate, Command, Frame};
use crate::transport::Port;

#[derive(Debug)]
pub(super) enum Event {
    Link(link::Event),
    /// This many bytes were unreadable.
    Damage(usize),
    Deadline,
}

pub(super) struct Wire {
    pub(super) link: Link,
    pub(super) clock: InputClock,
    pub(super) io: BufferedPort,
    shared: Arc<Shared>,
    codec: Codec,
}

impl Wire {
    pub(super) fn new(port: Port, baud: BaudRate, shared: Arc<Shared>) -> Self {
        Self {
            link: Link::new(shared.settings.link, baud),
            clock: InputClock::new(now()),
            io: BufferedPort::new(port, &shared.settings),
            shared,
            codec: Codec::new(),
        }
    }

    /// Runs the line until something happens, or until all that came before `deadline` has been
    /// handled. Cancel-safe.
    pub(super) async fn next(&mut self, deadline: Option<Instant>) -> Result<Event, LinkLost> {
        self.next_event(deadline).await.map_err(|error| self.lost(error))
    }

    async fn next_event(&mut self, deadline: Option<Instant>) -> io::Result<Event> {
        loop {
            let now = now();
            self.clock.on_awake(now, self.shared.closing.take_request_time());
            if let Some(event) = self.decode(now)? {
                return Ok(event);
            }
            if let Some(failure) = self.io.failure.take() {
                return Err(failure);
            }
            if let Some(event) = self.link.poll_timeout(self.clock.read_up_to()) {
                return Ok(Event::Link(event));
            }
            self.encode_due(now)?;
            if self.clock.has_passed(self.io.write_by) {
                return Err(io::Error::new(io::ErrorKind::TimedOut, "it accepts no bytes"));
            }
            if self.clock.has_passed(deadline) {
                return Ok(Event::Deadline);
            }
            let timeouts = [deadline, self.link.next_timeout(), self.io.stall_at, self.io.write_by];
            let timeout = timeouts.into_iter().flatten().min();
            let read_at = self.clock.held_until().or(timeout);
            if read_at.is_some_and(|time| time <= now) {
                self.catch_up().await;
                continue;
            }
            let wake_at = read_at.into_iter().chain(self.link.next_transmit()).min();
            self.clock.on_sleep(wake_at);
            tokio::select! {
                biased;
                () = poll_fn(|cx| self.io.poll_transfer(cx, &mut self.link)) => {}
                () = sleep_until(wake_at) => {}
            }
        }
    }

    /// Writes and reads what the port takes and offers right now, and moves the clock on.
    pub(super) async fn catch_up(&mut self) {
        let now = now();
        self.clock.on_awake(now, self.shared.closing.take_request_time());
        // Tokio learns that a port has become readable only while no task is running.
        tokio::task::yield_now().await;
        while self.io.may_read_ahead()
            && poll_fn(|cx| Poll::Ready(self.io.poll_transfer(cx, &mut self.link).is_ready())).await
        {
        }
        self.clock.on_read_up_to(now);
    }

    /// Whether all input has been read and decoded, and every pending ACK has been written to the
    /// port.
    pub(super) fn is_drained(&self) -> bool {
        let is_read = self.clock.held_until().is_none() && self.io.stall_at.is_none();
        is_read && self.link.pending_acks() == 0 && self.io.write_by.is_none()
    }

    pub(super) fn set_baud(&mut self, baud: BaudRate) -> Result<(), LinkLost> {
        if baud != self.link.baud() {
            debug!(%baud, "changing the port's rate");
            self.io.port.set_baud(baud.into()).map_err(|error| self.lost(error))?;
            self.link.set_baud(baud);
        }
        Ok(())
    }

    pub(super) async fn close(self) {
        self.io.port.close().await;
    }

    fn lost(&self, error: io::Error) -> LinkLost {
        let (medium, peer_text) = (self.shared.medium, self.io.peer_text.quoted());
        LinkLost::because(Cause::PortLost { error, medium, peer_text })
    }

    fn decode(&mut self, now: Instant) -> io::Result<Option<Event>> {
        loop {
            let before = self.io.input.len();
            let stalled = self.io.failure.is_some() || self.clock.has_passed(self.io.stall_at);
            let item = match stalled {
                true => self.codec.decode_stalled(&mut self.io.input),
                false => self.codec.decode(&mut self.io.input)?,
            };
            match item {
                Some(Decoded::Frame(frame)) => {
                    if let Some(event) = self.receive(frame, now) {
                        return Ok(Some(Event::Link(event)));
                    }
                }
                Some(Decoded::BadCrc) => {
                    debug!("<- a frame with a bad CRC");
                    self.shared.count(|stats| stats.crc_errors += 1);
                    self.link.on_bad_crc(now);
                    return Ok(Some(Event::Damage(before - self.io.input.len())));
                }
                Some(Decoded::Noise(len)) => {
                    debug!("<- {len} bytes of noise");
                    self.shared.count(|stats| stats.noise_bytes += len as u64);
                    return Ok(Some(Event::Damage(len)));
                }
                None => {
                    self.io.stall_at =
                        self.io.stall_at.filter(|_| !stalled && !self.io.input.is_empty());
                    return Ok(None);
                }
            }
        }
    }

    fn receive(&mut self, frame: Frame, now: Instant) -> Option<link::Event> {
        self.io.peer_text.restart(&self.io.input);
        if self.link.take_echo(&frame) {
            debug!("<- {frame} (our own, echoed)");
            return None;
        }
        debug!("<- {frame}");
        self.shared.count(|stats| {
            stats.frames_received += 1;
            stats.naks += u64::from(frame.command() == Command::NAK);
            stats.error_frames += u64::from(frame.command() == Command::ERROR);
        });
        let event = self.link.on_frame(frame, now);
        if let Some(time) = self.link.take_slow_round_trip() {
            let (port, millis) = (&self.shared.name, time.as_millis());
            warn!(
                target: LINE,
                "the round trip on {port} takes {millis} ms, but the card waits only 500 ms for \
                 each ACK; with this latency frames are repeated and everything is slow"
            );
        }
        event
    }

    fn encode_due(&mut self, now: Instant) -> io::Result<()> {
        while let Some(frame) = self.link.poll_transmit(now) {
            let resend = !frame.command().is_control() && self.link.was_resent();
            debug!("-> {frame}{}", if resend { " (resend)" } else { "" });
            self.shared.count(|stats| {
                stats.frames_sent += 1;
                stats.resends += u64::from(resend);
            });
            self.codec.encode(&frame, self.io.output(now))?;
        }
        Ok(())
    }
}
