//! Bad configuration exits 2 before anything is opened, and names its key and its line.

use super::rig::*;
use crate::bench::*;

const SECRET: &str = "hunter2";

#[tokio::test]
async fn each_mistake_is_named_with_its_key_and_line_and_no_password() {
    let rig = Rig::new(ONCE, "").await;
    let mqtt = |lines: &str| format!("[mqtt]\n{lines}\n[http]");
    let plain = |lines: &str| mqtt(&format!("url = 'mqtt://127.0.0.1:1'\n{lines}"));
    let cases = [
        ("version = 1", "version = 2\nnovelty = 1".to_owned(), "line 1: version"),
        ("site = 'north'", "site = 'no/rth'".into(), "line 2: site"),
        ("site = 'north'", "site = 5".into(), "line 2: site"),
        ("site = 'north'\n", String::new(), "missing field `site`"),
        ("meters.csv", "metres.csv".into(), "line 3: targets"),
        ("store =", "stor =".into(), "line 4: unknown field `stor`"),
        ("tcp://", format!("tcp://me:{SECRET}@"), "line 6: port"),
        ("tcp://", String::new(), "line 6: port: write a bridge's address as tcp://127.0.0.1"),
        ("[[gateway]]", "[gateway]".into(), "write [[gateway]]"),
        ("name = 'roof'", "baud = 9601".into(), "line 7: baud"),
        (
            "[schedule]",
            "[[gateway]]\nport = 'sim'\nname = 'roof'\n[schedule]".into(),
            "line 10: name",
        ),
        (ONCE, "every = '0s'".into(), "line 9: every"),
        (ONCE, "every = 3600".into(), "line 9: every"),
        (ONCE, "every = '1 month'".into(), "line 9: every"),
        (ONCE, "at = ['02:00',\n'25:00']".into(), "line 10: at"),
        (ONCE, "at = ['02:00']\nzone = 'Europe/Atlantis'".into(), "line 10: zone"),
        (ONCE, format!("{ONCE}\nat = ['02:00']"), "line 10: at"),
        (ONCE, format!("{ONCE}\ntable_size = 41"), "line 10: table_size"),
        (ONCE, format!("{ONCE}\nkeep = '1h'"), "line 10: keep"),
        (ONCE, "fill_gaps = true".into(), "line 8: schedule"),
        ("127.0.0.1:0", "192.0.2.1:8470".into(), "line 11: listen: any address but loopback"),
        ("[http]", mqtt(&format!("url = 'mqtt://me:{SECRET}@127.0.0.1'")), "line 11: url"),
        ("[http]", mqtt("url = 'http://127.0.0.1'"), "line 11: url"),
        ("[http]", plain(&format!("password = '{SECRET}'")), "line 12: unknown field `password`"),
        (
            "[http]",
            plain(&format!("username = 'me'\npassword_file = '{SECRET}'")),
            "line 13: password_file",
        ),
        ("[http]", plain("ca_file = 'meters.csv'"), "line 12: ca_file"),
        ("[http]", mqtt("url = 'mqtts://127.0.0.1:1'\nca_file = 'meters.csv'"), "line 12: ca_file"),
        (
            "version = 1",
            format!("version = 1\nmqtt = 'mqtt://me:{SECRET}@127.0.0.1'"),
            "line 2: mqtt",
        ),
        ("version = 1", format!("version = 1\n#{}", "x".repeat(1 << 20)), "limit of 1 MiB"),
    ];
    for (from, to, words) in cases {
        rig.configure(ONCE, "");
        rig.edit(from, &to);
        let refused = rig.run("").await;
        assert!(!refused.err.contains(SECRET), "{refused:?}");
        refused.fails(2, &["wavecard.toml", words]);
    }
    rig.configure(ONCE, "");
    rig.bench.write("meters.csv", format!("address,gateway\n{WATER},attic\n"));
    rig.run("").await.fails(2, &["meters.csv, line 2", "attic"]);
    assert!(!rig.bench.path("north.db").exists() && rig.bench.card.history().is_empty());
    run("serve").await.fails(2, &["--config", "--print-config"]);
}

#[tokio::test]
async fn the_printed_configuration_and_that_of_version_1_pass_the_check_which_opens_nothing() {
    let rig = Rig::new(ONCE, "").await;
    ["mqtt.password", "http.password"].iter().for_each(|name| rig.bench.write(name, "secret\r\n"));
    let printed = run("serve --print-config").await.exits(0).out.replace("/var/lib/wavecard/", "");
    let pinned = include_str!("../stored/collector-v1.toml");
    let as_notepad_saves = format!("\u{FEFF}{}", pinned.replace('\n', "\r\n"));
    for (text, gateways) in
        [(&*printed, "1 gateway"), (pinned, "2 gateways"), (&as_notepad_saves, "2 gateways")]
    {
        rig.bench.write("wavecard.toml", text);
        assert!(
            rig.run("--check").await.exits(0).err.contains(&format!("2 modules on {gateways}"))
        );
    }
    assert!(!rig.bench.path("north.db").exists());
}
