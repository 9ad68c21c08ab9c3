//! What the radio modes have in common.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, sync::Arc, time::Duration};

use super::{Failure, Timing};
use crate::protocol::indication::Indication;

/// The state machine of one radio mode. It sees indications only once the card has its request.
pub(super) trait Mode: Send + Sync + fmt::Debug {
    fn offer(&mut self, indication: &Indication) -> Verdict;

    /// The outcome when the card listens again without having sent an end marker.
    fn without_marker(&self) -> Result<(), Failure>;

    /// How long the card should take.
    fn deadline(&self, timing: &Timing) -> Duration;

    /// How much longer a healthy card may stay busy on the radio, and so ignore the serial line.
    fn overrun(&self, _timing: &Timing) -> Duration {
        Duration::ZERO
    }
}

/// What an indication means for the exchange that it was offered to.
#[derive(Debug)]
pub(super) enum Verdict {
    Unrelated,
    /// Part of this exchange, with more to come.
    More,
    /// A sign that the exchange is over, though not its end marker.
    ProbablyOver,
    Done(Result<(), Failure>),
}

/// A caller's test on a reply's payload.
#[derive(Clone)]
pub(crate) struct Filter(Arc<Test>);

type Test = dyn Fn(&[u8]) -> bool + Send + Sync;

impl Filter {
    pub(crate) fn new(test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(test))
    }

    /// Runs the test. A panic counts as a rejection, so that one caller cannot end the dispatcher
    /// for all the others.
    pub(crate) fn accepts(&self, payload: &[u8]) -> bool {
        catch_unwind(AssertUnwindSafe(|| (self.0)(payload))).unwrap_or(false)
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Filter")
    }
}
