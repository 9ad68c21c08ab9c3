//! The global options, and the values that several subcommands take.

use std::{str::FromStr, time::Duration};

use clap::{ArgAction, Args};
use wavecard::{Address, BaudRate, InvalidArgument, Target, hex};

use crate::failure::Outcome;
use crate::time::duration;

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Global options", about = None, long_about = None)]
pub(crate) struct Globals {
    /// A device path, tcp://HOST:PORT, or `sim` for a simulated site [env: WAVECARD_PORT]
    #[arg(long = "port", short = 'p', value_name = "PORT")]
    pub(crate) ports: Vec<String>,
    /// The card's serial rate, or `auto` to find it [default: 9600]
    #[arg(long, value_name = "N|auto")]
    pub(crate) baud: Option<Baud>,
    /// How long to wait at start-up for a busy or silent card [default: 12s, or 60s with --resume]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(crate) open_timeout: Option<Duration>,
    /// Write one JSON object per line
    #[arg(long)]
    pub(crate) json: bool,
    /// Log frames to standard error; give it twice to log raw bytes too
    #[arg(long, short, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

impl Globals {
    pub(crate) fn merge(&mut self, later: Self) {
        self.ports.extend(later.ports);
        self.baud = later.baud.or(self.baud);
        self.open_timeout = later.open_timeout.or(self.open_timeout);
        self.json |= later.json;
        self.verbose = self.verbose.saturating_add(later.verbose);
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Baud {
    Auto,
    Fixed(BaudRate),
}

impl FromStr for Baud {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        if text.eq_ignore_ascii_case("auto") {
            Ok(Self::Auto)
        } else {
            text.parse().map(Self::Fixed)
        }
    }
}

/// Bytes in hex.
#[derive(Debug, Clone, Default)]
pub(crate) struct Payload(pub(crate) Vec<u8>);

impl FromStr for Payload {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        hex::parse(text).map(Self)
    }
}

/// A module's address and the route to it.
#[derive(Debug, Args)]
pub(crate) struct Module {
    /// The module's address: 12 hex digits, or as printed on its label
    #[arg(value_name = "ADDR")]
    pub(crate) address: Address,
    #[command(flatten)]
    via: Via,
}

impl Module {
    pub(crate) fn target(&self) -> Outcome<Target> {
        self.via.to(self.address)
    }

    /// The target, if `payload` fits on its route.
    pub(crate) fn target_for(&self, payload: &Payload) -> Outcome<Target> {
        let target = self.target()?;
        target.route().check_payload(&payload.0)?;
        Ok(target)
    }
}

#[derive(Debug, Args)]
pub(crate) struct Via {
    /// Go through up to three repeaters, first hop first
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    via: Vec<Address>,
}

impl Via {
    pub(crate) fn to(&self, address: Address) -> Outcome<Target> {
        Ok(address.via(self.via.iter().copied())?)
    }
}
