//! Serving a card to other programs.

#[cfg(unix)]
mod clients;
#[cfg(unix)]
mod pty;
mod tcp;

use std::io;

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    task::JoinHandle,
};

/// A card that is being served over TCP or a pty, to one client after another.
///
/// Dropping it stops serving, and closes any client's connection.
#[derive(Debug)]
#[must_use = "dropping the server stops it"]
pub struct Server {
    port: String,
    task: JoinHandle<()>,
}

impl Server {
    /// What a client opens: `tcp://ADDRESS:PORT`, or the path of the pty.
    pub fn port(&self) -> &str {
        &self.port
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Copies bytes in both directions until either side ends.
async fn bridge(client: impl AsyncRead + AsyncWrite, connection: impl AsyncRead + AsyncWrite) {
    let (from_client, to_client) = tokio::io::split(client);
    let (from_card, to_card) = tokio::io::split(connection);
    let ended = tokio::select! {
        biased;
        ended = copy_bytes(from_client, to_card) => ended,
        ended = copy_bytes(from_card, to_client) => ended,
    };
    tracing::debug!(?ended, "a client of the simulated card is gone");
}

/// Unlike `tokio::io::copy`, this has a small buffer and never flushes, because flushing a tty
/// blocks.
async fn copy_bytes(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
) -> io::Result<()> {
    let mut buffer = [0; 512];
    loop {
        match from.read(&mut buffer).await? {
            0 => return Ok(()),
            len => to.write_all(&buffer[..len]).await?,
        }
    }
}
