//! One task for each of many modules: reading their values, their logs or their state.

mod kinds;
mod outcomes;
mod script;
mod tasks;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::{borrow::Borrow, fmt};

use super::{Memory, Profile, Reading, Record};
use crate::Client;
use crate::campaign::{Assignment, Options, Running, option_setters};
use script::ModuleScript;
use tasks::Task;

pub use outcomes::{ReadOutcome, ReadOutcomes, ReadProgress};

/// A module to read, and what is known about it.
///
/// An address, a target or an [`Assignment`] converts into one of which nothing is known.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ReadTarget {
    /// The module, its route, and the gateway if only one may be used.
    pub assignment: Assignment,
    /// What is already known about the module, and so is not asked.
    #[cfg_attr(feature = "serde", serde(default))]
    pub profile: Profile,
}

impl ReadTarget {
    /// A module with a known `profile`.
    pub fn new(assignment: impl Into<Assignment>, profile: Profile) -> Self {
        Self { assignment: assignment.into(), profile }
    }
}

impl<T: Into<Assignment>> From<T> for ReadTarget {
    fn from(assignment: T) -> Self {
        Self::new(assignment, Profile::default())
    }
}

/// Reads the current values of a mixed list of modules, as [campaigns](crate::campaign) do, or
/// their [logs](Self::logs), [health](Self::health), [events](Self::events) or [alarm
/// settings](Self::alarm_settings).
///
/// Types and pulse weights are polled too, a table at a time, so the first readings come long
/// before a large list has been identified. Slow probes get tables of their own, with longer slots.
/// With a [`Memory`], later runs cost little more than one slot a module.
///
/// ```
/// # async fn read(client: wavecard::Client, meters: Vec<wavecard::Address>) {
/// use futures::StreamExt;
/// use wavecard::modules::{Memory, ReadCampaign};
///
/// let mut memory = Memory::new();
/// loop {
///     let mut outcomes = ReadCampaign::new([&client], meters.clone()).memory(&memory).run();
///     while let Some(outcome) = outcomes.next().await {
///         println!("{}: {:?}", outcome.target, outcome.result);
///         outcome.remember_in(&mut memory);
///     }
/// }
/// # }
/// ```
#[derive(Clone)]
#[must_use = "a campaign does nothing until it is run"]
pub struct ReadCampaign<T = Reading> {
    clients: Vec<Client>,
    targets: Vec<(ReadTarget, Record, Arc<dyn Task<T>>)>,
    options: Options,
}

// The compiler cannot see inside the tasks, which are plain values that nothing changes.
impl<T> UnwindSafe for ReadCampaign<T> {}
impl<T> RefUnwindSafe for ReadCampaign<T> {}

impl<T: Send + Sync + 'static> ReadCampaign<T> {
    fn for_all(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
        task: impl Task<T> + 'static,
    ) -> Self {
        let task: Arc<dyn Task<T>> = Arc::new(task);
        Self::from_targets(
            gateways,
            targets.into_iter().map(|target| (target.into(), Arc::clone(&task))),
        )
    }

    fn for_each(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = (impl Into<ReadTarget>, impl Task<T> + 'static)>,
    ) -> Self {
        Self::from_targets(
            gateways,
            targets.into_iter().map(|(it, task)| (it.into(), Arc::new(task) as _)),
        )
    }

    fn from_targets(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl Iterator<Item = (ReadTarget, Arc<dyn Task<T>>)>,
    ) -> Self {
        Self {
            clients: gateways.into_iter().map(|client| client.borrow().clone()).collect(),
            targets: targets.map(|(target, task)| (target, Record::default(), task)).collect(),
            options: Options::default(),
        }
    }

    option_setters!();

    /// The modules that it is to ask, in the order of their [indexes](ReadOutcome::index).
    pub fn targets(&self) -> impl ExactSizeIterator<Item = &ReadTarget> {
        self.targets.iter().map(|(target, ..)| target)
    }

    /// Starts from what earlier campaigns have learnt. A target's own profile takes precedence.
    pub fn memory(mut self, memory: &Memory) -> Self {
        for (target, record, _) in &mut self.targets {
            *record = memory.get(target.assignment.target.address()).cloned().unwrap_or_default();
        }
        self
    }

    /// Starts the campaign in a task of its own. Each target gets exactly one [`ReadOutcome`].
    ///
    /// If an option is invalid or a gateway is unknown, each target concerned gets an
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) error as its outcome.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn run(self) -> ReadOutcomes<T> {
        let identified = Arc::default();
        let targets = self.targets.into_iter().map(|(target, mut record, task)| {
            let contact = std::mem::take(&mut record.contact);
            let script = ModuleScript::new(&target, record, task, Arc::clone(&identified));
            (target.assignment, contact, script)
        });
        let running = Running::spawn(self.clients, targets, self.options, ReadOutcome::new);
        ReadOutcomes { running, identified }
    }
}

impl<T> fmt::Debug for ReadCampaign<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadCampaign")
            .field("gateways", &self.clients.len())
            .field("targets", &self.targets.len())
            .finish_non_exhaustive()
    }
}
