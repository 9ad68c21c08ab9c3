//! The serial rates at which the card may be found.

use crate::protocol::BaudRate;

/// The baud rates to try, the likeliest first.
#[derive(Debug)]
pub(super) struct Rates(Vec<BaudRate>);

impl Rates {
    pub(super) fn new(configured: BaudRate, detect: bool) -> Self {
        let mut rates = Self(if detect { BaudRate::ALL.into() } else { Vec::new() });
        rates.prefer(configured);
        rates
    }

    pub(super) fn all(&self) -> &[BaudRate] {
        &self.0
    }

    pub(super) fn best(&self) -> BaudRate {
        self.0[0]
    }

    /// Moves `rate` to the front. The others stay on the list, since a reset may bring one back.
    pub(super) fn prefer(&mut self, rate: BaudRate) {
        self.0.retain(|&other| other != rate);
        self.0.insert(0, rate);
    }

    pub(super) fn add(&mut self, rate: Option<BaudRate>) {
        let new = rate.filter(|rate| !self.0.contains(rate));
        self.0.extend(new);
    }
}
