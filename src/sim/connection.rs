//! The host's end of a card's serial line.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll},
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::Card;
use super::line::{Attachment, PortId};

/// An in-memory serial port to a [`Card`]. Dropping it closes it.
///
/// It always runs at the card's baud rate. Once the card is unplugged, or another host connects,
/// reads return end of file and writes fail.
#[derive(Debug)]
pub struct Connection {
    card: Card,
    id: PortId,
}

impl Card {
    /// Connects a host in memory. Any earlier connection reads end of file.
    ///
    /// # Errors
    ///
    /// [`NotFound`](io::ErrorKind::NotFound) while the card is [unplugged](Card::unplug).
    pub fn connect(&self) -> io::Result<Connection> {
        Connection::open(self, Attachment::Memory)
    }
}

impl Connection {
    pub(super) fn open(card: &Card, attachment: Attachment) -> io::Result<Self> {
        let id = card.change(|station, now| station.connect(now, attachment))?;
        Ok(Self { card: card.clone(), id })
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.card.change(|station, _| station.host_reads(self.id, context, buffer)).map(Ok)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.card.change(|station, now| station.host_writes(now, self.id, context, bytes))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.card.change(|station, now| station.disconnect(now, self.id));
    }
}
