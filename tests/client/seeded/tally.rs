//! The counts that seeded runs report.

#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) calls: usize,
    pub(super) dropped_calls: usize,
    pub(super) campaigns: usize,
    /// Calls that were awaited to their end and had a prompt, living module to answer them.
    pub(super) answerable: usize,
    pub(super) succeeded: usize,
    /// The radio frames that reached the host.
    pub(super) frames: usize,
    pub(super) closings: usize,
    /// Closings after which a setting stayed changed, as a warning said.
    pub(super) settings_left: usize,
    pub(super) freezes: usize,
    pub(super) outages: usize,
    pub(super) run_twice: usize,
    pub(super) vanished_broadcasts: usize,
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |a, b| Self {
            calls: a.calls + b.calls,
            dropped_calls: a.dropped_calls + b.dropped_calls,
            campaigns: a.campaigns + b.campaigns,
            answerable: a.answerable + b.answerable,
            succeeded: a.succeeded + b.succeeded,
            frames: a.frames + b.frames,
            closings: a.closings + b.closings,
            settings_left: a.settings_left + b.settings_left,
            freezes: a.freezes + b.freezes,
            outages: a.outages + b.outages,
            run_twice: a.run_twice + b.run_twice,
            vanished_broadcasts: a.vanished_broadcasts + b.vanished_broadcasts,
        })
    }
}
