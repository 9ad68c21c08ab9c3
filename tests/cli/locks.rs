//! The lock on a port, seen from other processes.
//!
//! The simulator's pty cleans up after a killed client, so these tests use a bare one, as socat's is.

use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::process::{Child, Command};
use tokio_serial::SerialPort;

use crate::bench::*;

const NOBODY: u32 = 65534;

/// A pty that anyone may open, with no card behind it.
struct BarePty {
    path: String,
    master: OwnedFd,
    _slave: OwnedFd,
}

impl BarePty {
    fn new() -> Self {
        let pair = nix::pty::openpty(None, None).unwrap();
        for end in [&pair.master, &pair.slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).unwrap();
        }
        fcntl(&pair.master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
        let path = nix::unistd::ttyname(&pair.slave).unwrap().to_str().unwrap().to_owned();
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o666)).unwrap();
        Self { path, master: pair.master, _slave: pair.slave }
    }

    fn has_output(&self) -> bool {
        nix::unistd::read(&self.master, &mut [0; 4096]).is_ok()
    }

    /// Returns once the command is looking for a card, which proves that it holds the port.
    async fn hold(&self, mut command: Command) -> Child {
        while self.has_output() {}
        command.args(["info", "--open-timeout", "60s", "--port", &self.path]);
        let mut holder = command.kill_on_drop(true).spawn().unwrap();
        tokio::select! {
            () = until(|| self.has_output()) => holder,
            status = holder.wait() => panic!("the port did not open: {status:?}"),
        }
    }

    async fn refuses(&self, mut command: Command) {
        command.args(["info", "--baud", "57600", "--port", &self.path]).stderr(Stdio::piped());
        Running::start(&mut command).finish().await.fails(1, &["in use"]);
    }
}

/// Root may open an exclusive tty, so it would not notice a lock that was left behind.
fn without_root(mut command: Command) -> Command {
    if nix::unistd::geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

/// A copy of the command, in a place that every user can reach.
struct Installed(tempfile::TempDir);

impl Installed {
    async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
        let mut copy = Command::new("cp");
        copy.arg(env!("CARGO_BIN_EXE_wavecard")).arg(folder.path());
        assert!(copy.status().await.unwrap().success());
        Self(folder)
    }

    fn command(&self) -> Command {
        Command::new(self.0.path().join("wavecard"))
    }
}

#[tokio::test]
async fn the_lock_dies_with_a_holder_that_is_killed() {
    let (pty, installed) = (BarePty::new(), Installed::new().await);
    for _ in 0..2 {
        let mut holder = pty.hold(without_root(installed.command())).await;
        kill(Pid::from_raw(holder.id().unwrap() as i32), Signal::SIGKILL).unwrap();
        holder.wait().await.unwrap();
    }
}

#[tokio::test]
async fn two_processes_exclude_each_other_whoever_runs_them() {
    let installed = Installed::new().await;
    let users: [fn(Command) -> Command; 2] = [without_root, |command| command];
    for holder in users {
        let pty = BarePty::new();
        let mut holder = pty.hold(holder(installed.command())).await;
        // Each comes twice, since a refusal that broke the lock would let the next one in.
        for second in users.repeat(2) {
            pty.refuses(second(installed.command())).await;
        }
        holder.kill().await.unwrap();
    }
}

/// Only root gets far enough to do harm, so this proves most when root runs it.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_refused_open_leaves_the_holders_lock_settings_and_input_alone() {
    let pty = BarePty::new();
    let mut holder = tokio_serial::new(&pty.path, 19_200).open_native().unwrap();
    holder.set_stop_bits(tokio_serial::StopBits::Two).unwrap();
    nix::unistd::write(&pty.master, b"unread").unwrap();
    until(|| holder.bytes_to_read().unwrap() == 6).await;

    pty.refuses(wavecard("")).await;

    assert_eq!(holder.baud_rate().unwrap(), 19_200);
    assert_eq!(holder.stop_bits().unwrap(), tokio_serial::StopBits::Two);
    let mut input = [0; 6];
    holder.read_exact(&mut input).unwrap();
    assert_eq!(&input, b"unread");
    let mut plain_open = without_root(Command::new("sh"));
    plain_open.args(["-c", r#"true < "$0""#, &pty.path]);
    assert!(!plain_open.output().await.unwrap().status.success(), "the tty is no longer exclusive");
}
