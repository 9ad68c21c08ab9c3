//! The port, the codec and the link layer, driven by one select loop with one timer.

use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::{Buf, BytesMut};
use tokio::io::ReadBuf;
use tokio_util::codec::{Decoder, Encoder};
use tracing::{debug, trace, warn};

use super::cause::Cause;
use super::input_clock::InputClock;
use super::peer_text::PeerText;
use super::stop::LinkLost;
use super::{LINE, Shared, now, sleep_until};
use crate::codec::{Codec, Decoded};
use crate::link::{self, Link};
use crate::protocol::{BaudRate, Command, Frame, hex};
use crate::transport::Port;

const READ_CHUNK: usize = 512;
/// The most that is read ahead of the decoder, so that a flood cannot hold up the time-outs.
const MAX_READ_AHEAD: usize = 4096;
/// Reading pauses beyond this much unsent output, so that no peer can grow our memory.
const MAX_BACKLOG: usize = 1024;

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
    pub(super) peer_text: PeerText,
    port: Port,
    shared: Arc<Shared>,
    codec: Codec,
    input: BytesMut,
    output: BytesMut,
    /// When to look past a frame that has stopped half-way.
    stall_at: Option<Instant>,
    /// When the port must have taken more bytes. Set while any are unwritten or unflushed.
    write_by: Option<Instant>,
    /// Reported only once the frames that came before it have been.
    failure: Option<io::Error>,
}

impl Wire {
    pub(super) fn new(port: Port, baud: BaudRate, shared: Arc<Shared>) -> Self {
        Self {
            link: Link::new(shared.settings.link, baud),
            clock: InputClock::new(now()),
            peer_text: PeerText::default(),
            port,
            shared,
            codec: Codec::new(),
            input: BytesMut::new(),
            output: BytesMut::new(),
            stall_at: None,
            write_by: None,
            failure: None,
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
            self.clock.on_awake(now);
            if let Some(event) = self.decode(now)? {
                return Ok(event);
            }
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            if let Some(event) = self.link.poll_timeout(self.clock.read_up_to()) {
                return Ok(Event::Link(event));
            }
            self.encode_due(now)?;
            if self.clock.has_passed(self.write_by) {
                return Err(io::Error::new(io::ErrorKind::TimedOut, "it accepts no bytes"));
            }
            if self.clock.has_passed(deadline) {
                return Ok(Event::Deadline);
            }
            let timeouts = [deadline, self.link.next_timeout(), self.stall_at, self.write_by];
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
                moved = poll_fn(|cx| self.poll_io(cx)) => self.failure = moved.err(),
                () = sleep_until(wake_at) => {}
            }
        }
    }

    /// Writes and reads what the port takes and offers right now, and moves the clock on.
    pub(super) async fn catch_up(&mut self) {
        let now = now();
        self.clock.on_awake(now);
        // Tokio learns that a port has become readable only while no task is running.
        tokio::task::yield_now().await;
        while self.failure.is_none()
            && self.input.len() < MAX_READ_AHEAD
            && let Poll::Ready(moved) = poll_fn(|cx| Poll::Ready(self.poll_io(cx))).await
        {
            self.failure = moved.err();
        }
        self.clock.on_read_up_to(now);
    }

    /// Whether nothing is unread or half read, and the port has taken every ACK that we owe.
    pub(super) fn is_drained(&self) -> bool {
        let is_read = self.clock.held_until().is_none() && self.stall_at.is_none();
        is_read && self.link.answers_owed() == 0 && self.write_by.is_none()
    }

    pub(super) fn set_baud(&mut self, baud: BaudRate) -> Result<(), LinkLost> {
        if baud != self.link.baud() {
            debug!(%baud, "changing the port's rate");
            self.port.set_baud(baud.into()).map_err(|error| self.lost(error))?;
            self.link.set_baud(baud);
        }
        Ok(())
    }

    pub(super) async fn close(self) {
        self.port.close().await;
    }

    fn lost(&self, error: io::Error) -> LinkLost {
        let (medium, last_words) = (self.shared.medium, self.peer_text.quoted());
        LinkLost::because(Cause::PortLost { error, medium, last_words })
    }

    fn decode(&mut self, now: Instant) -> io::Result<Option<Event>> {
        loop {
            let before = self.input.len();
            let stalled = self.failure.is_some() || self.clock.has_passed(self.stall_at);
            let item = match stalled {
                true => self.codec.decode_stalled(&mut self.input),
                false => self.codec.decode(&mut self.input)?,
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
                    return Ok(Some(Event::Damage(before - self.input.len())));
                }
                Some(Decoded::Noise(len)) => {
                    debug!("<- {len} bytes of noise");
                    self.shared.count(|stats| stats.noise_bytes += len as u64);
                    return Ok(Some(Event::Damage(len)));
                }
                None => {
                    self.stall_at = self.stall_at.filter(|_| !stalled && !self.input.is_empty());
                    return Ok(None);
                }
            }
        }
    }

    fn receive(&mut self, frame: Frame, now: Instant) -> Option<link::Event> {
        self.peer_text.restart(&self.input);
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
            self.codec.encode(&frame, &mut self.output)?;
            self.write_by.get_or_insert(now + self.shared.settings.write_timeout);
        }
        Ok(())
    }

    fn poll_io(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let wrote = match self.poll_write(cx) {
            Poll::Ready(Err(error)) => {
                // A peer that has hung up may have left frames, or its reason, to be read.
                while self.input.len() < MAX_READ_AHEAD
                    && let Poll::Ready(Ok(())) = self.poll_read(cx)
                {}
                return Poll::Ready(Err(error));
            }
            wrote => wrote,
        };
        let backlog = self.output.len() + self.link.answers_owed();
        let read = if backlog < MAX_BACKLOG { self.poll_read(cx)? } else { Poll::Pending };
        if wrote.is_ready() || read.is_ready() { Poll::Ready(Ok(())) } else { Poll::Pending }
    }

    fn poll_write(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.write_by.is_none() {
            return Poll::Pending;
        }
        while !self.output.is_empty() {
            let written = ready!(self.port.poll_write(cx, &self.output))?;
            if written == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
            trace!("-> {}", hex::display(&self.output[..written]));
            self.output.advance(written);
            self.write_by = Some(now() + self.shared.settings.write_timeout);
        }
        ready!(self.port.poll_flush(cx))?;
        self.write_by = None;
        Poll::Ready(Ok(()))
    }

    fn poll_read(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut chunk = [0; READ_CHUNK];
        let mut chunk = ReadBuf::new(&mut chunk);
        ready!(self.port.poll_read(cx, &mut chunk))?;
        if chunk.filled().is_empty() {
            let closed = io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed it");
            return Poll::Ready(Err(closed));
        }
        trace!("<- {}", hex::display(chunk.filled()));
        self.input.extend_from_slice(chunk.filled());
        self.peer_text.extend(chunk.filled());
        let now = now();
        self.link.on_bytes(now);
        self.stall_at = Some(now + self.shared.settings.stall_limit);
        Poll::Ready(Ok(()))
    }
}
