//! The time that a campaign has left.

use std::time::Duration;

/// Tracks the modelled work that is left, and corrects it by two ratios from the run so far.
///
/// The first ratio is the actual cost of the targets tried so far to their expected cost. It
/// accounts for misses and for searches on other gateways. The second is real time to modelled
/// work. It accounts for other users of the card, parallel gateways, and a simulator that runs
/// fast.
#[derive(Debug, Default)]
pub(super) struct Estimate {
    /// The expected cost of the targets that have not been tried.
    untried: f64,
    /// The cost that the tried targets were expected to have before their first try.
    tried: f64,
    /// The expected cost of the work that the tried targets have left.
    left_of_tried: f64,
    /// The modelled cost of the steps that have been carried out.
    done: f64,
}

impl Estimate {
    pub(super) fn add_target(&mut self, cost: f64) {
        self.untried += cost;
    }

    pub(super) fn on_first_try(&mut self, cost: f64) {
        self.untried -= cost;
        self.tried += cost;
        self.left_of_tried += cost;
    }

    /// Updates the remaining cost of one target that has been tried.
    pub(super) fn revise(&mut self, before: f64, after: f64) {
        self.left_of_tried += after - before;
    }

    pub(super) fn on_work(&mut self, cost: f64) {
        self.done += cost;
    }

    pub(super) fn remaining(&self, gateways: usize, elapsed: Duration) -> Duration {
        let (overrun, pace) = match self.done > 0.0 {
            true => {
                ((self.done + self.left_of_tried) / self.tried, elapsed.as_secs_f64() / self.done)
            }
            false => (1.0, 1.0 / gateways.max(1) as f64),
        };
        let left = self.left_of_tried + overrun * self.untried;
        Duration::try_from_secs_f64(left * pace).unwrap_or_default()
    }
}
