//! Nothing that was committed is lost, and a file that is not wholly ours is never touched.

use std::process::Stdio;
use std::time::Duration;

use tokio::process::Command;

use super::rig::*;
use crate::bench::*;

#[tokio::test]
async fn kills_at_random_lose_nothing_that_was_committed_or_acknowledged() {
    let (mut rig, mut random) = (Rig::new(OFTEN, "").await, fastrand::Rng::with_seed(11));
    rig.bench.expects_breaches = true;
    let mut committed = Vec::new();
    for run in 0..8 {
        let serving = rig.serve().await;
        if run % 2 == 1 {
            rig.has(committed.len() + 1, "readings").await;
            rig.raise_alarm();
        }
        tokio::time::sleep(Duration::from_millis(random.u64(..250))).await;
        let before = rig.query("SELECT * FROM readings ORDER BY id, channel");
        serving.kill().await;
        assert!(before.starts_with(&committed));
        committed = rig.query("SELECT * FROM readings ORDER BY id, channel");
        assert!(committed.starts_with(&before));
        assert!(
            run == 0
                || rig.cold.alarm_is_pending()
                || !rig.query("SELECT 1 FROM alarms").is_empty()
        );
    }
    rig.run("--check").await.exits(0);
}

#[tokio::test]
async fn a_foreign_damaged_or_newer_store_is_named_and_left_as_it_is() {
    let rig = Rig::new(ONCE, "").await;
    let (path, good) = (rig.bench.path("north.db"), include_bytes!("../stored/store-v1.db"));
    rusqlite::Connection::open(&path).unwrap().execute_batch("CREATE TABLE songs (title)").unwrap();
    let changed = |range: std::ops::Range<usize>, byte| {
        let mut bytes = good.to_vec();
        bytes[range].fill(byte);
        bytes
    };
    let cases = [
        (std::fs::read(&path).unwrap(), "another program's database"),
        (b"address,name\n".to_vec(), "not a SQLite database"),
        (changed(63..64, 2), "version 2"),
        (changed(8192..40_000, 0xAA), "damaged"),
        (good[..good.len() / 2].to_vec(), "damaged"),
    ];
    for (bytes, cause) in cases {
        rig.bench.write("north.db", &bytes);
        rig.run("").await.fails(2, &["north.db", cause]);
        rig.run("--check").await.fails(2, &["north.db", cause]);
        rig.bench.run(&format!("read {WATER} --store north.db")).await.fails(2, &[cause]);
        assert!(std::fs::read(&path).unwrap() == bytes, "{cause}");
    }
    assert!(rig.bench.card.history().is_empty());
}

#[tokio::test]
async fn a_second_writer_is_refused_and_export_works_beside_the_first() {
    let rig = Rig::new(ONCE, "").await;
    let serving = rig.serve().await;
    rig.settles().await;
    rig.run("").await.fails(1, &["in use by another wavecard"]);
    rig.bench.run(&format!("read {WATER} --store north.db")).await.fails(1, &["only one writer"]);
    assert_eq!(rig.export(&format!("{WATER} --json")).await.exits(0).fields("value"), ["63801.8"]);
    rig.run("--check").await.exits(0);
    serving.stop().await;
}

#[tokio::test]
#[ignore = "needs sqlite3"]
async fn a_backup_with_sqlite3_opens_and_costs_no_later_reading() {
    let mut rig = Rig::new(OFTEN, "").await;
    rig.bench.expects_breaches = true;
    let serving = rig.serve().await;
    rig.settles().await;
    // On closing, sqlite3 deletes the WAL unless another process holds a lock on the file.
    let mut backup = Command::new("sqlite3");
    backup.args(["north.db", "VACUUM INTO 'backup.db'"]).current_dir(rig.bench.path(""));
    assert!(backup.status().await.unwrap().success());
    let restored =
        rig.bench.run(&format!("export {WATER} --store backup.db --latest --json")).await;
    assert_eq!(restored.exits(0).fields("value"), ["63801.8"]);

    let so_far = reads(&rig.water);
    until(|| reads(&rig.water) >= so_far + 2).await;
    let newest = serving.json("/api/modules").await[0]["reading"]["id"].to_string();
    serving.kill().await;
    assert!(rig.query("SELECT id FROM readings").contains(&newest), "reading {newest} is lost");
}

#[tokio::test]
#[ignore = "needs prlimit"]
async fn on_a_full_disk_it_acknowledges_no_alarm_names_the_cause_and_recovers() {
    let rig = Rig::new(OFTEN, "").await;
    // Beyond its limit on the size of files, a process that ignores SIGXFSZ has its writes fail.
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "trap '' XFSZ; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_wavecard"),
        "serve",
        "--config",
    ]);
    command.arg(rig.bench.path("wavecard.toml")).stdout(Stdio::piped()).kill_on_drop(true);
    let serving = Serving::start(command, rig.bench.path("log")).await;
    let limit = async |bytes: &str| {
        let arguments = [format!("--pid={}", serving.process.pid()), format!("--fsize={bytes}:")];
        assert!(Command::new("prlimit").args(arguments).status().await.unwrap().success());
    };
    rig.settles().await;
    limit("8192").await;
    assert_eq!(serving.shows("/healthz", "the disk is full").await.0, 503);
    let stored = rig.query("SELECT id FROM readings");
    rig.raise_alarm();
    serving.logs("neither stored nor acknowledged").await;
    let so_far = reads(&rig.water);
    until(|| reads(&rig.water) > so_far + 1).await;
    assert!(rig.cold.alarm_is_pending());

    limit("unlimited").await;
    rig.has(stored.len() + 1, "readings").await;
    rig.raise_alarm();
    until(|| !rig.cold.alarm_is_pending()).await;
    rig.has(1, "alarms").await;
    serving.shows("/healthz", "ok\n").await;
    serving.stop().await;
}
