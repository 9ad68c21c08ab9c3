//! The command as a process: its ports, pipes, signals and log.

use std::os::unix::fs::PermissionsExt;

use wavecard::sim::{Direction, Event, EventKind, Fault};
use wavecard::{Client, Command};

use crate::bench::*;

#[tokio::test]
async fn each_reason_for_not_opening_has_its_own_message() {
    let bench = Bench::new().await;
    let pty = bench.card.serve_pty().unwrap();
    let info = format!("info --port {}", pty.port());
    let holder = Client::open(pty.port()).await.unwrap();
    run(&info).await.fails(1, &["in use"]);
    holder.close().await;
    run(&format!("{info} --baud 19200 --open-timeout 0s"))
        .await
        .fails(1, &["19200 baud", "baud rate"]);
    run("info --port /dev/no-such-wavecard").await.fails(1, &["no such port"]);
    run("info").await.fails(2, &["--port", "WAVECARD_PORT"]);
}

#[tokio::test]
async fn a_port_that_the_user_may_not_open_says_so() {
    let bench = Bench::new().await;
    let pty = bench.card.serve_pty().unwrap();
    std::fs::set_permissions(pty.port(), PermissionsExt::from_mode(0o000)).unwrap();
    // Root may open anything, so the command runs as nobody, from a place that nobody can reach.
    std::fs::set_permissions(bench.path(""), PermissionsExt::from_mode(0o755)).unwrap();
    let mut copy = tokio::process::Command::new("cp");
    assert!(
        copy.arg(env!("CARGO_BIN_EXE_wavecard"))
            .arg(bench.path(""))
            .status()
            .await
            .unwrap()
            .success()
    );
    let mut command = tokio::process::Command::new(bench.path("wavecard"));
    if nix::unistd::geteuid().is_root() {
        command.uid(65534).gid(65534);
    }
    command.args(["info", "--port", pty.port()]).stderr(std::process::Stdio::piped());
    Running::start(&mut command).finish().await.fails(1, &["permission denied", "dialout"]);
}

#[tokio::test]
async fn the_port_may_come_from_the_environment_and_the_log_stays_off_the_results() {
    let bench = Bench::new().await;
    for (flag, filter, has_bytes) in [("-v", "", false), ("-v -v", "", true), ("", "debug", false)]
    {
        let mut command = wavecard(&format!("send {A} 01 {flag}"));
        command.env("WAVECARD_PORT", bench.server.port()).env("RUST_LOG", filter);
        let sent = Running::start(&mut command).finish().await.exits(0);
        assert_eq!(sent.out, format!("{A}  8101\n"));
        assert_eq!(
            (sent.err.contains("-> REQ_SEND_FRAME"), sent.err.contains("-> FF02")),
            (true, has_bytes)
        );
    }
}

#[tokio::test]
async fn a_closed_pipe_ends_the_command_quietly() {
    let bench = Bench::new().await;
    bench.add_many(200);
    for arguments in ["poll 01 --targets many", "completions bash", "config get"] {
        let mut running = bench.start(arguments);
        running.lines = None;
        assert_eq!(running.finish().await.exits(0).err, "");
    }
}

#[tokio::test]
async fn listen_marks_repeats_does_not_count_them_and_reconnects() {
    let bench = Bench::new().await;
    let mut listening = bench.start("listen --json --count 2");
    // Start-up's last write.
    until(|| bench.card.parameter(0x06).unwrap()[0] == 1).await;
    bench.card.inject(Fault::duplicate(Direction::ToHost, Command::RECEIVED_FRAME_RELAYED));
    bench.network.speak(address(FAR), address(CARD), [0x55]);
    for repeat in [false, true] {
        let frame = listening.json().await;
        let fields = ["event", "from", "payload", "via", "repeat"].map(|name| frame[name].clone());
        assert_eq!(
            serde_json::json!(fields),
            serde_json::json!(["frame", FAR, "55", [REPEATER], repeat])
        );
    }
    // The card would send a frame that still lacks its ACK again, after the reconnection.
    let is_ack = |event: &Event| matches!(event.kind(), EventKind::Received(it) if it.command() == Command::ACK);
    until(|| bench.card.history().last().is_some_and(is_ack)).await;
    bench.card.unplug();
    assert_eq!(listening.json().await["state"], "down");
    bench.card.plug();
    assert_eq!(listening.json().await["state"], "up");
    bench.network.speak(address(A), address(CARD), [0x66]);
    assert_eq!(listening.finish().await.exits(0).fields("from payload"), [format!("{A} 66")]);
}

#[tokio::test]
async fn ports_and_completions_need_no_card() {
    assert!(
        run("ports --json")
            .await
            .exits(0)
            .fields("path")
            .iter()
            .all(|path| path.starts_with("/dev/"))
    );
    assert!(run("completions zsh").await.exits(0).out.contains("--ack-alarms"));
}

#[tokio::test]
async fn an_alarm_during_a_start_up_that_fails_is_still_shown() {
    let bench = Bench::new().await;
    bench.card.inject(Fault::lose(Direction::ToCard, Command::REQ_FIRMWARE_VERSION).always());
    let running = bench.start("listen --open-timeout 0s");
    until(|| !bench.card.history().is_empty()).await;
    bench.network.speak(address(A), address(CARD), [0x40, 0x77]);
    let failed = running.finish().await.exits(1);
    assert!(failed.err.contains(&format!("{A} sent 4077")), "{failed:?}");
}

#[tokio::test]
async fn a_log_that_nobody_reads_does_not_stop_the_acks() {
    let bench = Bench::new().await;
    bench.add_many(250);
    // This writes far more than a pipe holds, and the pipe is read only at the end.
    let mut running = bench.start("poll 01 -vv --targets many");
    for _ in 0..250 {
        assert!(running.line().await.contains(" ok "));
    }
    assert!(running.finish().await.exits(0).err.len() > 1 << 17);
}

/// Otherwise a result could land in the middle of a message when both go to one file or journal.
#[tokio::test]
async fn every_message_is_written_whole() {
    // Each write to this socket arrives as one datagram.
    let (theirs, ours) = std::os::unix::net::UnixDatagram::pair().unwrap();
    let mut command = wavecard(&format!("--port sim read {A}"));
    Running::start(command.stderr(std::os::fd::OwnedFd::from(theirs))).finish().await.exits(0);
    ours.set_nonblocking(true).unwrap();
    let mut buffer = [0; 4096];
    let next = || ours.recv(&mut buffer).ok().map(|len| buffer[..len].to_vec());
    let writes: Vec<_> =
        std::iter::from_fn(next).map(|it| String::from_utf8(it).unwrap()).collect();
    assert!(!writes.is_empty() && writes.iter().all(|it| it.ends_with('\n')), "{writes:?}");
}
