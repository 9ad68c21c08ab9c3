//! What the planner knows of one gateway: its link, its tables, and the targets that wait for it.

use std::sync::Arc;

use super::backlog::Backlog;
use super::costs::Costs;
use crate::campaign::script::Answer;
use crate::{Error, ErrorKind};

/// After this many tables in a row that brought no report, a gateway stops polling.
const MAX_FAILED_TABLES: u8 = 2;
/// A gateway whose link breaks on this many steps in a row is given up for good.
const MAX_BROKEN_STEPS: u8 = 5;

#[derive(Debug, Clone)]
pub(super) enum Link {
    Up,
    /// The link has just failed with this error, and the gateway's targets wait for it to return.
    Broken(Error),
    /// The link is down for this reason, and the targets have moved to other gateways. The gateway
    /// is used again if it comes back.
    Lost(Error),
    /// The gateway is not used again, because its client is closed or its link keeps failing.
    GivenUp(Error),
}

#[derive(Debug)]
pub(super) struct Gateway {
    pub(super) name: Arc<str>,
    pub(super) costs: Costs,
    pub(super) link: Link,
    /// Targets that are likely to answer.
    pub(super) expected: Backlog,
    /// Retries, and targets that have been silent in earlier runs.
    pub(super) deferred: Backlog,
    failed_tables: u8,
    broken_steps: u8,
}

impl Gateway {
    pub(super) fn new(name: Arc<str>, costs: Costs) -> Self {
        let (expected, deferred) = Default::default();
        Self { name, costs, link: Link::Up, expected, deferred, failed_tables: 0, broken_steps: 0 }
    }

    pub(super) fn polls(&self) -> bool {
        self.failed_tables < MAX_FAILED_TABLES
    }

    /// The reason why this gateway takes no targets, or `None` if it takes them.
    pub(super) fn lost(&self) -> Option<&Error> {
        match &self.link {
            Link::Up | Link::Broken(_) => None,
            Link::Lost(reason) | Link::GivenUp(reason) => Some(reason),
        }
    }

    /// Updates the gateway's state from a step's answers. `may_wait` says whether a broken link
    /// gets time to come back.
    pub(super) fn on_answers(&mut self, was_table: bool, answers: &[Answer], may_wait: bool) {
        let mut errors = answers.iter().filter_map(|answer| answer.as_ref().err());
        let broken = errors.find(|error| is_link_failure(error));
        if answers.iter().any(was_on_the_air) {
            self.failed_tables *= u8::from(!was_table);
        } else if was_table && broken.is_none() {
            self.failed_tables = self.failed_tables.saturating_add(1);
        }
        // Targets that were never asked get this error too, so it must not claim a transmission or
        // carry replies.
        let Some(error) =
            broken.map(|error| error.clone().transmitted(false).with_partial(Vec::new()))
        else {
            return self.broken_steps = 0;
        };
        self.broken_steps += 1;
        self.link = if error.kind() == ErrorKind::Closed || self.broken_steps >= MAX_BROKEN_STEPS {
            Link::GivenUp(error)
        } else if may_wait {
            Link::Broken(error)
        } else {
            Link::Lost(error)
        };
    }
}

pub(super) fn is_link_failure(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::LinkDown | ErrorKind::Closed)
}

/// Whether the card reported a reply or silence, either of which shows that it sent the question.
pub(super) fn was_on_the_air(answer: &Answer) -> bool {
    answer.as_ref().map_or_else(|error| error.kind() == ErrorKind::Silent, |_| true)
}
