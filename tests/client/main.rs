//! The client against the simulator. Most tests end by checking that the card saw no breach, which
//! is the simulator's term for a protocol violation.

mod bridge;
mod campaign_control;
mod campaigns;
mod configuration;
mod faults;
mod freezer;
mod gateways;
mod modes;
mod order;
#[cfg(unix)]
mod ports;
#[cfg(unix)]
#[path = "../support/reserved_port.rs"]
mod reserved_port;
mod rig;
mod seeded;
#[cfg(unix)]
mod ser2net;
mod shutdown;
mod statistics;
mod two_cards;
mod warnings;
