//! A loopback port for a server that cannot choose its own, or that must keep it across restarts.

use std::net::Ipv4Addr;

use tokio::net::TcpSocket;

/// A port that is found free and then released may go to another test before its server binds it.
/// This one stays bound without listening, so Linux offers it to nobody else and refuses
/// connections to it, but lets a server that sets `SO_REUSEADDR` listen on it.
pub(crate) struct ReservedPort(TcpSocket);

impl ReservedPort {
    pub(crate) fn new() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        socket.bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        Self(socket)
    }

    pub(crate) fn number(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }
}
