//! A port with read and write buffers, and the time-outs for stalled input and output.

use std::io;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use tokio::io::ReadBuf;
use tracing::trace;

use super::peer_text::PeerText;
use super::{Settings, now};
use crate::link::Link;
use crate::protocol::hex;
use crate::transport::Port;

const READ_CHUNK: usize = 512;
/// The most that is read ahead of the decoder, so that a flood cannot hold up the time-outs.
const MAX_READ_AHEAD: usize = 4096;
/// Reading pauses beyond this much unsent output, so that no peer can grow our memory.
const MAX_BACKLOG: usize = 1024;

pub(super) struct BufferedPort {
    pub(super) port: Port,
    pub(super) input: BytesMut,
    pub(super) peer_text: PeerText,
    /// When the decoder should stop waiting for the rest of an incomplete frame and look behind it.
    pub(super) stall_at: Option<Instant>,
    /// When the port must have taken more bytes. Set while any are unwritten or unflushed.
    pub(super) write_by: Option<Instant>,
    /// An I/O error, which is kept until the frames that arrived before it have been handled.
    pub(super) failure: Option<io::Error>,
    output: BytesMut,
    stall_limit: Duration,
    write_timeout: Duration,
}

impl BufferedPort {
    pub(super) fn new(port: Port, settings: &Settings) -> Self {
        Self {
            port,
            input: BytesMut::new(),
            peer_text: PeerText::default(),
            stall_at: None,
            write_by: None,
            failure: None,
            output: BytesMut::new(),
            stall_limit: settings.stall_limit,
            write_timeout: settings.write_timeout,
        }
    }

    /// The buffer to append to.
    pub(super) fn output(&mut self, now: Instant) -> &mut BytesMut {
        self.write_by.get_or_insert(now + self.write_timeout);
        &mut self.output
    }

    /// Ready once bytes have moved either way, or the port has failed.
    pub(super) fn poll_transfer(&mut self, cx: &mut Context<'_>, link: &mut Link) -> Poll<()> {
        let wrote = self.poll_write(cx);
        let has_room = self.output.len() + link.pending_acks() < MAX_BACKLOG;
        let moved = match wrote {
            Poll::Ready(Err(error)) => {
                // A peer that has hung up may have left frames, or an error message, to be read.
                while self.may_read_ahead()
                    && matches!(self.poll_read(cx, link), Poll::Ready(Ok(())))
                {}
                Err(error)
            }
            wrote => match has_room.then(|| self.poll_read(cx, link)) {
                Some(Poll::Ready(read)) => read,
                _ => ready!(wrote),
            },
        };
        self.failure = moved.err();
        Poll::Ready(())
    }

    pub(super) fn may_read_ahead(&self) -> bool {
        self.failure.is_none() && self.input.len() < MAX_READ_AHEAD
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
            self.write_by = Some(now() + self.write_timeout);
        }
        ready!(self.port.poll_flush(cx))?;
        self.write_by = None;
        Poll::Ready(Ok(()))
    }

    fn poll_read(&mut self, cx: &mut Context<'_>, link: &mut Link) -> Poll<io::Result<()>> {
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
        link.on_bytes(now);
        self.stall_at = Some(now + self.stall_limit);
        Poll::Ready(Ok(()))
    }
}
