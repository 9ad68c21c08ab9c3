//! A simulated site with a configuration, and a collector that runs on it.

use std::path::PathBuf;
use std::time::SystemTime;

use nix::sys::signal::Signal;
use rusqlite::types::Value as Sql;
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::Command;
use wavecard::sim::{Meter, MeterKind};

use super::log::Log;
use crate::bench::*;

pub(super) const WATER: &str = "051606300001";
pub(super) const COLD: &str = "051906300002";
/// No test sees the end of this period.
pub(super) const ONCE: &str = "every = '36500d'";
pub(super) const OFTEN: &str = "every = '1s'";
pub(super) const HIGH_THRESHOLD: u8 = 0b10;

pub(super) struct Rig {
    pub(super) bench: Bench,
    /// 63,801.8 L.
    pub(super) water: Meter,
    /// 8.5 °C.
    pub(super) cold: Meter,
}

pub(super) fn meter(kind: MeterKind, at: &str) -> Meter {
    // Logging monthly, it takes no sample during a test, and so keeps its value.
    Meter::new(kind, address(at)).clock(SystemTime::now()).parameter(0x01, [0x0C])
}

/// How often it has been asked for its current values.
pub(super) fn reads(meter: &Meter) -> usize {
    meter.requests().iter().filter(|request| request[..] == [0x01]).count()
}

impl Rig {
    pub(super) async fn new(schedule: &str, tables: &str) -> Self {
        Self::on(Bench::new().await, schedule, tables)
    }

    pub(super) fn on(bench: Bench, schedule: &str, tables: &str) -> Self {
        let water = meter(MeterKind::Flow, WATER).values([638_018.0]).pulse_weight(0.1).unwrap();
        let cold = meter(MeterKind::ThermDallas, COLD).values([8.5]);
        [&water, &cold].iter().for_each(|meter| bench.network.add(meter.module()));
        bench.write("meters.csv", format!("address,name\n{WATER},Main\n{COLD},Cellar\n"));
        let rig = Self { bench, water, cold };
        rig.configure(schedule, tables);
        rig
    }

    pub(super) fn configure(&self, schedule: &str, tables: &str) {
        let port = self.bench.server.port();
        let text = format!(
            "version = 1\nsite = 'north'\ntargets = 'meters.csv'\nstore = 'north.db'\n\
             [[gateway]]\nport = '{port}'\nname = 'roof'\n[schedule]\n{schedule}\n\
             [http]\nlisten = '127.0.0.1:0'\n{tables}\n"
        );
        self.bench.write("wavecard.toml", text);
    }

    pub(super) fn edit(&self, from: &str, to: &str) {
        let text = std::fs::read_to_string(self.bench.path("wavecard.toml")).unwrap();
        assert!(text.contains(from), "{from}");
        self.bench.write("wavecard.toml", text.replacen(from, to, 1));
    }

    /// It runs elsewhere, so that paths must be taken relative to the file.
    pub(super) fn command(&self, options: &str) -> Command {
        let mut command = wavecard(&format!("serve {options} --config"));
        command.arg(self.bench.path("wavecard.toml"));
        command
    }

    pub(super) async fn run(&self, options: &str) -> Finished {
        Running::start(&mut self.command(options)).finish().await
    }

    pub(super) async fn serve(&self) -> Serving {
        Serving::start(self.command(""), self.bench.path("log")).await
    }

    pub(super) async fn export(&self, options: &str) -> Finished {
        self.bench.run(&format!("export --store north.db {options}")).await
    }

    /// Each row's cells, joined by spaces.
    pub(super) fn query(&self, sql: &str) -> Vec<String> {
        let flags = rusqlite::OpenFlags::SQLITE_OPEN_READ_ONLY;
        let store =
            rusqlite::Connection::open_with_flags(self.bench.path("north.db"), flags).unwrap();
        let mut statement = store.prepare(sql).unwrap();
        let cell = |cell| match cell {
            Sql::Text(text) => text,
            Sql::Integer(number) => number.to_string(),
            Sql::Real(number) => number.to_string(),
            _ => "-".to_owned(),
        };
        let columns = 0..statement.column_count();
        let row = |row: &rusqlite::Row| {
            Ok(columns.clone().map(|it| cell(row.get_unwrap(it))).collect::<Vec<_>>().join(" "))
        };
        statement.query_map([], row).unwrap().map(Result::unwrap).collect()
    }

    /// Sets one field of what the store knows of every module, to stand in for time that passes.
    pub(super) fn set_state(&self, field: &str, sql_value: &str) {
        let update = format!("UPDATE module SET state = json_set(state, '$.{field}', {sql_value})");
        let store = rusqlite::Connection::open(self.bench.path("north.db")).unwrap();
        store.execute_batch(&update).unwrap();
    }

    /// Waits for at least so many rows `from` a view.
    pub(super) async fn has(&self, rows: usize, from: &str) {
        until(|| self.query(&format!("SELECT 1 FROM {from} LIMIT {rows}")).len() == rows).await;
    }

    /// Waits until both meters have been read, and have had their weekly status.
    pub(super) async fn settles(&self) {
        self.has(2, "batteries").await;
    }

    pub(super) fn raise_alarm(&self) {
        self.cold.raise_alarm(&self.bench.network, address(CARD), HIGH_THRESHOLD);
    }
}

pub(super) struct Serving {
    pub(super) process: Running,
    /// `HOST:PORT`.
    pub(super) host: String,
    log: Log,
}

impl Serving {
    pub(super) async fn start(mut command: Command, log: PathBuf) -> Self {
        let (log, file) = Log::create(log);
        let mut process = Running::start(command.stderr(file));
        let host =
            process.line().await.trim_start_matches("http://").trim_end_matches('/').to_owned();
        Self { process, host, log }
    }

    pub(super) fn log(&self) -> String {
        self.log.text()
    }

    pub(super) async fn logs(&self, text: &str) {
        until(|| self.log().contains(text)).await;
    }

    /// The status and the body. `head` is the request's first line and its headers.
    pub(super) async fn request(&self, head: &str) -> (u16, String) {
        let mut stream = tokio::net::TcpStream::connect(&self.host).await.unwrap();
        stream.write_all(format!("{head}\r\n\r\n").as_bytes()).await.unwrap();
        let mut response = Vec::new();
        // A refusal may reset the connection after its response.
        drop(soon(stream.read_to_end(&mut response)).await);
        let response = String::from_utf8(response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    pub(super) async fn get(&self, path: &str) -> (u16, String) {
        self.request(&format!("GET {path} HTTP/1.1\r\nHost: {}", self.host)).await
    }

    pub(super) async fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path).await.1).unwrap()
    }

    /// Waits until `path` holds `text`, and gives it.
    pub(super) async fn shows(&self, path: &str, text: &str) -> (u16, String) {
        soon(async {
            loop {
                match self.get(path).await {
                    found if found.1.contains(text) => return found,
                    _ => tokio::time::sleep(std::time::Duration::from_millis(25)).await,
                }
            }
        })
        .await
    }

    pub(super) async fn stop(self) {
        self.process.signal(Signal::SIGTERM);
        self.process.finish().await.exits(0);
    }

    pub(super) async fn kill(self) {
        self.process.signal(Signal::SIGKILL);
        self.process.finish().await;
    }
}
