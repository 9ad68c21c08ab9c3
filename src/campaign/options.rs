//! The options that every kind of campaign has, their ranges and their setters.

use std::time::Duration;

use tokio::time::Instant;

use crate::exchange::Filter;
use crate::param::{self, Entry, MAX_POLLING_TABLE};
use crate::{InvalidArgument, Priority};

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub(crate) attempts: u8,
    pub(crate) table_size: usize,
    pub(crate) slot: Option<Duration>,
    pub(crate) group: Option<u8>,
    pub(crate) singles_only: bool,
    pub(crate) test: Option<Filter>,
    pub(crate) link_grace: Duration,
    pub(crate) priority: Priority,
    pub(crate) deadline: Option<Instant>,
    pub(crate) full_retries: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            attempts: 2,
            table_size: MAX_POLLING_TABLE,
            slot: None,
            group: None,
            singles_only: false,
            test: None,
            link_grace: Duration::from_secs(30),
            priority: Priority::Background,
            deadline: None,
            full_retries: false,
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), InvalidArgument> {
        if self.attempts == 0 {
            return Err(InvalidArgument::new("a campaign takes 1 to 255 attempts, not 0"));
        }
        if !(1..=MAX_POLLING_TABLE).contains(&self.table_size) {
            return Err(InvalidArgument::new(format!(
                "a polling table holds 1 to {MAX_POLLING_TABLE} modules, not {}",
                self.table_size
            )));
        }
        self.slot.map_or(Ok(()), |slot| Entry::new(param::PollingTime, slot).map(drop))
    }
}

/// Defines the option setters for a type that keeps its [`Options`] in a field named `options`.
macro_rules! option_setters {
    () => {
        /// How often each question is tried on each gateway: 1 to 255. Default: 2.
        ///
        /// A module may act on a request whose reply is then lost. If a request must not run twice,
        /// set this to 1 and use a single gateway or pinned targets.
        pub fn attempts(mut self, attempts: u8) -> Self {
            self.options.attempts = attempts;
            self
        }

        /// The most modules in one polling table: 1 to 40. Default: 40.
        ///
        /// The card handles nothing else during a table. A full one takes 41 to 52 s, and every
        /// other request waits that long.
        pub fn table_size(mut self, modules: usize) -> Self {
            self.options.table_size = modules;
            self
        }

        /// Each module's slot in a table: 100 ms to 25.5 s in steps of 100 ms. Default: the card's.
        ///
        /// If the slot is longer than the card's reply window, even a lone target and the retries
        /// are sent as tables. A temperature probe that is known to need a longer slot still gets
        /// one.
        pub fn slot(mut self, slot: std::time::Duration) -> Self {
            self.options.slot = Some(slot);
            self
        }

        /// Makes the tables [selective](crate::Call::group). A target outside the group misses its
        /// slot and is asked singly if attempts remain. Default: the card's GROUP_NUMBER.
        pub fn group(mut self, group: u8) -> Self {
            self.options.group = Some(group);
            self
        }

        /// Whether to ask each target by itself, and never several in one table. Default: no.
        pub fn singles_only(mut self, singles_only: bool) -> Self {
            self.options.singles_only = singles_only;
            self
        }

        /// How long to wait for a lost gateway before giving up the targets that need it. The time
        /// starts again with each outage. Default: 30 s.
        pub fn link_grace(mut self, grace: std::time::Duration) -> Self {
            self.options.link_grace = grace;
            self
        }

        /// The priority of its requests in each gateway's queue. Default:
        /// [`Background`](crate::Priority::Background).
        pub fn priority(mut self, priority: $crate::Priority) -> Self {
            self.options.priority = priority;
            self
        }

        /// Stops the campaign at this time, with [`Stopped`](crate::ErrorKind::Stopped) for the
        /// targets that it has not finished. The last tables are shortened to end at about that
        /// time, and an exchange under way is allowed to finish.
        pub fn deadline(mut self, deadline: impl Into<tokio::time::Instant>) -> Self {
            self.options.deadline = Some(deadline.into());
            self
        }

        /// Whether every target gets the full retries, however many silent runs the
        /// [memory](Self::memory) records for it. Default: no.
        pub fn full_retries(mut self, full_retries: bool) -> Self {
            self.options.full_retries = full_retries;
            self
        }
    };
}

pub(crate) use option_setters;
