//! The host's end of the line: connecting, reading and writing.

use std::{
    io,
    task::{Context, Poll},
};

use tokio::{io::ReadBuf, time::Instant};

use super::Station;
use crate::Command;
use crate::sim::checker::CardState;
use crate::sim::fault::Stage;
use crate::sim::line::{Attachment, Chunk, Port, PortId, Transfer, Written, garble};
use crate::sim::{Delivery, Direction, EventKind};

/// Writes wait while this many bytes are on their way to the card.
const WRITE_BUFFER: usize = 4096;
/// Bytes are lost while the host leaves this many unread.
const READ_BUFFER: usize = 64 * 1024;

impl Station {
    pub(in crate::sim) fn connect(&mut self, now: Instant, by: Attachment) -> io::Result<PortId> {
        if self.line.unplugged && !matches!(by, Attachment::Pty(_)) {
            return Err(io::Error::new(io::ErrorKind::NotFound, "the simulated card is unplugged"));
        }
        self.last_port += 1;
        self.checker.new_host(matches!(by, Attachment::Memory));
        self.line.to_host.interrupt();
        self.port = Some(Port::new(now, self.last_port, by));
        let banner = self.line.banner.clone();
        self.deliver(now, Chunk { bytes: banner, baud: None, last: true, frame: None });
        Ok(self.last_port)
    }

    pub(in crate::sim) fn disconnect(&mut self, now: Instant, id: PortId) {
        if self.port.take_if(|port| port.id == id).is_some() {
            self.checker.host_closed(now);
        }
    }

    pub(in crate::sim) fn unplug(&mut self) {
        self.line.unplugged = true;
        self.checker.excuse_host();
        if let Some(port) = &mut self.port
            && !matches!(port.attachment, Attachment::Pty(_))
        {
            port.unplugged = true;
            port.take_unfinished();
            port.wake_reader();
            port.wake_writer();
        }
    }

    pub(in crate::sim) fn block_writes(&mut self, on: bool) {
        if on || self.line.blocked {
            self.checker.excuse_host();
        }
        self.line.blocked = on;
        self.port.iter_mut().for_each(Port::wake_writer);
    }

    pub(in crate::sim) fn host_reads(
        &mut self,
        id: PortId,
        context: &Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<()> {
        let Some(port) = self.port.as_mut().filter(|port| port.id == id) else {
            return Poll::Ready(());
        };
        if port.unread.is_empty() && !port.unplugged {
            port.reader = Some(context.waker().clone());
            return Poll::Pending;
        }
        let most = if self.line.to_host.delivery == Delivery::ByteAtATime { 1 } else { usize::MAX };
        let len = port.unread.len().min(buffer.remaining()).min(most);
        buffer.put_slice(&port.unread.split_to(len));
        if port.unread.is_empty() {
            self.checker.host_read_all();
        }
        Poll::Ready(())
    }

    pub(in crate::sim) fn host_writes(
        &mut self,
        now: Instant,
        id: PortId,
        context: &Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let Some(port) = self.port.as_mut().filter(|port| port.id == id && !port.unplugged) else {
            let gone = "the connection to the simulated card is gone";
            return Poll::Ready(Err(io::Error::new(io::ErrorKind::BrokenPipe, gone)));
        };
        if self.line.blocked || self.line.to_card.queued() >= WRITE_BUFFER {
            port.writer = Some(context.waker().clone());
            return Poll::Pending;
        }
        let bytes = &bytes[..bytes.len().min(WRITE_BUFFER)];
        let (old_baud, baud) = (port.last_baud, port.sample_baud());
        if baud != old_baud {
            self.checker.excuse_host();
        }
        for written in port.write(now, bytes) {
            // A host may change its rate right after writing an ACK, before the pty's bytes are
            // read here. An ACK is therefore taken to have been sent at the old rate.
            let is_ack = written.frame.as_ref().is_some_and(|it| it.command() == Command::ACK);
            self.send_to_card(now, written, if is_ack { old_baud } else { baud });
        }
        Poll::Ready(Ok(bytes.len()))
    }

    pub(super) fn flush_unfinished(&mut self, now: Instant) {
        if let Some(port) = &mut self.port {
            let (written, baud) = (port.take_unfinished(), port.last_baud);
            self.send_to_card(now, written, baud);
        }
    }

    fn send_to_card(&mut self, now: Instant, written: Written, baud: Option<u32>) {
        let Written { since, bytes, frame } = written;
        let mut fault = None;
        if let Some(frame) = &frame {
            self.log.record(now, EventKind::Written(frame.clone()));
            let running = self.exchange.as_ref().filter(|exchange| exchange.due > now);
            let card = CardState {
                running: running.map(|exchange| &exchange.request),
                route: self.settings.parameters.relay_route(),
            };
            self.checker.host_wrote(now, frame, &card);
            fault = self.faults.take_effect(Stage::Line(Direction::ToCard), frame.command());
        } else {
            self.checker.host_wrote_noise(now, &bytes);
        }
        let byte_time = self.speed.byte_time(self.settings.baud);
        // The transfer starts when its first byte was written, unless its last byte would then
        // arrive before now.
        let earliest = now.checked_sub(byte_time * bytes.len().saturating_sub(1) as u32);
        let start = earliest.map_or(since, |earliest| earliest.max(since));
        if self.line.is_open() {
            let transfer = Transfer { bytes, frame, baud, byte_time };
            self.line.send(start, Direction::ToCard, transfer, fault);
        }
    }

    pub(super) fn deliver(&mut self, now: Instant, mut chunk: Chunk) {
        let listening = |port: &&mut Port| !port.unplugged && port.unread.len() < READ_BUFFER;
        let Some(port) = self.port.as_mut().filter(listening).filter(|_| self.line.is_open())
        else {
            return self.line.to_host.interrupt();
        };
        if port.sample_baud().zip(chunk.baud).is_some_and(|(host, card)| host != card) {
            (chunk.bytes, chunk.frame) = (garble(&chunk.bytes), None);
            self.line.to_host.interrupt();
        }
        port.unread.extend_from_slice(&chunk.bytes);
        port.wake_reader();
        self.checker.host_got(now, &chunk, self.exchange.is_some());
        if self.line.blocked {
            self.checker.excuse_host();
        }
        if let Some(frame) = chunk.frame {
            self.log.record(now, EventKind::Delivered(frame));
        }
    }
}
