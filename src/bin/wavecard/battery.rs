//! The battery level at which `status` and the web pages report a weak battery.

/// A module raises its own flag at about 10 %. This leaves time to plan a visit.
pub(crate) const WEAK_BATTERY_PERCENT: u8 = 15;
