//! Signals that arrive in the middle of an exchange.

use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal::{self, SIGCONT, SIGHUP, SIGINT, SIGSTOP, SIGTERM};
use nix::unistd::Pid;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::signal::unix::SignalKind;
use tokio::time::timeout;
use wavecard::sim::{Card, Direction, EventKind, Fault, Module, Network, Response, Server};

use crate::bench::{A, Bench, CARD, Running, address, echoing, until, wavecard};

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

#[tokio::test]
async fn each_signal_lets_the_table_under_way_end_and_shows_its_results() {
    let stop_with = async |signal| {
        let bench = Bench::with_speed(30.0, |card| card).await;
        bench.add_many(100);
        let running = bench.start("poll 01 --json --targets many");
        until(|| bench.card.radio_requests() > 0).await;
        running.signal(signal);
        assert_eq!(running.finish().await.exits(130).fields("status"), ["ok"; 40], "{signal}");
    };
    // A child inherits an ignored signal but not a handler.
    drop(tokio::signal::unix::signal(SignalKind::hangup()).unwrap());
    tokio::join!(stop_with(SIGINT), stop_with(SIGTERM), stop_with(SIGHUP));
}

#[tokio::test]
async fn a_reply_that_is_on_its_way_at_ctrl_c_is_still_shown() {
    let bench = Bench::with_speed(2.0, |card| card).await;
    bench.network.add(Module::new(address(A)).responding(|_| Response::frame([0x81])));
    let running = bench.start(&format!("send {A} 01 --json"));
    until(|| bench.card.radio_requests() > 0).await;
    assert_eq!(running.interrupt().await.exits(0).fields("payload"), ["81"]);
}

/// A stopped process cannot acknowledge in time, so this does not ask the card for breaches.
#[tokio::test]
async fn a_process_that_is_stopped_just_after_a_request_does_not_send_it_again() {
    let network = Network::with_speed(200.0);
    network.add(echoing(address(A)));
    let card = network.card(address(CARD)).start();
    let request = wavecard::Command::REQ_SEND_FRAME;
    card.inject(Fault::delay(Direction::ToCard, request, Duration::from_millis(300)));
    let pty = card.serve_pty().unwrap();
    let running = Running::start(&mut wavecard(&format!("send {A} 01 --port {}", pty.port())));
    let is_request = |kind: &_| matches!(kind, EventKind::Written(it) if it.command() == request);
    until(|| card.history().iter().any(|event| is_request(event.kind()))).await;
    running.signal(SIGSTOP);
    tokio::time::sleep(Duration::from_millis(2500)).await;
    running.signal(SIGCONT);
    assert_eq!(running.finish().await.exits(0).out, format!("{A}  8101\n"));
    assert_eq!(card.history().iter().filter(|event| is_request(event.kind())).count(), 1);
}
