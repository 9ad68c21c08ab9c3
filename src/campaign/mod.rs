//! Asking many modules a question each, through one gateway or many.
//!
//! A campaign decides by itself how to ask each module. Modules in direct range go into polling
//! tables, which take about a second for each module. Modules behind repeaters, and those that
//! missed their slot, are asked one by one. With a [`Memory`] of earlier runs, it starts on the
//! gateway that last heard each module, and spends little time on modules that stay silent.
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

#[cfg(feature = "modules")]
pub(crate) mod coroutine;
mod memory;
mod options;
mod outcomes;
mod planner;
mod progress;
mod runner;
mod running;
pub(crate) mod script;
#[cfg(feature = "modules")]
mod stages;

use std::{borrow::Borrow, fmt};

use bytes::Bytes;

use crate::exchange::Filter;
use crate::{Client, Target};
use script::Question;

pub use memory::{Contact, Effort, Memory};
pub(crate) use options::{Options, option_setters};
pub use outcomes::{Outcome, Outcomes};
pub(crate) use planner::Finished;
pub use progress::Progress;
pub(crate) use running::Running;
#[cfg(feature = "modules")]
pub(crate) use stages::{Stages, ask_one};

/// A target of a campaign, which may be pinned to one gateway.
///
/// An [`Address`](crate::Address) or a [`Target`] converts into one that any gateway may ask.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Assignment {
    /// The module and its route.
    pub target: Target,
    /// The [name](Client::name) of the only gateway to use.
    pub gateway: Option<String>,
}

impl Assignment {
    /// Pins `target` to the gateway of this [name](Client::name), so that no other asks it.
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
    targets: Vec<(Assignment, Contact, Bytes)>,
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
        let payload = Bytes::copy_from_slice(payload.as_ref());
        Self::from_targets(
            gateways,
            targets.into_iter().map(|target| (target.into(), payload.clone())),
        )
    }

    /// Like [`new`](Self::new), but with a payload for each target. Targets with equal payloads
    /// share polling tables.
    pub fn with_payloads(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = (impl Into<Assignment>, impl AsRef<[u8]>)>,
    ) -> Self {
        let targets = targets.into_iter();
        Self::from_targets(
            gateways,
            targets.map(|(it, payload)| (it.into(), Bytes::copy_from_slice(payload.as_ref()))),
        )
    }

    fn from_targets(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl Iterator<Item = (Assignment, Bytes)>,
    ) -> Self {
        Self {
            gateways: gateways.into_iter().map(|client| client.borrow().clone()).collect(),
            targets: targets
                .map(|(target, payload)| (target, Contact::default(), payload))
                .collect(),
            options: Options::default(),
        }
    }

    option_setters!();

    /// Starts from what earlier campaigns have learnt of the targets.
    pub fn memory(mut self, memory: &Memory) -> Self {
        for (assignment, contact, _) in &mut self.targets {
            *contact = memory.get(assignment.target.address()).cloned().unwrap_or_default();
        }
        self
    }

    /// Accepts a payload as an answer only if it passes `test`, so that an alarm is not mistaken
    /// for one. Other payloads are published on [`Client::frames`].
    pub fn matching(mut self, test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        self.options.test = Some(Filter::new(test));
        self
    }

    /// Starts the campaign in a task of its own. Each target gets exactly one [`Outcome`].
    ///
    /// If an option is invalid, a payload is too long or a gateway is unknown, each target
    /// concerned gets an [`InvalidArgument`](crate::ErrorKind::InvalidArgument) error as its
    /// outcome.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn run(self) -> Outcomes {
        let targets = self.targets.into_iter();
        let targets =
            targets.map(|(target, contact, payload)| (target, contact, Question::new(payload)));
        Outcomes(Running::spawn(self.gateways, targets, self.options, Outcome::new))
    }
}

impl fmt::Debug for Campaign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Campaign")
            .field("gateways", &self.gateways.len())
            .field("targets", &self.targets.len())
            .finish_non_exhaustive()
    }
}
