//! What campaigns remember from one run to the next.

use std::collections::BTreeMap;

use crate::Address;

/// After its first few silent runs, a target gets the full retries once in this many runs.
const FULL_RETRY_PERIOD: u32 = 24;

/// How a target was last reached.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
// Otherwise the record of the other kind of campaign would read as an empty one.
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Contact {
    /// The [name](crate::Client::name) of the gateway that last heard it. That one is tried first.
    pub gateway: Option<String>,
    /// The number of runs in a row in which it has answered nothing.
    pub silent_runs: u32,
}

impl Contact {
    /// Whether the next run gets the full retries, as the 1st, 2nd, 4th, 8th, 24th, 48th and so on
    /// of a series of silent runs do.
    pub(super) fn is_due_full_retries(&self) -> bool {
        matches!(self.silent_runs, 0 | 1 | 3 | 7)
            || self.silent_runs % FULL_RETRY_PERIOD == FULL_RETRY_PERIOD - 1
    }
}

/// How hard a campaign tried to reach a target.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Effort {
    /// It had, or would have had, every attempt on every gateway.
    Full,
    /// It had a single try, because it has been silent in earlier runs.
    Cheap,
    /// It did not have the tries that it was due, because the campaign stopped or a gateway that it
    /// needs has failed. This does not count as a silent run.
    CutShort,
}

/// What earlier campaigns have learnt: a record for each target.
///
/// Give it to a campaign, and add each outcome to it on arrival, so that a run which is cut short
/// keeps what it has learnt. A wrong gateway in it only costs time. A wrong count of silent runs
/// may cost a target its retries.
///
/// ```
/// # async fn read(client: wavecard::Client, meters: Vec<wavecard::Address>) {
/// use futures::StreamExt;
///
/// let mut memory = wavecard::campaign::Memory::new();
/// loop {
///     let mut outcomes = client.campaign(meters.clone(), [0x01]).memory(&memory).run();
///     while let Some(outcome) = outcomes.next().await {
///         outcome.remember_in(&mut memory);
///     }
/// }
/// # }
/// ```
///
/// Keep one for each kind of campaign, since a module that ignores one payload may answer another.
/// With the `serde` feature it has a versioned form, which every later release reads:
///
/// ```json
/// {"version": 1, "targets": {"051606304A44": {"gateway": "roof", "silent_runs": 0}}}
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Memory<R = Contact> {
    #[cfg(feature = "serde")]
    version: version::Version,
    targets: BTreeMap<Address, R>,
}

impl<R> Memory<R> {
    /// An empty memory.
    pub const fn new() -> Self {
        Self {
            #[cfg(feature = "serde")]
            version: version::Version,
            targets: BTreeMap::new(),
        }
    }

    /// The number of targets that have a record.
    pub fn len(&self) -> usize {
        self.targets.len()
    }

    /// Whether no target has a record.
    pub fn is_empty(&self) -> bool {
        self.targets.is_empty()
    }

    /// The record of one target.
    pub fn get(&self, target: Address) -> Option<&R> {
        self.targets.get(&target)
    }

    /// The record of one target, to be changed.
    pub fn get_mut(&mut self, target: Address) -> Option<&mut R> {
        self.targets.get_mut(&target)
    }

    /// Sets a target's record, and returns the one that it replaces.
    pub fn insert(&mut self, target: Address, record: R) -> Option<R> {
        self.targets.insert(target, record)
    }

    /// Forgets all about a target, and returns its record.
    pub fn remove(&mut self, target: Address) -> Option<R> {
        self.targets.remove(&target)
    }

    /// Each target and its record, by address.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Address, &R)> {
        self.targets.iter().map(|(&target, record)| (target, record))
    }

    /// Each target and its record, to be changed.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = (Address, &mut R)> {
        self.targets.iter_mut().map(|(&target, record)| (target, record))
    }
}

impl<R> Default for Memory<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R> FromIterator<(Address, R)> for Memory<R> {
    fn from_iter<I: IntoIterator<Item = (Address, R)>>(records: I) -> Self {
        let mut memory = Self::new();
        memory.targets = records.into_iter().collect();
        memory
    }
}

#[cfg(feature = "serde")]
mod version {
    const VERSION: u32 = 1;

    /// The version of the stored form. It serializes as `VERSION`, and rejects any other number.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
    #[serde(into = "u32", try_from = "u32")]
    pub(super) struct Version;

    impl From<Version> for u32 {
        fn from(_: Version) -> Self {
            VERSION
        }
    }

    impl TryFrom<u32> for Version {
        type Error = String;

        fn try_from(number: u32) -> Result<Self, String> {
            (number == VERSION).then_some(Self).ok_or_else(|| {
                format!("this release reads a campaign's memory of version {VERSION}, not {number}")
            })
        }
    }
}
