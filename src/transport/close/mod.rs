//! Closing a serial port without stalling the runtime.
//!
//! `close(2)` waits for unsent output, on Linux for up to 30 s, even on a non-blocking descriptor.
//! So a port is closed on a thread of its own, and output that does not leave is discarded first.
//! That thread is not from tokio's blocking pool, which a runtime waits for when it shuts down.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use tokio_serial::{ClearBuffer, SerialPort, SerialStream};
use tracing::{debug, warn};

/// How long to wait for unsent output. The longest frame and an ACK take about 280 ms at 9600 baud.
const DRAIN_TIME: Duration = Duration::from_millis(500);
const CLOSE_LIMIT: Duration = Duration::from_secs(1);
/// `Drop` blocks the calling thread, so it waits only about long enough to send an ACK.
const DRAIN_TIME_ON_DROP: Duration = Duration::from_millis(30);
const CLOSE_LIMIT_ON_DROP: Duration = Duration::from_millis(100);
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// The driver's queue of unsent bytes. This is a trait so that tests can fake stuck output, which a
/// pty never has.
pub(super) trait OutputQueue: Send + 'static {
    fn is_empty(&self) -> bool;
    fn discard(&self);
}

impl OutputQueue for SerialStream {
    fn is_empty(&self) -> bool {
        // An error means that the port has been unplugged, so there is nothing to wait for.
        !matches!(self.bytes_to_write(), Ok(1..))
    }

    fn discard(&self) {
        debug!("discarding output that the port has not sent");
        drop(self.clear(ClearBuffer::Output));
    }
}

/// Owns a port, and closes it on another thread.
pub(super) struct CloseGuard<P: OutputQueue>(Option<P>);

impl<P: OutputQueue> CloseGuard<P> {
    pub(super) fn new(port: P) -> Self {
        Self(Some(port))
    }

    pub(super) fn get_mut(&mut self) -> &mut P {
        self.0.as_mut().expect("the port is only taken as the guard ends")
    }

    /// Returns once the port is free, or after a second if the driver is still blocking in
    /// `close(2)`.
    pub(super) async fn close(mut self) {
        let (done, closed) = oneshot::channel::<()>();
        self.start_closing(DRAIN_TIME, done);
        if tokio::time::timeout(CLOSE_LIMIT, closed).await.is_err() {
            warn!("the port's driver is slow to close it, so it may stay busy for a while");
        }
    }

    /// `done` is dropped once the port is closed.
    fn start_closing(&mut self, drain_time: Duration, done: impl Send + 'static) {
        let Some(port) = self.0.take().map(DiscardOnDrop) else { return };
        let deadline = Instant::now() + drain_time;
        let close = move || {
            while !port.0.is_empty() && Instant::now() < deadline {
                thread::sleep(POLL_INTERVAL);
            }
            drop(port);
            drop(done);
        };
        // If the thread cannot be spawned, the closure is dropped, which discards the output and
        // closes the port.
        drop(thread::Builder::new().name("wavecard-close".to_owned()).spawn(close));
    }
}

/// Waits a moment, so that a healthy port is free for whoever opens it next.
impl<P: OutputQueue> Drop for CloseGuard<P> {
    fn drop(&mut self) {
        if self.0.is_some() {
            let (done, closed) = mpsc::channel::<()>();
            self.start_closing(DRAIN_TIME_ON_DROP, done);
            let _ = closed.recv_timeout(CLOSE_LIMIT_ON_DROP);
        }
    }
}

struct DiscardOnDrop<P: OutputQueue>(P);

impl<P: OutputQueue> Drop for DiscardOnDrop<P> {
    fn drop(&mut self) {
        // A pty's queue always reads as empty, yet a discard would destroy an ACK that its other
        // end has not yet been handed.
        if !self.0.is_empty() {
            self.0.discard();
        }
    }
}

#[cfg(test)]
mod tests;
