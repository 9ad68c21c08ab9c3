//! Runs the examples. These tests are ignored by default, since the examples must first be built
//! with `cargo build --examples`.
#![cfg(unix)]

mod service;
mod simple;

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};
use tokio::process::Command;

fn example(name: &str) -> Command {
    let path = Path::new(env!("CARGO_BIN_EXE_wavecard")).with_file_name("examples").join(name);
    let mut command = Command::new(path);
    command.stdout(Stdio::piped()).kill_on_drop(true);
    command
}

async fn with_timeout<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), work).await.expect("it hangs")
}

/// The first line that holds `text`.
async fn line_with(source: impl AsyncRead + Unpin, text: &str) -> String {
    let mut lines = BufReader::new(source).lines();
    loop {
        let line =
            with_timeout(lines.next_line()).await.unwrap().unwrap_or_else(|| panic!("no {text:?}"));
        if line.contains(text) {
            return line;
        }
    }
}
