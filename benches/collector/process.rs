//! A child process, and its use of resources as `/proc` reports it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command};
use std::time::Duration;

pub(crate) struct Process(pub(crate) Child);

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")))
    }

    fn proc_value(&self, file: &str, label: &str) -> Option<f64> {
        let text = std::fs::read_to_string(format!("/proc/{}/{file}", self.0.id())).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    }

    /// The peak resident memory, or `None` once the process has ended.
    pub(crate) fn peak_mib(&self) -> Option<f64> {
        Some(self.proc_value("status", "VmHWM:")? / 1024.0)
    }

    pub(crate) fn bytes_written(&self) -> f64 {
        self.proc_value("io", "write_bytes:").unwrap()
    }

    /// The CPU time used, in seconds with a resolution of 0.01.
    pub(crate) fn cpu(&self) -> f64 {
        let text = std::fs::read_to_string(format!("/proc/{}/stat", self.0.id())).unwrap();
        text.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

pub(crate) struct Collector {
    pub(crate) process: Process,
    host: String,
}

impl Collector {
    pub(crate) fn ready(mut process: Process) -> Self {
        let url = BufReader::new(process.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let collector = Self { process, host: url["http://".len()..url.len() - 1].to_owned() };
        collector.get("/healthz");
        collector
    }

    pub(crate) fn get(&self, path: &str) -> String {
        let (mut stream, mut response) = (TcpStream::connect(&self.host).unwrap(), String::new());
        stream
            .write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes())
            .unwrap();
        stream.read_to_string(&mut response).unwrap();
        assert!(path == "/healthz" || response.starts_with("HTTP/1.1 200"), "{response}");
        response
    }
}

pub(crate) fn wait_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        std::thread::sleep(Duration::from_millis(20));
    }
}
