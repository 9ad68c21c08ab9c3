//! A card behind a raw TCP bridge.

use std::{io, pin::pin, time::Duration};

use futures::future::{Fuse, FutureExt};
use tokio::net::{TcpListener, ToSocketAddrs};

use super::{Server, bridge};
use crate::sim::{Card, Connection, line::Attachment};

/// The pause after a failed `accept`. An immediate retry would fail again if, for example, the
/// process is out of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

impl Card {
    /// Serves the card on a TCP address, such as `"127.0.0.1:0"` for any free port.
    ///
    /// A new client replaces the old one, and is disconnected if the card is unplugged. Clients are
    /// not authenticated. Use tokio's real clock, since a paused one jumps ahead while bytes are
    /// still in the socket.
    ///
    /// # Errors
    ///
    /// If the address cannot be bound.
    ///
    /// # Cancel safety
    ///
    /// Nothing is served if the future is dropped.
    pub async fn serve_tcp(&self, address: impl ToSocketAddrs) -> io::Result<Server> {
        let listener = TcpListener::bind(address).await?;
        let port = format!("tcp://{}", listener.local_addr()?);
        Ok(Server { port, task: tokio::spawn(serve(self.clone(), listener)) })
    }
}

async fn serve(card: Card, listener: TcpListener) {
    let mut client = pin!(Fuse::terminated());
    loop {
        // The old client is polled first, so that its last bytes are read before a new client
        // replaces it.
        let accepted = tokio::select! {
            biased;
            () = &mut client => continue,
            accepted = listener.accept() => accepted,
        };
        let Ok((stream, _)) = accepted else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        if stream.set_nodelay(true).is_ok()
            && let Ok(connection) = Connection::open(&card, Attachment::Tcp)
        {
            client.set(bridge(stream, connection).fuse());
        }
    }
}
