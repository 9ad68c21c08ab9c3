//! A card on a pseudo-terminal, which any serial program can open.

use std::{
    io,
    os::fd::{AsRawFd, OwnedFd},
};

use futures::FutureExt;
use nix::fcntl::{FcntlArg, FdFlag, FlockArg, OFlag, fcntl};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::unix::pipe::{Receiver, Sender},
};
use tokio_serial::{ClearBuffer, SerialPort};

use super::{Server, bridge, clients::Clients};
use crate::sim::{Card, Connection, line::Attachment};

impl Card {
    /// Serves the card on a new pty, which starts raw and at the card's baud rate.
    ///
    /// A host that sets another rate is not understood, and reads garbage. Use the real clock,
    /// since a paused one outruns a pty. Only on Linux does the card learn when a client leaves;
    /// elsewhere it takes all of them for one host.
    ///
    /// # Errors
    ///
    /// If the system has no pty to give, or on Linux no inotify instance.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime with I/O enabled.
    #[cfg_attr(docsrs, doc(cfg(unix)))]
    pub fn serve_pty(&self) -> io::Result<Server> {
        let (pty, port) = Pty::open(self.baud())?;
        let clients = Clients::watch(&port)?;
        let card = self.clone();
        let task = tokio::spawn(async move {
            let Err(error) = pty.serve(card, clients).await;
            tracing::error!(%error, "the simulated card's pty failed");
        });
        Ok(Server { port, task })
    }
}

struct Pty {
    from_client: Receiver,
    to_client: Sender,
    /// Held open, or the master would read EIO between clients. It also tells the host's baud
    /// rate, which the portable termios calls cannot when it was set as a plain number.
    slave: Box<dyn SerialPort>,
}

impl Pty {
    fn open(baud: u32) -> io::Result<(Self, String)> {
        let pair = nix::pty::openpty(None, None)?;
        for end in [&pair.master, &pair.slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
        }
        fcntl(&pair.master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let path = nix::unistd::ttyname(&pair.slave)?.to_string_lossy().into_owned();

        // macOS refuses a rate on a pty, and zero leaves it alone.
        let baud = if cfg!(target_vendor = "apple") { 0 } else { baud };
        // Opening makes it raw, but also takes the two locks that are the client's to take.
        let mut slave = tokio_serial::new(&path, baud).open_native()?;
        slave.set_exclusive(false)?;
        #[allow(deprecated, reason = "its successor cannot release a lock that it did not take")]
        nix::fcntl::flock(slave.as_raw_fd(), FlockArg::Unlock)?;

        let to_client = Sender::from_owned_fd_unchecked(OwnedFd::try_clone(&pair.master)?)?;
        let from_client = Receiver::from_owned_fd_unchecked(pair.master)?;
        Ok((Self { from_client, to_client, slave: Box::new(slave) }, path))
    }

    async fn serve(
        mut self,
        card: Card,
        mut clients: Clients,
    ) -> io::Result<std::convert::Infallible> {
        let mut buffer = [0; 512];
        loop {
            // Bytes prove a client too, in case the system merged the news of two.
            let early = tokio::select! {
                biased;
                opened = clients.first_opens() => opened.map(|()| 0)?,
                read = self.from_client.read(&mut buffer) => read?,
            };
            // Dropping this clone clears the TIOCEXCL that a killed client leaves behind.
            let slave = self.slave.try_clone()?;
            let baud = Attachment::Pty(Box::new(move || slave.baud_rate().ok()));
            let mut connection = Connection::open(&card, baud)?;
            let _ = connection.write(&buffer[..early]).now_or_never();

            let client = tokio::io::join(&mut self.from_client, &mut self.to_client);
            tokio::select! {
                biased;
                () = bridge(client, &mut connection) => clients.last_closes().await?,
                closed = clients.last_closes() => closed?,
            }
            self.pass_on_last_bytes(&mut connection);
            // A real port forgets what nobody read.
            self.slave.clear(ClearBuffer::Input)?;
        }
    }

    /// The news that a client has left can overtake its last ACK.
    fn pass_on_last_bytes(&self, connection: &mut Connection) {
        let mut buffer = [0; 4096];
        if let Ok(len) = nix::unistd::read(&self.from_client, &mut buffer) {
            let _ = connection.write(&buffer[..len]).now_or_never();
        }
    }
}
