//! Real ptys and sockets, on the real clock.

use std::os::unix::fs::symlink;

use futures::StreamExt;
use wavecard::sim::{Card, Network, Switch};
use wavecard::{BaudRate, Client, ErrorKind, LinkState, param};

use crate::rig::*;

pub(crate) fn fast_network() -> Network {
    let network = Network::with_speed(100.0);
    network.add(answering(A));
    network
}

pub(crate) fn short_gap_builder() -> wavecard::Builder {
    Client::builder().gap(ms(2))
}

async fn ask(client: &Client) {
    assert_eq!(client.request(A, [1]).await.unwrap().payload, answer(A, &[1]));
}

async fn goes_down_and_comes_back(client: &Client) {
    let states = client.link_states().skip_while(|state| std::future::ready(state.is_up()));
    assert!(matches!(
        states.take(2).collect::<Vec<_>>().await[..],
        [LinkState::Down(_), LinkState::Up]
    ));
}

#[tokio::test]
async fn a_closed_port_can_be_opened_again_at_once() {
    let card = fast_network().card(CARD).start();
    let (pty, tcp) = (card.serve_pty().unwrap(), card.serve_tcp("127.0.0.1:0").await.unwrap());
    for port in [pty.port(), pty.port(), tcp.port(), tcp.port()] {
        let client = short_gap_builder().open(port).await.unwrap();
        ask(&client).await;
        client.close().await;
    }
    card.assert_no_breach();
}

#[tokio::test]
async fn each_reason_for_not_opening_has_its_own_kind_and_message() {
    let card = fast_network().card(CARD).start();
    let pty = card.serve_pty().unwrap();
    let holder = short_gap_builder().open(pty.port()).await.unwrap();
    let in_use = short_gap_builder().open(pty.port()).await.unwrap_err();
    holder.close().await;
    let wrong_rate = short_gap_builder()
        .baud(BaudRate::B57600)
        .startup_timeout(ms(0))
        .open(pty.port())
        .await
        .unwrap_err();
    let missing = short_gap_builder().open("/dev/no-such-wavecard").await.unwrap_err();
    let no_tty = short_gap_builder().open("/dev/null").await.unwrap_err();
    assert_eq!([in_use.kind(), missing.kind()], [ErrorKind::PortInUse, ErrorKind::PortNotFound]);
    for (error, cause) in [
        (in_use, "in use"),
        (wrong_rate, "baud rate"),
        (missing, "no such port"),
        (no_tty, "not usable as a serial port"),
    ] {
        assert!(error.to_string().contains(cause), "{error}");
    }
    card.assert_no_breach();
}

#[tokio::test]
async fn a_port_that_comes_back_under_the_same_link_is_reopened() {
    let (network, folder) = (fast_network(), tempfile::tempdir().unwrap());
    let cards = [CARD, meter(9)].map(|address| network.card(address).start());
    let link = folder.path().join("wavecard");
    let [old, new] = cards.each_ref().map(|card| card.serve_pty().unwrap());
    symlink(old.port(), &link).unwrap();
    let client = short_gap_builder().open(link.to_str().unwrap()).await.unwrap();
    std::fs::remove_file(&link).unwrap();
    symlink(new.port(), &link).unwrap();
    drop(old);
    goes_down_and_comes_back(&client).await;
    assert_eq!(client.card().address, meter(9));
    ask(&client).await;
    client.close().await;
    cards.iter().for_each(Card::assert_no_breach);
}

#[tokio::test]
async fn a_tcp_connection_that_is_cut_is_made_again() {
    let card = fast_network().card(CARD).start();
    let server = card.serve_tcp("127.0.0.1:0").await.unwrap();
    let client = short_gap_builder().open(server.port()).await.unwrap();
    card.unplug();
    card.plug();
    goes_down_and_comes_back(&client).await;
    ask(&client).await;
    client.close().await;
    card.assert_no_breach();
}

#[tokio::test]
async fn the_baud_rate_is_found_changed_and_found_again_after_a_reset() {
    let card = fast_network().card(CARD).behaviour(Switch::ResetRestoresBaud).baud(57_600).start();
    let pty = card.serve_pty().unwrap();
    let client = short_gap_builder().detect_baud(true).open(pty.port()).await.unwrap();
    assert_eq!(client.card().baud, BaudRate::B57600);
    client.close().await;

    // Reopening proves too that the old handle, with its lock, is closed first.
    let client = short_gap_builder().baud(BaudRate::B57600).open(pty.port()).await.unwrap();
    for (rate, code) in [
        (BaudRate::B19200, 1),
        (BaudRate::B38400, 2),
        (BaudRate::B9600, 0),
        (BaudRate::B57600, 3),
        (BaudRate::B115200, 4),
    ] {
        client.change_baud(rate).await.unwrap();
        assert_eq!((card.baud(), client.card().baud), (rate.into(), rate));
        let request =
            wavecard::sim::EventKind::Received(wavecard::Frame::new(0x42, [code]).unwrap());
        assert!(card.history().iter().any(|event| *event.kind() == request));
    }
    ask(&client).await;
    assert_eq!(client.stats().resends, 0);
    card.reset();
    client.read(param::Channel).await.unwrap_err();
    goes_down_and_comes_back(&client).await;
    assert_eq!(client.card().baud, BaudRate::B9600);
    client.close().await;
    card.assert_no_breach();
}

