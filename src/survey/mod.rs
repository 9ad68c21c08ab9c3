//! Finding a site's modules, the routes to them, and the weak links.
//!
//! ```
//! # async fn survey(client: wavecard::Client, meters: Vec<wavecard::Address>) {
//! use futures::StreamExt;
//! use wavecard::{modules::Memory, survey::Survey};
//!
//! let (mut list, mut memory) = (Vec::new(), Memory::new());
//! let mut findings = Survey::new([&client]).targets(meters).run();
//! while let Some(finding) = findings.next().await {
//!     println!("{}: {}", finding.address, finding.reach);
//!     finding.remember_in(&mut memory);
//!     list.extend(finding.target().filter(|_| !finding.is_repeater));
//! }
//! # }
//! ```
//!
//! A broadcast crosses no repeater. So only modules in direct range are discovered, and those
//! further out must be [listed](Survey::targets), as must the [repeaters](Survey::repeaters) that
//! no gateway hears.
//!
//! Unless it is asked to [try polling slots](Survey::advise_slot), a survey sends nothing but
//! payload 20, which asks any module for its type. It changes nothing on a module, and leaves the
//! card's settings as it found them.

mod discovery;
mod finding;
mod findings;
mod listing;
mod map;
mod path;
mod reporter;
mod search;
mod slot;
mod station;
mod surveyor;

use std::borrow::Borrow;
use std::fmt;

use crate::campaign::{Assignment, Options};
use crate::{Address, Client, Priority};

pub use finding::{Finding, FoundRoute, Reach};
pub use findings::{Findings, Stage, SurveyProgress};
pub use slot::SlotAdvice;

/// A survey that has not started. Give it what is known of the site, then [`run`](Self::run) it.
#[derive(Clone)]
#[must_use = "a survey does nothing until it is run"]
pub struct Survey {
    gateways: Vec<Client>,
    targets: Vec<Assignment>,
    repeaters: Vec<Address>,
    advises_slot: bool,
    options: Options,
}

impl Survey {
    /// A survey through one gateway or several, which work in parallel.
    pub fn new(gateways: impl IntoIterator<Item = impl Borrow<Client>>) -> Self {
        Self {
            gateways: gateways.into_iter().map(|client| client.borrow().clone()).collect(),
            targets: Vec::new(),
            repeaters: Vec::new(),
            advises_slot: false,
            options: Options::default(),
        }
    }

    /// Adds modules to look for. A target's route and gateway are tried first, but others may be
    /// chosen. The repeaters on that route count as listed. An address that is given twice is
    /// surveyed once.
    pub fn targets(mut self, targets: impl IntoIterator<Item = impl Into<Assignment>>) -> Self {
        self.targets.extend(targets.into_iter().map(Into::into));
        self
    }

    /// Adds repeaters to search through. Any WaveTalk that the survey comes across is used too.
    pub fn repeaters(mut self, repeaters: impl IntoIterator<Item = Address>) -> Self {
        self.repeaters.extend(repeaters);
        self
    }

    /// Whether to end by finding the shortest polling slot in which the meters answer a read, for
    /// [`Findings::slot_advice`]. This sends payload 01 to meters of a known family. Default: no.
    pub fn advise_slot(self, advises_slot: bool) -> Self {
        Self { advises_slot, ..self }
    }

    /// [Stops](Findings::stop) the survey at this time.
    pub fn deadline(mut self, deadline: impl Into<tokio::time::Instant>) -> Self {
        self.options.deadline = Some(deadline.into());
        self
    }

    /// The priority of its requests in each gateway's queue. Default: [`Priority::Background`].
    pub fn priority(mut self, priority: Priority) -> Self {
        self.options.priority = priority;
        self
    }

    /// Starts the survey in a task of its own. Each module gets exactly one [`Finding`].
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn run(self) -> Findings {
        surveyor::spawn(self)
    }
}

impl fmt::Debug for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Survey")
            .field("gateways", &self.gateways.len())
            .field("targets", &self.targets.len())
            .field("repeaters", &self.repeaters.len())
            .finish_non_exhaustive()
    }
}
