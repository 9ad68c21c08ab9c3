//! The files of examples/collector, and what systemd and Prometheus expect.

use std::process::Stdio;

use tokio::net::UnixDatagram;
use tokio::process::Command;

use super::rig::*;
use crate::bench::*;

fn program(words: &[&str]) -> Running {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Running::start(&mut command)
}

#[tokio::test]
async fn systemd_is_told_that_it_is_ready_without_its_gateway_and_then_that_it_lives() {
    let rig = Rig::new(ONCE, "").await;
    rig.bench.card.unplug();
    let systemd = UnixDatagram::bind(rig.bench.path("notify")).unwrap();
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "WATCHDOG_PID=$$ exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_wavecard"),
        "serve",
        "--config",
    ]);
    command.arg(rig.bench.path("wavecard.toml")).stdout(Stdio::piped()).kill_on_drop(true);
    command.env("NOTIFY_SOCKET", rig.bench.path("notify")).env("WATCHDOG_USEC", "300000");
    let serving = Serving::start(command, rig.bench.path("log")).await;
    for expected in ["READY=1\n", "WATCHDOG=1\n", "WATCHDOG=1\n"] {
        let mut message = Vec::with_capacity(64);
        soon(systemd.recv_buf(&mut message)).await.unwrap();
        assert_eq!(message, expected.as_bytes());
    }
    drop(systemd);
    serving.stop().await;
}

#[tokio::test]
#[ignore = "needs systemd-analyze"]
async fn systemd_accepts_the_unit() {
    let (folder, unit) = (
        tempfile::tempdir().unwrap(),
        include_str!("../../../examples/collector/wavecard.service"),
    );
    let path = folder.path().join("wavecard.service");
    std::fs::write(&path, unit.replace("/usr/local/bin/wavecard", env!("CARGO_BIN_EXE_wavecard")))
        .unwrap();
    let verified =
        program(&["systemd-analyze", "verify", path.to_str().unwrap()]).finish().await.exits(0);
    assert!(!verified.err.contains("wavecard.service"), "{verified:?}");
}

#[tokio::test]
#[ignore = "needs promtool and mosquitto"]
async fn promtool_accepts_the_metrics_and_the_rules_which_use_only_those() {
    let broker = super::mosquitto::Mosquitto::start("").await;
    let rig = Rig::new(ONCE, &broker.table()).await;
    let serving = rig.serve().await;
    let (_, metrics) = serving.shows("/metrics", "wavecard_round_duration_seconds").await;
    assert_eq!(program(&["promtool", "check", "metrics"]).feed(&metrics).await.exits(0).err, "");
    let rules = "examples/collector/alerts.yml";
    program(&["promtool", "check", "rules", rules]).finish().await.exits(0);
    let rules = std::fs::read_to_string(rules).unwrap();
    let words = rules.split(|c: char| c != '_' && !c.is_alphanumeric());
    for name in words.filter(|word| word.starts_with("wavecard_")) {
        assert!(metrics.contains(&format!("# TYPE {name} ")), "{name}");
    }
    serving.stop().await;
}
