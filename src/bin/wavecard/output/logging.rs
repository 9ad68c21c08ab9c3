//! The library's log, on standard error.
//!
//! A thread of its own writes it, since a dispatcher that waited for a full pipe would stop
//! acknowledging the card.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, SyncSender};

use tracing_subscriber::EnvFilter;

use super::{counted, warn};
use crate::terminal::{STDERR_IS_TERMINAL, with_bar_hidden};

const QUEUE_CAPACITY: usize = 16_384;
/// The default filter. It shows the problems that the library can report only in its log, and the
/// collector's activity.
const DEFAULT_FILTER: &str = "wavecard::loss=warn,wavecard::line=warn,wavecard::collector=info,\
                      wavecard::mqtt=info,wavecard::web=info,wavecard::commands=info";

static DROPPED: AtomicUsize = AtomicUsize::new(0);

/// `None` asks the writer to end.
#[derive(Clone)]
struct Lines(SyncSender<Option<Vec<u8>>>);

/// A guard that flushes the log when it is dropped.
pub(crate) struct Log(Lines, Option<std::thread::JoinHandle<()>>);

/// `-v` takes precedence over `RUST_LOG`.
pub(crate) fn start(verbose: u8) -> Log {
    let filter = match verbose {
        0 => format!("{DEFAULT_FILTER},{}", std::env::var("RUST_LOG").unwrap_or_default()),
        1 => "wavecard=debug".to_owned(),
        _ => "wavecard=trace".to_owned(),
    };
    let (sender, receiver) = mpsc::sync_channel::<Option<Vec<u8>>>(QUEUE_CAPACITY);
    let writer = std::thread::spawn(move || {
        while let Ok(Some(line)) = receiver.recv() {
            drop(with_bar_hidden(|| io::stderr().write_all(&line)));
            if let dropped @ 1.. = DROPPED.swap(0, Ordering::Relaxed) {
                warn(format_args!("the log lost {}, as it was not read", counted(dropped, "line")));
            }
        }
    });
    let lines = Lines(sender.clone());
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::new(filter))
        .with_writer(move || lines.clone())
        .with_ansi(*STDERR_IS_TERMINAL && std::env::var_os("NO_COLOR").is_none())
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(false)
        .init();
    Log(Lines(sender), Some(writer))
}

impl Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.try_send(Some(bytes.to_vec())).is_err() {
            DROPPED.fetch_add(1, Ordering::Relaxed);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        drop(self.0.0.send(None));
        drop(self.1.take().map(std::thread::JoinHandle::join));
    }
}
