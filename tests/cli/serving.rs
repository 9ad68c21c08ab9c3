//! `sim` in one process, serving the command in another.

use crate::bench::*;

#[tokio::test]
async fn a_simulator_on_a_pty_serves_one_poll_after_another() {
    let mut simulator = Running::start(&mut wavecard("sim --pty --speed 50"));
    let pty = simulator.line().await;
    for _ in 0..2 {
        let polled = run(&format!("--port {pty} --json poll 01 --targets examples/targets.csv"))
            .await
            .exits(0);
        assert_eq!(polled.fields("status"), ["ok"; 8]);
    }
    assert!(!simulator.interrupt().await.exits(0).err.contains("broke the protocol"));
}

#[tokio::test]
async fn a_site_file_of_version_1_is_served_on_loopback() {
    let mut simulator = Running::start(&mut wavecard(
        "sim --listen 0 --speed 50 --site tests/cli/stored/site-v1.toml",
    ));
    let port = simulator.line().await;
    assert!(port.starts_with("tcp://127.0.0.1:"));
    for (arguments, names, expected) in [
        ("info", "address firmware", &["011804C0012D 1.10"][..]),
        ("read 051606304A44 --via 051506300001", "value", &["123.4", "5.6"]),
        ("read 0519063028B5", "value", &["-10.125", "null"]),
        ("send 430601000002 01", "payload", &["812A"]),
        ("send 430601000002 03", "payload", &["8301", "8302"]),
        ("broadcast 02 --group 7", "from payload", &["430601000002 82"]),
        ("listen --count 1", "from payload", &["430601000003 4001"]),
    ] {
        assert_eq!(
            run(&format!("--port {port} --json {arguments}")).await.exits(0).fields(names),
            expected
        );
    }
    for silent in ["430601000002 04", "430601000004 01"] {
        run(&format!("--port {port} send {silent}")).await.exits(3);
    }
    assert!(!simulator.interrupt().await.exits(0).err.contains("broke the protocol"));
}

#[tokio::test]
async fn a_mistake_in_a_site_file_names_its_line() {
    for (mistake, cause) in [
        ("replie = \"81\"", "replie"),
        ("reply = \"8G\"", "hex"),
        (&format!("reply = \"{}\"", "00".repeat(153)), "152"),
        ("kind = \"toaster\"", "waveflow"),
        ("values = [1]", "kind"),
        ("values = [1.5]\r\nkind = \"waveflow\"", "whole pulses"),
        ("values = [-2147483649]\r\nkind = \"waveflow\"", "whole pulses"),
        ("battery = 101\r\nkind = \"repeater\"", "0 to 100"),
        ("battery = 50", "only a meter or a repeater"),
        ("alarm_mask = \"0C0C\"\r\nkind = \"waveflow\"", "one byte"),
        ("push_every = \"1h\"\r\nkind = \"wavetank\"", "only a waveflow"),
        ("push = \"02\"\r\npush_every = \"1h\"\r\nkind = \"waveflow\"", "01, 03"),
        ("incident = [{ kind = \"backflow\", pulses = 1 }]\r\nkind = \"waveflow\"", "ago or after"),
        ("values = [1, 2]\r\nkind = \"wavetank\"", "at most 1"),
        ("pulse_weight = 0.17\r\nkind = \"waveflow\"", "0.17"),
        ("via = [\"051506300001\"]", "repeater"),
        ("speak = \"40\"", "speak_every"),
    ] {
        let site = format!("\u{FEFF}[[module]]\r\naddress = \"{A}\"\r\n{mistake}\r\n");
        let simulator = Running::start(&mut wavecard("sim --listen 0 --site -"));
        simulator.feed(site).await.fails(2, &["line 3", cause]);
    }
    let later = Running::start(&mut wavecard("sim --listen 0 --site -")).feed("version = 2").await;
    later.fails(2, &["line 1", "version 1, not 2"]);
}
