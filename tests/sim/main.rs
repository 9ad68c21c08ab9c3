//! The simulator against the manual, driven with literal bytes and not through the client.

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
