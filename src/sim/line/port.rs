//! The buffers at the host's end of the line.

use std::task::Waker;

use bytes::{Bytes, BytesMut};
use tokio::time::Instant;
use tokio_util::codec::Decoder;

use crate::Frame;
use crate::codec::{Codec, Decoded};
use crate::sim::timing::ACK_TIMEOUT;

/// Distinguishes a connection from the earlier ones that it replaced.
pub(in crate::sim) type PortId = u64;

/// How a host is connected.
pub(in crate::sim) enum Attachment {
    Memory,
    Tcp,
    /// The closure returns the baud rate that the host has set.
    #[cfg_attr(not(unix), allow(dead_code))]
    Pty(Box<dyn Fn() -> Option<u32> + Send>),
}

/// A frame that the host wrote, or bytes that do not form one.
pub(in crate::sim) struct Written {
    /// When its first byte was written.
    pub(in crate::sim) since: Instant,
    pub(in crate::sim) bytes: Bytes,
    pub(in crate::sim) frame: Option<Frame>,
}

pub(in crate::sim) struct Port {
    pub(in crate::sim) id: PortId,
    pub(in crate::sim) attachment: Attachment,
    /// Whether the cable was unplugged. Bytes that had already arrived can still be read.
    pub(in crate::sim) unplugged: bool,
    pub(in crate::sim) unread: BytesMut,
    pub(in crate::sim) reader: Option<Waker>,
    pub(in crate::sim) writer: Option<Waker>,
    /// The host's baud rate when bytes last crossed, either way.
    pub(in crate::sim) last_baud: Option<u32>,
    /// Faults apply to whole frames, so written bytes are buffered here until they form one.
    unfinished: BytesMut,
    first_write: Instant,
    last_write: Instant,
}

impl Port {
    pub(in crate::sim) fn new(now: Instant, id: PortId, attachment: Attachment) -> Self {
        Self {
            id,
            attachment,
            unplugged: false,
            unread: BytesMut::new(),
            reader: None,
            writer: None,
            last_baud: None,
            unfinished: BytesMut::new(),
            first_write: now,
            last_write: now,
        }
    }

    /// The host's baud rate, if it has one of its own.
    pub(in crate::sim) fn sample_baud(&mut self) -> Option<u32> {
        if let Attachment::Pty(baud) = &self.attachment {
            self.last_baud = baud();
        }
        self.last_baud
    }

    pub(in crate::sim) fn write(&mut self, now: Instant, bytes: &[u8]) -> Vec<Written> {
        if self.unfinished.is_empty() {
            self.first_write = now;
        }
        self.last_write = now;
        self.unfinished.extend_from_slice(bytes);
        let mut raw = Bytes::copy_from_slice(&self.unfinished);
        let mut written = Vec::new();
        while let Ok(Some(item)) = Codec::new().decode(&mut self.unfinished) {
            let bytes = raw.split_to(raw.len() - self.unfinished.len());
            let frame = if let Decoded::Frame(frame) = item { Some(frame) } else { None };
            written.push(Written { since: self.first_write, bytes, frame });
            self.first_write = now;
        }
        written
    }

    /// When to stop waiting for the rest of an incomplete frame, and pass its bytes on as they are.
    pub(in crate::sim) fn deadline(&self) -> Option<Instant> {
        (!self.unfinished.is_empty()).then(|| self.last_write + ACK_TIMEOUT / 2)
    }

    pub(in crate::sim) fn take_unfinished(&mut self) -> Written {
        Written { since: self.first_write, bytes: self.unfinished.split().freeze(), frame: None }
    }

    pub(in crate::sim) fn wake_reader(&mut self) {
        self.reader.take().into_iter().for_each(Waker::wake);
    }

    pub(in crate::sim) fn wake_writer(&mut self) {
        self.writer.take().into_iter().for_each(Waker::wake);
    }
}

/// Wakes a host that is waiting on a replaced port, so that it learns that the port is gone.
impl Drop for Port {
    fn drop(&mut self) {
        self.wake_reader();
        self.wake_writer();
    }
}
