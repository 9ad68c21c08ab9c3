//! Opening a client over each kind of transport.

use std::sync::atomic::{AtomicU64, Ordering};
use std::{io, sync::Arc, time::Duration};

use futures::{FutureExt, TryFutureExt};
use tokio::io::{AsyncRead, AsyncWrite};

use super::{Builder, Client, Handle};
use crate::InvalidArgument;
use crate::dispatcher::{Cause, Error, Settings, Shared};
use crate::transport::{Medium, Stream, Transport};

/// The limit on durations. It is above any sensible setting, and keeps deadlines from overflowing.
pub(super) const MAX_DURATION: Duration = Duration::from_secs(24 * 60 * 60);
const MAX_CAPACITY: usize = 1 << 20;

impl Builder {
    /// Opens a device path (`/dev/ttyUSB0`, `COM3`) or `tcp://HOST:PORT`, and runs start-up.
    /// `socket://` means the same as `tcp://`.
    ///
    /// Once this has succeeded, the client reopens the port by itself whenever it is lost. It
    /// needs a tokio runtime with I/O and time enabled.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`] for a malformed port or setting. Unless the port [may be
    /// absent](Self::allow_absent), the first attempt is the only one. It fails with
    /// [`PortNotFound`], [`PermissionDenied`], [`PortInUse`] or [`LinkDown`] if the port does not
    /// open, and with [`Mute`] or [`Garbled`] if no card answers within the
    /// [start-up time-out](Self::startup_timeout). A serial port that is in use is given half a
    /// second to become free.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future closes the port again.
    ///
    /// [`PortNotFound`]: crate::ErrorKind::PortNotFound
    /// [`PermissionDenied`]: crate::ErrorKind::PermissionDenied
    /// [`PortInUse`]: crate::ErrorKind::PortInUse
    /// [`LinkDown`]: crate::ErrorKind::LinkDown
    /// [`Mute`]: crate::ErrorKind::Mute
    /// [`Garbled`]: crate::ErrorKind::Garbled
    /// [`InvalidArgument`]: crate::ErrorKind::InvalidArgument
    pub async fn open(self, port: impl AsRef<str>) -> Result<Client, Error> {
        let name = port.as_ref().to_owned();
        drop(port);
        let transport = parse_port(&name)?;
        self.start(name, transport).await
    }

    /// Checks how a port is written, as for a configuration file, without opening it.
    ///
    /// # Errors
    ///
    /// If [`open`](Self::open) would refuse it as malformed.
    pub fn check_port(port: &str) -> Result<(), InvalidArgument> {
        parse_port(port).map(drop)
    }

    /// Runs over a stream that is already open. When the stream ends, the client closes.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`open`](Self::open).
    pub async fn attach<S>(self, stream: S) -> Result<Client, Error>
    where
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        self.start(stream_name(), Transport::Once(Some(Box::new(stream)))).await
    }

    /// Runs over the streams that `connect` makes: one now, and one after each loss of the link.
    /// Each attempt may take five seconds.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`open`](Self::open).
    pub async fn connect_with<F, C, S>(self, mut connect: F) -> Result<Client, Error>
    where
        F: FnMut() -> C + Send + 'static,
        C: Future<Output = io::Result<S>> + Send + 'static,
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let boxed = move || connect().map_ok(|stream| Box::new(stream) as Box<dyn Stream>).boxed();
        self.start(stream_name(), Transport::Custom(Box::new(boxed))).await
    }

    async fn start(mut self, port: String, transport: Transport) -> Result<Client, Error> {
        check(&self.settings)?;
        self.settings.detect_baud &= transport.medium() == Medium::Serial;
        let (shared, opened) = Shared::spawn(self.name.unwrap_or(port), transport, self.settings);
        let client = Client { handle: Arc::new(Handle(shared)) };
        opened.await.unwrap_or_else(|_| Err(Error::new(Cause::Closed))).map(|()| client)
    }
}

fn parse_port(port: &str) -> Result<Transport, InvalidArgument> {
    Transport::parse(port)
        .map_err(|why| InvalidArgument::new(format!("{port:?} is not a port: {why}")))
}

/// Returns a unique default name, because campaigns tell gateways apart by their names.
fn stream_name() -> String {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    format!("stream {}", NEXT.fetch_add(1, Ordering::Relaxed))
}

fn check(settings: &Settings) -> Result<(), Error> {
    let (zero, one_ms) = (Duration::ZERO, Duration::from_millis(1));
    let durations = [
        ("gap", settings.link.gap, zero),
        ("ack_delay", settings.link.ack_delay, one_ms),
        ("ack_timeout", settings.link.ack_timeout, one_ms),
        ("stall_limit", settings.stall_limit, one_ms),
        ("write_timeout", settings.write_timeout, one_ms),
        ("startup_timeout", settings.startup_timeout, zero),
        ("idle_probe", settings.idle_probe.unwrap_or(one_ms), one_ms),
        ("the first reconnect_backoff", settings.first_backoff, one_ms),
        ("the longest reconnect_backoff", settings.max_backoff, settings.first_backoff),
        ("late_reply_guard", settings.late_reply_guard, zero),
        ("transfer_limit", settings.transfer_limit, zero),
    ];
    for (name, value, min) in durations {
        if !(min..=MAX_DURATION).contains(&value) {
            return Err(Error::invalid(format!("{name} takes {min:?} to one day, not {value:?}")));
        }
    }
    let capacities = [
        ("queue_capacity", settings.queue_capacity),
        ("channel_capacity", settings.channel_capacity),
    ];
    for (name, value) in capacities {
        if !(1..=MAX_CAPACITY).contains(&value) {
            return Err(Error::invalid(format!("{name} takes 1 to {MAX_CAPACITY}, not {value}")));
        }
    }
    Ok(())
}
