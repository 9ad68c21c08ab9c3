//! The collector and its publisher together, over days of tokio's paused clock.

mod broker;
mod month;
mod outages;
mod world;
