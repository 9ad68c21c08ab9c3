//! Running the command against a simulated card in this process.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};
use tokio::time::timeout;
use wavecard::Address;
use wavecard::sim::{Card, CardBuilder, Module, Network, Response, Server};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);
pub(crate) const CARD: &str = "011804C00134";
pub(crate) const A: &str = "051606304A44";
/// A spreadsheet drops its leading zero.
pub(crate) const B: &str = "011905300081";
/// Behind [`REPEATER`].
pub(crate) const FAR: &str = "051606304E44";
pub(crate) const REPEATER: &str = "051506300001";
pub(crate) const DEAD: &str = "05160630DEAD";

pub(crate) fn address(text: &str) -> Address {
    text.parse().unwrap()
}

/// Answers `81`, and then the request.
pub(crate) fn echoing(module: Address) -> Module {
    Module::new(module).responding(|request| Response::frame([&[0x81], request.payload()].concat()))
}

/// The command with these arguments, which are split at spaces.
pub(crate) fn wavecard(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wavecard"));
    command.args(arguments.split_whitespace()).env_remove("WAVECARD_PORT").env_remove("RUST_LOG");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    command
}

pub(crate) async fn run(arguments: &str) -> Finished {
    Running::start(&mut wavecard(arguments)).finish().await
}

#[track_caller]
pub(crate) fn until(condition: impl Fn() -> bool) -> impl Future<Output = ()> {
    soon(async move {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    })
}

#[track_caller]
pub(crate) fn soon<T>(work: impl Future<Output = T>) -> impl Future<Output = T> {
    let place = std::panic::Location::caller();
    async move { timeout(PATIENCE, work).await.unwrap_or_else(|_| panic!("{place} hangs")) }
}

/// Checks for a time in RFC 3339 and UTC, from the run of this test.
#[track_caller]
pub(crate) fn assert_is_now(time: &str) {
    let age = jiff::Timestamp::now().duration_since(time.parse().unwrap());
    assert!(time.ends_with('Z') && (0..600).contains(&age.as_secs()), "{time}");
}

pub(crate) struct Running {
    child: Child,
    pub(crate) lines: Option<Lines<BufReader<ChildStdout>>>,
}

impl Running {
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { lines: child.stdout.take().map(|out| BufReader::new(out).lines()), child }
    }

    pub(crate) async fn feed(mut self, input: impl AsRef<[u8]>) -> Finished {
        self.child.stdin.take().unwrap().write_all(input.as_ref()).await.unwrap();
        self.finish().await
    }

    pub(crate) async fn line(&mut self) -> String {
        timeout(PATIENCE, self.lines.as_mut().unwrap().next_line()).await.unwrap().unwrap().unwrap()
    }

    pub(crate) async fn json(&mut self) -> Value {
        serde_json::from_str(&self.line().await).unwrap()
    }

    pub(crate) fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().unwrap() as i32)
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    pub(crate) async fn interrupt(self) -> Finished {
        self.signal(Signal::SIGINT);
        self.finish().await
    }

    pub(crate) async fn finish(mut self) -> Finished {
        self.child.stdout = None;
        let rest = async {
            let mut text = String::new();
            while let Some(lines) = &mut self.lines
                && let Some(line) = lines.next_line().await.unwrap()
            {
                text += &(line + "\n");
            }
            text
        };
        let both = async { tokio::join!(rest, self.child.wait_with_output()) };
        let (out, ended) = timeout(PATIENCE, both).await.expect("the command hangs");
        let ended = ended.unwrap();
        Finished { status: ended.status.code(), out, err: String::from_utf8(ended.stderr).unwrap() }
    }
}

#[derive(Debug)]
pub(crate) struct Finished {
    status: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Finished {
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self:?}");
        self
    }

    /// Checks for this status, no result, and one line of error that holds all of `words`.
    #[track_caller]
    pub(crate) fn fails(self, status: i32, words: &[&str]) {
        let failed = self.exits(status);
        assert_eq!((failed.out.as_str(), failed.err.lines().count()), ("", 1), "{failed:?}");
        assert!(words.iter().all(|word| failed.err.contains(word)), "{words:?} in {failed:?}");
    }

    /// These fields of each JSON line, joined by spaces.
    pub(crate) fn fields(&self, names: &str) -> Vec<String> {
        let line = |line| {
            let object: Value = serde_json::from_str(line).unwrap();
            let field = |name| match object.get(name).unwrap_or(&"-".into()) {
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            names.split(' ').map(field).collect::<Vec<_>>().join(" ")
        };
        self.out.lines().map(line).collect()
    }

    pub(crate) fn sorted(&self, names: &str) -> Vec<String> {
        let mut lines = self.fields(names);
        lines.sort();
        lines
    }
}

/// A card on loopback TCP with [`A`], [`B`] and [`FAR`], and a folder to run in.
pub(crate) struct Bench {
    pub(crate) network: Network,
    pub(crate) card: Card,
    pub(crate) server: Server,
    /// A host that is killed leaves frames unacknowledged, which the card rightly calls a breach.
    pub(crate) expects_breaches: bool,
    folder: tempfile::TempDir,
}

impl Bench {
    pub(crate) async fn new() -> Self {
        Self::with_card(|card| card).await
    }

    pub(crate) async fn with_card(card: impl FnOnce(CardBuilder) -> CardBuilder) -> Self {
        Self::with_speed(200.0, card).await
    }

    pub(crate) async fn with_speed(
        speed: f64,
        card: impl FnOnce(CardBuilder) -> CardBuilder,
    ) -> Self {
        let network = Network::with_speed(speed);
        let route = wavecard::Route::new([address(REPEATER)]).unwrap();
        [A, B].into_iter().for_each(|module| network.add(echoing(address(module))));
        network.add(echoing(address(FAR)).behind(route));
        network.add(Module::repeater(address(REPEATER)));
        let card = card(network.card(address(CARD))).start();
        let server = card.serve_tcp("127.0.0.1:0").await.unwrap();
        Self {
            network,
            card,
            server,
            expects_breaches: false,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = wavecard(&format!("--port {} {arguments}", self.server.port()));
        command.current_dir(&self.folder);
        command
    }

    pub(crate) fn start(&self, arguments: &str) -> Running {
        Running::start(&mut self.command(arguments))
    }

    pub(crate) async fn run(&self, arguments: &str) -> Finished {
        self.start(arguments).finish().await
    }

    /// Adds `count` meters, and lists them in the file `many`.
    pub(crate) fn add_many(&self, count: u8) {
        let meters: Vec<_> =
            (0..count).map(|number| Address::new([5, 0x16, 6, 0, 0, number])).collect();
        meters.iter().for_each(|&meter| self.network.add(echoing(meter)));
        self.write("many", meters.iter().map(|meter| format!("{meter}\n")).collect::<String>());
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if !std::thread::panicking() && !self.expects_breaches {
            self.card.assert_no_breach();
        }
    }
}
