//! The port, the codec and the link layer, driven by one select loop with one timer.

use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::{Buf, BytesMut};
use tokio::io::ReadBuf;
use tokio_util::codec::{Decoder, Encoder};
use tracing::{debug, trace};

use super::error::Cause;
use super::{Error, Shared, now, sleep_until};
use crate::codec::{Codec, Decoded};
use crate::link::{self, Link};
use crate::protocol::{BaudRate, Command, Frame, hex};
use crate::transport::Port;

const READ_CHUNK: usize = 512;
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

    /// Runs the line until something happens or `deadline` passes. Cancel-safe.
    pub(super) async fn next(&mut self, deadline: Option<Instant>) -> Result<Event, Error> {
        loop {
            // Input first: an ACK that has already arrived must forestall a resend.
            let now = now();
            if let Some(event) = self.decode(now).map_err(lost)? {
                return Ok(event);
            }
            if let Some(failure) = self.failure.take() {
                return Err(lost(failure));
            }
            if let Some(event) = self.link.poll_timeout(now) {
                return Ok(Event::Link(event));
            }
            self.encode_due(now).map_err(lost)?;
            if self.write_by.is_some_and(|limit| limit <= now) {
                return Err(lost(io::Error::new(io::ErrorKind::TimedOut, "it accepts no bytes")));
            }
            if deadline.is_some_and(|deadline| deadline <= now) {
                return Ok(Event::Deadline);
            }
            let timers = [deadline, self.link.next_timer(), self.stall_at, self.write_by];
            tokio::select! {
                biased;
                moved = poll_fn(|cx| self.poll_io(cx)) => self.failure = moved.err(),
                () = sleep_until(timers.into_iter().flatten().min()) => {}
            }
        }
    }

    /// Writes and reads what the port takes and offers right now, without waiting.
    pub(super) async fn catch_up(&mut self) -> Result<(), Error> {
        while let Poll::Ready(moved) = poll_fn(|cx| Poll::Ready(self.poll_io(cx))).await {
            moved.map_err(lost)?;
            if self.input.len() >= READ_CHUNK {
                break;
            }
        }
        Ok(())
    }

    /// Whether every answer that we owe has been handed to the port.
    pub(super) fn is_drained(&self) -> bool {
        self.link.answers_owed() == 0 && self.write_by.is_none()
    }

    pub(super) fn set_baud(&mut self, baud: BaudRate) -> Result<(), Error> {
        if baud != self.link.baud() {
            debug!(%baud, "changing the port's rate");
            self.port.set_baud(baud.into()).map_err(lost)?;
            self.link.set_baud(baud);
        }
        Ok(())
    }

    pub(super) async fn close(self) {
        self.port.close().await;
    }

    fn decode(&mut self, now: Instant) -> io::Result<Option<Event>> {
        loop {
            let before = self.input.len();
            let stalled = self.failure.is_some() || self.stall_at.is_some_and(|at| at <= now);
            let item = match stalled {
                true => self.codec.decode_stalled(&mut self.input),
                false => self.codec.decode(&mut self.input)?,
            };
            match item {
                Some(Decoded::Frame(frame)) => {
                    self.note_received(&frame);
                    if let Some(event) = self.link.on_frame(frame, now) {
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

    fn note_received(&self, frame: &Frame) {
        debug!("<- {frame}");
        self.shared.count(|stats| {
            stats.frames_received += 1;
            stats.naks += u64::from(frame.command() == Command::NAK);
            stats.error_frames += u64::from(frame.command() == Command::ERROR);
        });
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
        let wrote = self.poll_write(cx)?;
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
        let now = now();
        self.link.on_bytes(now);
        self.stall_at = Some(now + self.shared.settings.stall_limit);
        Poll::Ready(Ok(()))
    }
}

fn lost(error: io::Error) -> Error {
    Error::new(Cause::PortLost(error))
}
