//! What the builder hands to the dispatcher.

use std::time::Duration;

use crate::link;
use crate::protocol::BaudRate;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) link: link::Settings,
    pub(crate) baud: BaudRate,
    pub(crate) detect_baud: bool,
    pub(crate) allow_absent: bool,
    pub(crate) stall_limit: Duration,
    pub(crate) write_timeout: Duration,
    pub(crate) startup_timeout: Duration,
    pub(crate) idle_probe: Option<Duration>,
    pub(crate) first_backoff: Duration,
    pub(crate) max_backoff: Duration,
    pub(crate) transfer_limit: Duration,
    pub(crate) late_reply_guard: Duration,
    pub(crate) queue_capacity: usize,
    pub(crate) channel_capacity: usize,
    pub(crate) configure_card: bool,
    pub(crate) reverse_reported_routes: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            link: link::Settings::default(),
            baud: BaudRate::default(),
            detect_baud: false,
            allow_absent: false,
            stall_limit: Duration::from_millis(200),
            write_timeout: Duration::from_secs(2),
            startup_timeout: Duration::from_secs(12),
            idle_probe: Some(Duration::from_secs(30)),
            first_backoff: Duration::from_millis(250),
            max_backoff: Duration::from_secs(5),
            transfer_limit: Duration::from_secs(60),
            late_reply_guard: Duration::from_secs(2),
            queue_capacity: 256,
            channel_capacity: 256,
            configure_card: true,
            reverse_reported_routes: false,
        }
    }
}
