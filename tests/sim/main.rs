//! Tests the simulator against the manual, with literal bytes instead of the crate's client.

mod breaches;
mod faults;
mod host;
mod link;
mod local;
mod modes;
mod peers;
mod serving;
mod sites;
mod terrain;
