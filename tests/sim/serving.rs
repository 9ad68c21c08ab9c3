//! TCP and the pty, on the real clock.

use futures::StreamExt;
use tokio::net::TcpStream;
use wavecard::sim::Network;

use crate::host::*;

#[tokio::test]
async fn a_tcp_server_outlives_its_clients_until_it_is_dropped() {
    let card = Network::new().card(CARD).start();
    let server = card.serve_tcp("127.0.0.1:0").await.unwrap();
    let address = server.port().strip_prefix("tcp://").unwrap().to_owned();
    let connect = async || Host::new(TcpStream::connect(&address).await.unwrap());

    connect().await.sets("0C 32").await;
    let mut host = connect().await;
    host.asks("50 0C", &["51 00 32"]).await;
    card.assert_no_breach();

    drop(server);
    assert!(!matches!(host.0.next().await, Some(Ok(_))));
}

#[cfg(target_os = "linux")]
mod pty {
    use std::os::unix::fs::OpenOptionsExt;

    use nix::libc::O_NOCTTY;
    use tokio::time::{sleep, timeout};
    use tokio_serial::{SerialPort, SerialPortBuilderExt, SerialStream};
    use wavecard::codec::Decoded;
    use wavecard::sim::Server;

    use super::*;

    fn open(server: &Server, baud: u32) -> Host<SerialStream> {
        Host::new(tokio_serial::new(server.port(), baud).open_native_async().unwrap())
    }

    #[tokio::test]
    async fn a_pty_serves_one_client_after_another_and_keeps_nothing_for_the_next() {
        let network = Network::new();
        let card = network.card(CARD).start();
        let server = card.serve_pty().unwrap();
        for _ in 0..5 {
            open(&server, 9600).probes().await;
        }

        let frozen = open(&server, 9600);
        card.send_bytes("never read");
        sleep(ms(100)).await;
        drop(frozen);
        sleep(ms(100)).await;
        open(&server, 9600).probes().await;
        card.assert_no_breach();
    }

    #[tokio::test]
    async fn a_host_that_only_listens_is_still_served_when_another_program_closes_the_pty() {
        let card = Network::new().card(CARD).start();
        let server = card.serve_pty().unwrap();
        // The server does not run between these, so it learns of both opens together.
        let visitor =
            std::fs::File::options().read(true).custom_flags(O_NOCTTY).open(server.port());
        let mut host = open(&server, 9600);
        drop(visitor.unwrap());
        sleep(ms(100)).await;
        card.send_frame(frame("06"));
        assert_eq!(timeout(ms(60_000), host.next()).await, Ok(Decoded::Frame(frame("06"))));
    }

    /// Root can open a tty despite TIOCEXCL, so this test checks that lock only when another user
    /// runs it.
    #[tokio::test]
    async fn a_killed_client_does_not_leave_the_pty_locked() {
        let server = Network::new().card(CARD).start().serve_pty().unwrap();
        let killed = tokio_serial::new(server.port(), 9600).open_native().unwrap();
        assert!(tokio_serial::new(server.port(), 9600).open_native().is_err());
        // Closing the bare descriptor skips the port's own clean-up, as a kill does.
        nix::unistd::close(std::os::fd::IntoRawFd::into_raw_fd(killed)).unwrap();
        sleep(ms(100)).await;
        open(&server, 9600).probes().await;
    }

    #[tokio::test]
    async fn a_host_at_the_wrong_baud_rate_is_not_understood_and_reads_garbage() {
        let card = Network::new().card(CARD).baud(57_600).start();
        let server = card.serve_pty().unwrap();
        let mut host = open(&server, 9600);
        host.send("A0").await;
        host.hears_nothing_for(200).await;
        card.send_frame(frame("06"));
        assert!(matches!(host.next().await, Decoded::Noise(_)));

        host.0.get_mut().set_baud_rate(57_600).unwrap();
        host.asks("42 01", &["43 00"]).await;
        host.0.get_mut().set_baud_rate(19_200).unwrap();
        sleep(ms(50)).await;
        host.probes().await;
        card.assert_no_breach();
    }
}
