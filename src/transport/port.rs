//! An open port of any kind.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::serial::Serial;

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(crate) enum Port {
    Serial(Serial),
    Stream(Box<dyn Stream>),
}

impl Port {
    fn stream(&mut self) -> Pin<&mut dyn Stream> {
        Pin::new(match self {
            Self::Serial(serial) => serial.stream(),
            Self::Stream(stream) => stream.as_mut(),
        })
    }

    pub(crate) fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.stream().poll_read(cx, buffer)
    }

    pub(crate) fn poll_write(
        &mut self,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write(cx, bytes)
    }

    /// Flushing a serial port calls the blocking `tcdrain`, and it sends without being asked.
    /// Other streams may buffer, as TLS does.
    pub(crate) fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        match self {
            Self::Serial(_) => Poll::Ready(Ok(())),
            Self::Stream(stream) => Pin::new(stream).poll_flush(cx),
        }
    }

    /// Takes effect at once, without waiting for pending bytes. Only a serial port has a rate.
    pub(crate) fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        match self {
            Self::Serial(serial) => serial.set_baud(baud),
            Self::Stream(_) => Ok(()),
        }
    }

    /// Lets pending output leave, and returns once the port is free, within about a second even if
    /// the output is stuck. Dropping a serial port instead blocks the thread for up to 100 ms.
    pub(crate) async fn close(self) {
        match self {
            Self::Serial(serial) => serial.close().await,
            Self::Stream(stream) => drop(stream),
        }
    }
}