/// A child process holds copies of its parent's ports, and so their locks, until it has started.
#[tokio::test]
async fn a_lock_that_is_released_a_moment_later_does_not_fail_the_open() {
    let pty = fast_network().card(CARD).start().serve_pty().unwrap();
    let holder = tokio_serial::new(pty.port(), 9600).open_native().unwrap();
    let release = async {
        tokio::time::sleep(ms(50)).await;
        drop(holder);
    };
    let (opened, ()) = tokio::join!(short_gap_builder().open(pty.port()), release);
    ask(&opened.unwrap()).await;
}

#[tokio::test]
async fn pyserials_socket_scheme_opens_like_tcp() {
    let card = fast_network().card(CARD).start();
    let server = card.serve_tcp("127.0.0.1:0").await.unwrap();
    for scheme in ["socket", "SOCKET"] {
        let client = short_gap_builder().open(server.port().replace("tcp", scheme)).await.unwrap();
        ask(&client).await;
        client.close().await;
    }
    card.assert_no_breach();
}

#[tokio::test]
async fn a_bare_host_and_port_is_not_found_and_the_error_suggests_tcp() {
    for port in ["localhost:4001", "127.0.0.1:4001", "[::1]:4001"] {
        let error = short_gap_builder().open(port).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::PortNotFound);
        assert!(error.to_string().contains(&format!("tcp://{port}")), "{error}");
    }
    let device = short_gap_builder().open("/dev/serial/by-path/usb-0:2").await.unwrap_err();
    assert!(!device.to_string().contains("tcp://"), "{device}");
}

#[tokio::test]
async fn a_device_whose_path_holds_a_colon_opens() {
    let (card, folder) = (fast_network().card(CARD).start(), tempfile::tempdir().unwrap());
    let pty = card.serve_pty().unwrap();
    for name in ["pci-0000:00:14.0-usb-0:2:1.0-port0", "localhost:4001", "COM3:"] {
        let link = folder.path().join(name);
        symlink(pty.port(), &link).unwrap();
        short_gap_builder().open(link.to_str().unwrap()).await.unwrap().close().await;
    }
    card.assert_no_breach();
}

#[tokio::test]
async fn telnet_schemes_are_refused_with_the_reason_and_the_cure() {
    for port in ["rfc2217://localhost:4001", "telnet://localhost:4001", "RFC2217://[::1]:4001"] {
        let error = short_gap_builder().open(port).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        for word in ["0xFF", "raw mode", "tcp://HOST:PORT"] {
            assert!(error.to_string().contains(word), "{error}");
        }
    }
}

#[tokio::test]
async fn a_serial_port_that_does_not_open_gives_the_systems_error() {
    use nix::errno::Errno;
    let folder = tempfile::tempdir().unwrap();
    let link_to_itself = folder.path().join("loop");
    symlink(&link_to_itself, &link_to_itself).unwrap();
    for (port, errno) in [
        ("/dev/null", Errno::ENOTTY),
        ("/dev/null/port", Errno::ENOTDIR),
        (folder.path().to_str().unwrap(), Errno::EISDIR),
        (link_to_itself.to_str().unwrap(), Errno::ELOOP),
    ] {
        let error = short_gap_builder().open(port).await.unwrap_err();
        let (cause, expected) = (error.io_error().unwrap(), std::io::Error::from(errno));
        assert_eq!(error.kind(), ErrorKind::LinkDown);
        assert_eq!(
            (cause.raw_os_error(), cause.kind()),
            (expected.raw_os_error(), expected.kind())
        );
    }
}

#[tokio::test]
async fn a_port_that_was_absent_at_the_start_is_opened_when_it_appears() {
    let (card, folder) = (fast_network().card(CARD).start(), tempfile::tempdir().unwrap());
    let (pty, link) = (card.serve_pty().unwrap(), folder.path().join("wavecard"));
    let client = short_gap_builder().allow_absent(true).open(link.to_str().unwrap()).await.unwrap();
    assert!(
        matches!(client.link_state(), LinkState::Down(why) if why.kind() == ErrorKind::PortNotFound)
    );
    symlink(pty.port(), &link).unwrap();
    client.link_up().await.unwrap();
    ask(&client).await;
    client.close().await;
    card.assert_no_breach();
}
