//! Signals that arrive while a poll has borrowed the card's slot.

use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal::{self, SIGHUP, SIGINT, SIGTERM};
use nix::unistd::Pid;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::signal::unix::SignalKind;
use tokio::time::timeout;
use wavecard::sim::{Card, Network, Server};

use crate::bench::{CARD, address, until};

const POLLING_TIME: u8 = 0x0A;
/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// The command, without a terminal, in the middle of a table of silent modules.
struct Polling {
    child: Child,
    card: Card,
    own_slot: Vec<u8>,
    _server: Server,
    _targets: tempfile::NamedTempFile,
}

impl Polling {
    /// The table takes 100 s of the simulator's time. `launcher` is a program that runs another.
    async fn start(launcher: &str, speed: f64) -> Self {
        // A child inherits an ignored signal but not a handler, so this undoes a `nohup cargo test`.
        drop(tokio::signal::unix::signal(SignalKind::hangup()).unwrap());
        let card = Network::with_speed(speed).card(address(CARD)).start();
        let server = card.serve_tcp("127.0.0.1:0").await.unwrap();
        let own_slot = card.parameter(POLLING_TIME).unwrap().to_vec();
        let targets = tempfile::NamedTempFile::new().unwrap();
        let list: String = (0..40).map(|number| format!("0516060000{number:02X}\n")).collect();
        std::fs::write(&targets, list).unwrap();

        let mut command = Command::new(launcher);
        command.arg(env!("CARGO_BIN_EXE_wavecard")).env_remove("RUST_LOG");
        command.args(["--port", server.port(), "poll", "01", "--slot", "2.5s", "--attempts", "1"]);
        command.arg("--targets").arg(targets.path());
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        let child = command.kill_on_drop(true).spawn().unwrap();
        until(|| card.radio_requests() > 0).await;
        let polling = Self { child, card, own_slot, _server: server, _targets: targets };
        assert!(!polling.slot_is_restored());
        polling
    }

    fn send(&self, signal: Signal) {
        nix::sys::signal::kill(Pid::from_raw(self.child.id().unwrap() as i32), signal).unwrap();
    }

    /// Returns whether the command says that it is stopping, and otherwise waits for its end.
    async fn says_it_is_stopping(&mut self) -> bool {
        let mut lines = BufReader::new(self.child.stderr.as_mut().unwrap()).lines();
        while let Some(line) = timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap() {
            if line.starts_with("stopping") {
                return true;
            }
        }
        false
    }

    async fn exit_status(&mut self) -> Option<i32> {
        let status = timeout(PATIENCE, self.child.wait()).await.expect("the command hangs");
        status.unwrap().code()
    }

    fn slot_is_restored(&self) -> bool {
        self.card.parameter(POLLING_TIME).unwrap() == self.own_slot
    }
}

/// Sends the signals in turn, and expects the table to finish and the slot to be put back.
async fn ends_in_order(first: Signal, later: &[Signal]) {
    let mut polling = Polling::start("env", 50.0).await;
    polling.send(first);
    assert!(polling.says_it_is_stopping().await, "{first} was not caught");
    later.iter().for_each(|&signal| polling.send(signal));
    assert!(polling.exit_status().await.is_some());
    assert!(polling.slot_is_restored(), "after {first} and {later:?}");
    polling.card.assert_no_breach();
}

#[tokio::test]
async fn a_hang_up_without_a_terminal_puts_the_slot_back_as_sigterm_does() {
    tokio::join!(ends_in_order(SIGHUP, &[]), ends_in_order(SIGTERM, &[]));
}

#[tokio::test]
async fn a_hang_up_never_counts_towards_leaving_at_once() {
    tokio::join!(
        ends_in_order(SIGHUP, &[SIGHUP]),
        ends_in_order(SIGHUP, &[SIGTERM]),
        ends_in_order(SIGTERM, &[SIGHUP]),
    );
}

#[tokio::test]
async fn a_hang_up_stays_ignored_under_nohup() {
    let mut polling = Polling::start("nohup", 50.0).await;
    polling.send(SIGHUP);
    assert!(!polling.says_it_is_stopping().await);
    assert_eq!(polling.exit_status().await, Some(3));
    assert!(polling.slot_is_restored());
    polling.card.assert_no_breach();
}

#[tokio::test]
async fn a_second_ctrl_c_or_sigterm_leaves_at_once() {
    let leaves = async |signal| {
        let mut polling = Polling::start("env", 1.0).await;
        polling.send(signal);
        assert!(polling.says_it_is_stopping().await);
        polling.send(signal);
        assert_eq!(polling.exit_status().await, Some(130));
        assert!(!polling.slot_is_restored());
    };
    tokio::join!(leaves(SIGINT), leaves(SIGTERM));
}
