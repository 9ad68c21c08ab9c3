//! A card on a pseudo-terminal, which any serial program can open.

use std::{
    io,
    os::fd::{AsRawFd, OwnedFd},
};

use futures::FutureExt;
use nix::fcntl::{FcntlArg, FlockArg, OFlag, fcntl};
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
    /// A host that sets another rate is not understood, and reads garbage. Use tokio's real clock,
    /// since a paused one jumps ahead while bytes are still in the pty. Only on Linux does the card
    /// detect that a client has closed the pty; elsewhere it treats all clients as one host.
    ///
    /// # Errors
    ///
    /// If the system cannot allocate a pty or, on Linux, an inotify instance.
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
    /// The slave is held open because the master would otherwise read EIO between clients. It also
    /// reports the host's baud rate, which the portable termios calls cannot read if it was set as
    /// a plain number.
    slave: Box<dyn SerialPort>,
}

impl Pty {
    fn open(baud: u32) -> io::Result<(Self, String)> {
        let (master, path) = open_master()?;
        fcntl(&master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;

        // macOS refuses to set a baud rate on a pty, and a rate of zero skips that step.
        let baud = if cfg!(target_vendor = "apple") { 0 } else { baud };
        // Opening puts the pty in raw mode, but it also takes TIOCEXCL and an flock. Both are
        // released, so that the client can take them.
        let mut slave = tokio_serial::new(&path, baud).open_native()?;
        slave.set_exclusive(false)?;
        #[allow(deprecated, reason = "its successor cannot release a lock that it did not take")]
        nix::fcntl::flock(slave.as_raw_fd(), FlockArg::Unlock)?;

        let to_client = Sender::from_owned_fd_unchecked(master.try_clone()?)?;
        let from_client = Receiver::from_owned_fd_unchecked(master)?;
        Ok((Self { from_client, to_client, slave: Box::new(slave) }, path))
    }

    async fn serve(
        mut self,
        card: Card,
        mut clients: Clients,
    ) -> io::Result<std::convert::Infallible> {
        let mut buffer = [0; 512];
        loop {
            // Incoming bytes also show that a client is there, in case inotify has lost its open
            // event.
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
            // A real serial port discards unread input when it is closed.
            self.slave.clear(ClearBuffer::Input)?;
        }
    }

    /// Forwards the bytes that are still in the pty, because a client's close event can arrive
    /// before its last ACK has been read.
    fn pass_on_last_bytes(&self, connection: &mut Connection) {
        let mut buffer = [0; 4096];
        if let Ok(len) = nix::unistd::read(&self.from_client, &mut buffer) {
            let _ = connection.write(&buffer[..len]).now_or_never();
        }
    }
}

/// Makes a pty, and gives its master and the path of its slave.
///
/// `openpty` cannot set close-on-exec as it opens, so a program that another thread starts could
/// inherit both ends. That program's exit would then be taken for a client's.
#[cfg(target_os = "linux")]
fn open_master() -> io::Result<(OwnedFd, String)> {
    let master = nix::pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC)?;
    nix::pty::grantpt(&master)?;
    nix::pty::unlockpt(&master)?;
    let path = nix::pty::ptsname_r(&master)?;
    Ok((master.into(), path))
}

/// Other systems have no safe call that names a slave which is not yet open.
#[cfg(not(target_os = "linux"))]
fn open_master() -> io::Result<(OwnedFd, String)> {
    let pair = nix::pty::openpty(None, None)?;
    fcntl(&pair.master, FcntlArg::F_SETFD(nix::fcntl::FdFlag::FD_CLOEXEC))?;
    Ok((pair.master, nix::unistd::ttyname(&pair.slave)?.to_string_lossy().into_owned()))
}
