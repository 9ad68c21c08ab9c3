//! The `wavecard` command, run as its users run it.
#![cfg(unix)]

mod bench;
mod captures;
mod card;
mod clock;
mod collector;
mod config;
mod lists;
mod locks;
mod loggers;
mod manual;
mod modules;
mod process;
mod radio;
#[path = "../support/reserved_port.rs"]
mod reserved_port;
mod resume;
mod serving;
mod signals;
mod survey;
mod utility;
