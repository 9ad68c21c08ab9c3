//! The current values of many modules.

mod batch;
mod gateways;
mod outcomes;

use std::collections::BTreeMap;
use std::{borrow::Borrow, fmt, time::Duration};

use futures::{StreamExt, future, stream};

use super::Profile;
use crate::Client;
use crate::campaign::Assignment;
use crate::param::MAX_POLLING_TABLE;
use batch::Entry;
use gateways::{Gateways, Options};
use outcomes::Reporter;

pub use outcomes::{ReadOutcome, ReadOutcomes, ReadProgress};

/// The modules that are identified together before they are read: a full polling table.
const BATCH_PER_GATEWAY: usize = MAX_POLLING_TABLE;
/// While one batch waits for its last answer to a question, the other keeps the radios busy.
const BATCHES_AT_ONCE: usize = 2;

/// A module to read, and what is known about it.
///
/// An address, a target or an [`Assignment`] converts into one of which nothing is known.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ReadTarget {
    /// The module, the way to it, and the gateway if only one may be used.
    pub assignment: Assignment,
    /// What need not be asked.
    #[cfg_attr(feature = "serde", serde(default))]
    pub profile: Profile,
}

impl ReadTarget {
    /// A module of which `profile` is known.
    pub fn new(assignment: impl Into<Assignment>, profile: Profile) -> Self {
        Self { assignment: assignment.into(), profile }
    }
}

impl<T: Into<Assignment>> From<T> for ReadTarget {
    fn from(assignment: T) -> Self {
        Self::new(assignment, Profile::default())
    }
}

/// Reads the current values of a mixed list of modules, as [campaigns](crate::campaign) do.
///
/// Types and pulse weights are polled too, a batch at a time, so the first readings come long
/// before a large list has been identified. Slow probes get tables of their own, with longer slots.
///
/// ```
/// # async fn read(client: wavecard::Client, mut meters: Vec<wavecard::modules::ReadTarget>) {
/// use futures::StreamExt;
///
/// let mut outcomes = wavecard::modules::ReadCampaign::new([client], meters.clone()).run();
/// while let Some(outcome) = outcomes.next().await {
///     println!("{}: {:?}", outcome.target, outcome.result);
///     meters[outcome.index].profile = outcome.profile; // saves air time in the next run
/// }
/// # }
/// ```
#[derive(Clone)]
#[must_use = "a campaign does nothing until it is run"]
pub struct ReadCampaign {
    clients: Vec<Client>,
    targets: Vec<ReadTarget>,
    options: Options,
}

impl ReadCampaign {
    /// A campaign over one gateway or several, which work in parallel. Their
    /// [names](Client::name) must differ.
    pub fn new(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
    ) -> Self {
        Self {
            clients: gateways.into_iter().map(|client| client.borrow().clone()).collect(),
            targets: targets.into_iter().map(Into::into).collect(),
            options: Options::default(),
        }
    }

    /// How often each question is tried on each gateway: 1 to 255. Default: 2.
    pub fn attempts(mut self, attempts: u8) -> Self {
        self.options.attempts = attempts;
        self
    }

    /// The most modules in one polling table, which other requests wait for: 1 to 40. Default: 40.
    pub fn table_size(mut self, modules: usize) -> Self {
        self.options.table_size = modules;
        self
    }

    /// Whether to ask each target by itself, not in tables. Default: no.
    pub fn singles_only(mut self, singles_only: bool) -> Self {
        self.options.singles_only = singles_only;
        self
    }

    /// How long to wait for a lost gateway before giving up the targets that need it.
    /// Default: 30 s.
    pub fn link_grace(mut self, grace: Duration) -> Self {
        self.options.link_grace = grace;
        self
    }

    /// Starts the campaign in a task of its own. Each target gets exactly one [`ReadOutcome`].
    ///
    /// A bad option or an unknown gateway is the
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) outcome of the targets concerned.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn run(self) -> ReadOutcomes {
        ReadOutcomes::spawn(self.targets.len(), |reporter| self.carry_out(reporter))
    }

    async fn carry_out(self, reporter: Reporter) {
        // A lane for each gateway's own targets, or a list sorted by gateway would use one at a time.
        let mut lanes = BTreeMap::<_, Vec<_>>::new();
        for (index, ReadTarget { assignment, profile }) in self.targets.into_iter().enumerate() {
            let entry = Entry::new(index, assignment.target, profile);
            lanes.entry(assignment.gateway).or_default().push(entry);
        }
        let mut running = Vec::new();
        for (pin, entries) in lanes {
            running.push(read_lane(
                entries,
                Gateways::new(&self.clients, pin, self.options),
                &reporter,
            ));
        }
        future::join_all(running).await;
    }
}

async fn read_lane(entries: Vec<Entry>, gateways: Gateways, reporter: &Reporter) {
    stream::iter(entries)
        .chunks(BATCH_PER_GATEWAY * gateways.len().max(1))
        .for_each_concurrent(BATCHES_AT_ONCE, |entries| batch::read(entries, &gateways, reporter))
        .await;
}

impl fmt::Debug for ReadCampaign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadCampaign")
            .field("gateways", &self.clients.len())
            .field("targets", &self.targets.len())
            .finish_non_exhaustive()
    }
}
