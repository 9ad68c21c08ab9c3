//! The client against the simulator. Every test ends by checking that the card saw no breach.

mod campaigns;
mod configuration;
mod faults;
mod gateways;
mod modes;
mod order;
#[cfg(unix)]
mod ports;
mod rig;
mod seeded;
#[cfg(unix)]
mod ser2net;
mod two_cards;
