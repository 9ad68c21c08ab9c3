//! The settings of a new client.

use std::time::Duration;

use crate::dispatcher::Settings;
use crate::protocol::BaudRate;

/// Opens a [`Client`](super::Client) with other than the default settings.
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
    pub(super) settings: Settings,
    pub(super) name: Option<String>,
}

impl Builder {
    /// The name in logs, errors and campaigns. Default: the port, or `stream 1`, `stream 2` and so
    /// on for other transports.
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

    /// Whether opening succeeds even if the port or the card is not there yet. Default: no.
    ///
    /// Opening still makes one attempt. If that fails, the client starts with its link
    /// [down](crate::LinkState::Down), which gives the reason, and connects when it can. Until then
    /// calls fail at once, and [`Client::card`](super::Client::card) shows an address of zeros.
    pub fn allow_absent(mut self, allow: bool) -> Self {
        self.settings.allow_absent = allow;
        self
    }

    /// Whether start-up turns on the card's end markers and route reports, and clears a leftover
    /// RELAY_ROUTE. Without end markers, messages and requests to silent modules end on the
    /// client's deadlines, which takes longer and does not show which hop failed. Default: yes.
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

    /// How long start-up keeps probing a silent card. A card that another process left polling a
    /// full table does not answer for 41 to 52 s at the default slot. Default: 12 s.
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

    /// How long a module that failed to answer is not asked again, so that its late reply cannot
    /// pass for the next answer. Other work goes ahead meanwhile. Default: 2 s.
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

    /// Whether to reverse the repeaters that the card reports for a relayed frame. Set this for a
    /// card that lists the repeater nearest to itself first. The manual does not give the order,
    /// which matters for answers through two or three repeaters. Default: no.
    pub fn reverse_reported_routes(mut self, reverse: bool) -> Self {
        self.settings.reverse_reported_routes = reverse;
        self
    }
}
