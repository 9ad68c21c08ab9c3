//! Settings and transports for a new client.

use std::{io, sync::Arc, time::Duration};

use futures::{FutureExt, TryFutureExt};
use tokio::io::{AsyncRead, AsyncWrite};

use super::{Client, Handle};
use crate::dispatcher::{Cause, Error, Settings, Shared};
use crate::protocol::BaudRate;
use crate::transport::{Medium, Stream, Transport};

/// Longer than any sensible setting, and short enough that no deadline can overflow.
pub(super) const MAX_DURATION: Duration = Duration::from_secs(24 * 60 * 60);
const MAX_CAPACITY: usize = 1 << 20;

/// Opens a [`Client`] with other than the default settings.
///
/// A duration may be at most a day, and a capacity 1 to 1,048,576. Opening checks them.
///
/// ```no_run
/// # async fn open() -> Result<(), wavecard::Error> {
/// use std::time::Duration;
///
/// let client = wavecard::Client::builder()
///     .detect_baud(true)
///     .idle_probe(Some(Duration::from_secs(10)))
///     .open("/dev/ttyUSB0")
///     .await?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Builder {
    settings: Settings,
    name: Option<String>,
}

impl Builder {
    /// The name in logs, errors and campaigns. Default: the port.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The card's serial rate. Behind a bridge it only sets the wire time in deadlines.
    /// Default: 9600.
    pub fn baud(mut self, baud: BaudRate) -> Self {
        self.settings.baud = baud;
        self
    }

    /// Whether to try every rate until the card answers. Serial ports only. Default: no.
    pub fn detect_baud(mut self, detect: bool) -> Self {
        self.settings.detect_baud = detect;
        self
    }

    /// Whether start-up turns on the card's end markers and route reports, and clears a route left
    /// armed. Without them, silent modules and messages end on the client's deadlines, which takes
    /// longer and names no hop. Default: yes.
    pub fn configure_card(mut self, configure: bool) -> Self {
        self.settings.configure_card = configure;
        self
    }

    /// The quiet time before each request, which real Waveports are reported to need.
    /// Default: 50 ms.
    pub fn gap(mut self, gap: Duration) -> Self {
        self.settings.link.gap = gap;
        self
    }

    /// The wait before acknowledging a frame. Default and minimum: 1 ms.
    pub fn ack_delay(mut self, delay: Duration) -> Self {
        self.settings.link.ack_delay = delay;
        self
    }

    /// The wait for the card's ACK, beyond the wire time. Default: 500 ms.
    pub fn ack_timeout(mut self, timeout: Duration) -> Self {
        self.settings.link.ack_timeout = timeout;
        self
    }

    /// How often an unacknowledged request is sent again. Default: 3, for four sends in all.
    pub fn resends(mut self, resends: u8) -> Self {
        self.settings.link.resends = resends;
        self
    }

    /// How long bytes may stop in mid-frame before the decoder looks past that frame's header.
    /// Default: 200 ms.
    pub fn stall_limit(mut self, limit: Duration) -> Self {
        self.settings.stall_limit = limit;
        self
    }

    /// How long the port may accept no bytes before it counts as lost. Default: 2 s.
    pub fn write_timeout(mut self, timeout: Duration) -> Self {
        self.settings.write_timeout = timeout;
        self
    }

    /// How long start-up keeps probing a silent card. One that another process left in a full poll
    /// is deaf for up to 41 s. Default: 12 s.
    pub fn startup_timeout(mut self, timeout: Duration) -> Self {
        self.settings.startup_timeout = timeout;
        self
    }

    /// After how long without a request the card is checked, or `None` for never. The check finds
    /// a dead bridge and a card that was reset. Default: 30 s.
    pub fn idle_probe(mut self, period: Option<Duration>) -> Self {
        self.settings.idle_probe = period;
        self
    }

    /// The wait before reopening a lost port. It doubles from `first` up to `max`.
    /// Default: 250 ms and 5 s.
    pub fn reconnect_backoff(mut self, first: Duration, max: Duration) -> Self {
        self.settings.first_backoff = first;
        self.settings.max_backoff = max;
        self
    }

    /// How long a module that failed to answer is not asked anything else, so that its late reply
    /// cannot pass for the next answer. Other work goes ahead meanwhile. Default: 2 s.
    pub fn late_reply_guard(mut self, guard: Duration) -> Self {
        self.settings.late_reply_guard = guard;
        self
    }

    /// The default for [`Call::transfer_limit`](super::Call::transfer_limit). Default: 60 s.
    pub fn transfer_limit(mut self, limit: Duration) -> Self {
        self.settings.transfer_limit = limit;
        self
    }

    /// How many requests of each [`Priority`](crate::Priority) may wait. Further callers wait for
    /// room. Default: 256.
    pub fn queue_capacity(mut self, requests: usize) -> Self {
        self.settings.queue_capacity = requests;
        self
    }

    /// How far a [`Subscription`](super::Subscription) may fall behind before it misses items,
    /// rounded up to a power of two. Default: 256.
    pub fn channel_capacity(mut self, items: usize) -> Self {
        self.settings.channel_capacity = items;
        self
    }

    /// For a card that lists a relayed frame's repeaters with its own nearest first. The manual
    /// does not give the order, which matters for answers through two or three. Default: no.
    pub fn reverse_reported_routes(mut self, reverse: bool) -> Self {
        self.settings.reverse_reported_routes = reverse;
        self
    }

    /// Opens a device path (`/dev/ttyUSB0`, `COM3`) or `tcp://HOST:PORT`, and runs start-up.
    ///
    /// Once this has succeeded, the client reopens the port by itself whenever it is lost.
    ///
    /// # Errors
    ///
    /// The first attempt is the only one. It fails with [`PortNotFound`], [`PermissionDenied`],
    /// [`PortInUse`] or [`LinkDown`] if the port does not open, with [`Mute`] or [`Garbled`] if no
    /// card answers within the [start-up time-out](Self::startup_timeout), and with
    /// [`InvalidArgument`] for a malformed port or setting.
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
        let transport = Transport::parse(&name)
            .map_err(|why| Error::invalid(format!("{name:?} is not a port: {why}")))?;
        self.start(name, transport).await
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
        self.start("stream".to_owned(), Transport::Once(Some(Box::new(stream)))).await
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
        self.start("stream".to_owned(), Transport::Custom(Box::new(boxed))).await
    }

    async fn start(mut self, port: String, transport: Transport) -> Result<Client, Error> {
        check(&self.settings)?;
        self.settings.detect_baud &= transport.medium() == Medium::Serial;
        let (shared, opened) = Shared::spawn(self.name.unwrap_or(port), transport, self.settings);
        let client = Client { handle: Arc::new(Handle(shared)) };
        opened.await.unwrap_or_else(|_| Err(Error::new(Cause::Closed))).map(|()| client)
    }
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
