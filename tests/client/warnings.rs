//! The warnings that the library logs, kept apart for each test by its thread.

use std::cell::RefCell;
use std::io;
use std::sync::Once;

pub(crate) const LOSS: &str = "wavecard::loss";
pub(crate) const LINE: &str = "wavecard::line";

thread_local! {
    static LOGGED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

struct ThisThread;

impl io::Write for ThisThread {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        LOGGED.with_borrow_mut(|logged| logged.push(String::from_utf8_lossy(line).into_owned()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Starts to collect warnings, and forgets those that this thread has logged so far.
///
/// The logger is global, because `tracing` may miss events for one that is set for a single thread.
pub(crate) fn collect() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let logger = tracing_subscriber::fmt().with_ansi(false).without_time();
        logger.with_max_level(tracing::Level::WARN).with_writer(|| ThisThread).init();
    });
    LOGGED.take();
}

/// Takes this thread's warnings of one log target.
pub(crate) fn take(target: &str) -> Vec<String> {
    LOGGED.take().into_iter().filter(|line| line.contains(target)).collect()
}
