//! The collector, as a process. Tests that need other programs are ignored, and `.ci/run` runs them.

mod alarms;
mod browser;
mod configuration;
mod delivery;
mod deployment;
mod export;
mod http;
mod log;
mod login;
mod mosquitto;
mod requests;
mod rig;
mod rounds;
mod signals;
mod store;
