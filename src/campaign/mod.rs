//! Asking many modules the same question, through one gateway or many.
//!
//! A campaign plans by itself. Modules in direct range go into polling tables, which take about a
//! second each. Those behind repeaters, and those that missed their slot, are asked one by one.
//!
//! ```
//! # async fn read(client: wavecard::Client, meters: Vec<wavecard::Address>) {
//! use futures::StreamExt;
//!
//! let mut outcomes = client.campaign(meters, [0x01]).attempts(3).run();
//! while let Some(outcome) = outcomes.next().await {
//!     match outcome.result {
//!         Ok(reply) => println!("{}: {:02X?}", outcome.target, &reply.payload[..]),
//!         Err(error) => println!("{}: {error}", outcome.target),
//!     }
//! }
//! # }
//! ```

mod estimate;
mod options;
mod outcomes;
mod planner;
mod runner;

use std::{borrow::Borrow, fmt, sync::Arc, time::Duration};

use bytes::Bytes;

use crate::{Client, Target};
use options::Options;

pub use outcomes::{Outcome, Outcomes, Progress};

/// A target of a campaign, and the gateway that is to reach it if only one may.
///
/// An [`Address`](crate::Address) or a [`Target`] converts into one that any gateway may take.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Assignment {
    /// The module and the way to it.
    pub target: Target,
    /// The [name](Client::name) of the only gateway to use.
    pub gateway: Option<String>,
}

impl Assignment {
    /// `target`, through the gateway of this [name](Client::name) and no other.
    pub fn pinned(target: impl Into<Target>, gateway: impl Into<String>) -> Self {
        Self { target: target.into(), gateway: Some(gateway.into()) }
    }
}

impl<T: Into<Target>> From<T> for Assignment {
    fn from(target: T) -> Self {
        Self { target: target.into(), gateway: None }
    }
}

/// A campaign that has not started. Set its options, then [`run`](Self::run) it.
#[derive(Clone)]
#[must_use = "a campaign does nothing until it is run"]
pub struct Campaign {
    gateways: Vec<Client>,
    assignments: Vec<Assignment>,
    options: Options,
}

impl Client {
    /// A [campaign](crate::campaign) that sends `payload` to each target through this gateway.
    pub fn campaign(
        &self,
        targets: impl IntoIterator<Item = impl Into<Assignment>>,
        payload: impl AsRef<[u8]>,
    ) -> Campaign {
        Campaign::new([self], targets, payload)
    }
}

impl Campaign {
    /// A campaign that spreads over several gateways, which work in parallel.
    ///
    /// A target that names no gateway goes to the first that is free. If it is silent there, or
    /// that gateway is lost, it is tried on the others.
    pub fn new(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<Assignment>>,
        payload: impl AsRef<[u8]>,
    ) -> Self {
        Self {
            gateways: gateways.into_iter().map(|client| client.borrow().clone()).collect(),
            assignments: targets.into_iter().map(Into::into).collect(),
            options: Options::new(Bytes::copy_from_slice(payload.as_ref())),
        }
    }

    /// How often each target is tried on each gateway: 1 to 255. Default: 2.
    ///
    /// A module may act on a request whose reply is then lost. For one that must not run twice,
    /// set 1 and use a single gateway or pinned targets.
    pub fn attempts(mut self, attempts: u8) -> Self {
        self.options.attempts = attempts;
        self
    }

    /// The most modules in one polling table: 1 to 40. Default: 40.
    ///
    /// A full table keeps the card deaf for 41 to 52 s, and every other request waits that long.
    pub fn table_size(mut self, modules: usize) -> Self {
        self.options.table_size = modules;
        self
    }

    /// Each module's slot in a table: 100 ms to 25.5 s in steps of 100 ms. Default: the card's.
    pub fn slot(mut self, slot: Duration) -> Self {
        self.options.slot = Some(slot);
        self
    }

    /// Makes the tables [selective](crate::Call::group). A target outside the group misses its
    /// slot and is asked singly if attempts remain. Default: the card's GROUP_NUMBER.
    pub fn group(mut self, group: u8) -> Self {
        self.options.group = Some(group);
        self
    }

    /// Whether to ask each target by itself and never poll. Default: no.
    pub fn singles_only(mut self, singles_only: bool) -> Self {
        self.options.singles_only = singles_only;
        self
    }

    /// Takes only a payload that passes `test` as an answer, so that an alarm is not taken for one.
    /// The others are published on [`Client::frames`].
    pub fn matching(mut self, test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        self.options.test = Some(Arc::new(test));
        self
    }

    /// How long to wait for a lost gateway before giving up the targets that need it.
    /// Default: 30 s.
    pub fn link_grace(mut self, grace: Duration) -> Self {
        self.options.link_grace = grace;
        self
    }

    /// Starts the campaign in a task of its own. Each target gets exactly one [`Outcome`].
    ///
    /// A bad option, an oversized payload or an unknown gateway is the
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) outcome of the targets concerned.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn run(self) -> Outcomes {
        runner::spawn(self.gateways, self.assignments, self.options)
    }
}

impl fmt::Debug for Campaign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Campaign")
            .field("gateways", &self.gateways.len())
            .field("targets", &self.assignments.len())
            .finish_non_exhaustive()
    }
}
