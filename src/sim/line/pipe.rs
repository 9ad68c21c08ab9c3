//! One direction of the line: when each byte arrives.

use std::{collections::VecDeque, time::Duration};

use bytes::Bytes;
use tokio::time::Instant;

use super::Transfer;
use crate::{Frame, sim::timing::bounded};

/// How the card's bytes are grouped when they reach the host. No byte comes before its wire time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Delivery {
    /// Each frame in one piece, when its last byte is due.
    #[default]
    AllAtOnce,
    /// Each byte when it is due, and in a read of its own.
    ByteAtATime,
    /// All the bytes that are due, once in each period, as from a USB adapter.
    Bursts(Duration),
}

/// A gap inside a transfer.
pub(super) struct Pause {
    pub(super) after: usize,
    pub(super) length: Duration,
}

/// Bytes that arrive together.
pub(in crate::sim) struct Chunk {
    pub(in crate::sim) bytes: Bytes,
    pub(in crate::sim) baud: Option<u32>,
    /// Whether the transfer ends here.
    pub(in crate::sim) last: bool,
    /// The undamaged frame that ends here.
    pub(in crate::sim) frame: Option<Frame>,
}

/// Bytes in transit that follow each other without a gap, beginning at `start`.
struct Segment {
    start: Instant,
    transfer: Transfer,
    last: bool,
}

pub(in crate::sim) struct Pipe {
    pub(in crate::sim) delivery: Delivery,
    segments: VecDeque<Segment>,
    queued: usize,
    /// When the sender is free again. Delays on the way do not hold the sender up.
    sender_free: Instant,
    /// When the last byte that is on its way arrives.
    receiver_free: Instant,
    first_burst: Instant,
    in_mid_transfer: bool,
}

impl Pipe {
    /// Long raw transfers arrive in chunks of this size, so that they do not overrun the receiver.
    const LONGEST_CHUNK: usize = 1024;

    pub(super) fn new(now: Instant) -> Self {
        Self {
            delivery: Delivery::default(),
            segments: VecDeque::new(),
            queued: 0,
            sender_free: now,
            receiver_free: now,
            first_burst: now,
            in_mid_transfer: false,
        }
    }

    /// The number of bytes on their way.
    pub(in crate::sim) fn queued(&self) -> usize {
        self.queued
    }

    pub(super) fn reserve_sender(
        &mut self,
        now: Instant,
        transfer: &Transfer,
    ) -> (Instant, Instant) {
        let start = now.max(self.sender_free);
        self.sender_free = start + wire_time(transfer, transfer.bytes.len());
        (start, self.sender_free)
    }

    pub(super) fn push(
        &mut self,
        mut start: Instant,
        mut transfer: Transfer,
        pause: Option<Pause>,
    ) {
        if let Some(pause) = pause {
            let bytes = transfer.bytes.split_to(pause.after);
            self.push_segment(start, Transfer { bytes, frame: None, ..transfer }, false);
            start = self.receiver_free + pause.length;
        }
        self.push_segment(start, transfer, true);
    }

    fn push_segment(&mut self, start: Instant, transfer: Transfer, last: bool) {
        if !transfer.bytes.is_empty() {
            let start = start.max(self.receiver_free);
            self.receiver_free = start + wire_time(&transfer, transfer.bytes.len());
            self.queued += transfer.bytes.len();
            self.segments.push_back(Segment { start, transfer, last });
        }
    }

    /// Notes that the receiver has missed whatever has arrived of the present transfer.
    pub(in crate::sim) fn interrupt(&mut self) {
        if self.in_mid_transfer
            && let Some(segment) = self.segments.iter_mut().find(|segment| segment.last)
        {
            segment.transfer.frame = None;
        }
    }

    pub(in crate::sim) fn deadline(&self) -> Option<Instant> {
        self.segments.front().map(|segment| self.next_chunk(segment).0)
    }

    /// Removes and returns the next chunk, if it is due.
    pub(in crate::sim) fn pop(&mut self, now: Instant) -> Option<Chunk> {
        let (_, len) = self
            .segments
            .front()
            .map(|segment| self.next_chunk(segment))
            .filter(|it| it.0 <= now)?;
        let segment = self.segments.front_mut()?;
        segment.start += wire_time(&segment.transfer, len);
        let bytes = segment.transfer.bytes.split_to(len);
        let mut chunk = Chunk { bytes, baud: segment.transfer.baud, last: false, frame: None };
        if segment.transfer.bytes.is_empty() {
            (chunk.last, chunk.frame) = (segment.last, segment.transfer.frame.take());
            self.segments.pop_front();
        }
        self.queued -= len;
        self.in_mid_transfer = !chunk.last;
        Some(chunk)
    }

    /// When the next chunk of `segment` arrives, and its length.
    fn next_chunk(&self, segment: &Segment) -> (Instant, usize) {
        let Segment { start, transfer, .. } = segment;
        let most = transfer.bytes.len().min(Self::LONGEST_CHUNK);
        match self.delivery {
            Delivery::AllAtOnce => (*start + wire_time(transfer, most), most),
            Delivery::ByteAtATime => (*start + transfer.byte_time, 1),
            Delivery::Bursts(period) => {
                let period = bounded(period).as_nanos().max(1);
                let ready = (*start + transfer.byte_time - self.first_burst).as_nanos();
                let burst = ready.next_multiple_of(period) as u64;
                let due = self.first_burst + Duration::from_nanos(burst);
                let arrived = (due - *start).as_nanos() / transfer.byte_time.as_nanos();
                (due, arrived.clamp(1, most as u128) as usize)
            }
        }
    }
}

fn wire_time(transfer: &Transfer, len: usize) -> Duration {
    bounded(transfer.byte_time.saturating_mul(len.try_into().unwrap_or(u32::MAX)))
}
