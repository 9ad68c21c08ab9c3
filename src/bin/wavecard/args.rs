//! The global options, and the values that several subcommands take.

use std::{str::FromStr, time::Duration};

use clap::error::ErrorKind;
use clap::{ArgAction, Args, FromArgMatches, Subcommand};
use wavecard::{Address, BaudRate, InvalidArgument, Target, hex};

use crate::commands::Command;
use crate::failure::{Failure, Outcome};

const AFTER_HELP: &str = "\
Try it without hardware:  wavecard --port sim poll 01

Exit status: 0 done; 1 port or card failure; 2 bad usage or input; 3 a module did not answer.";

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Global options", about = None, long_about = None)]
pub(crate) struct Globals {
    /// A device path, tcp://HOST:PORT, or `sim` for a simulated site [env: WAVECARD_PORT]
    #[arg(long = "port", short = 'p', value_name = "PORT")]
    pub(crate) ports: Vec<String>,
    /// The card's serial rate, or `auto` to find it [default: 9600]
    #[arg(long, value_name = "N|auto")]
    pub(crate) baud: Option<Baud>,
    /// How long to wait for a card that is busy or silent at the start [default: 12s, or 60s to resume]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(crate) open_timeout: Option<Duration>,
    /// Write one JSON object a line
    #[arg(long)]
    pub(crate) json: bool,
    /// Log frames to standard error; twice for bytes
    #[arg(long, short, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

impl Globals {
    fn merge(&mut self, later: Self) {
        self.ports.extend(later.ports);
        self.baud = later.baud.or(self.baud);
        self.open_timeout = later.open_timeout.or(self.open_timeout);
        self.json |= later.json;
        self.verbose = self.verbose.saturating_add(later.verbose);
    }
}

/// clap's own global options would drop a `--port` before the subcommand if another came after it,
/// so each level gets its own copy and the copies are merged.
pub(crate) fn command() -> clap::Command {
    fn with_globals(command: clap::Command) -> clap::Command {
        let (about, long_about) = (command.get_about().cloned(), command.get_long_about().cloned());
        let command = Globals::augment_args(command).mut_subcommands(with_globals);
        command
            .about(about.unwrap_or_default())
            .long_about(clap::builder::Resettable::from(long_about))
    }
    let root = Command::augment_subcommands(clap::Command::new("wavecard"))
        .about("Talk to Wavenis meters and sensors through a Coronis Wavecard or Waveport")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .max_term_width(100)
        .after_help(AFTER_HELP);
    with_globals(root)
}

pub(crate) fn parse() -> Outcome<(Globals, Command)> {
    let matches = command().try_get_matches().map_err(one_line)?;
    let mut globals = Globals::default();
    for level in std::iter::successors(Some(&matches), |level| Some(level.subcommand()?.1)) {
        globals.merge(Globals::from_arg_matches(level).map_err(one_line)?);
    }
    if globals.ports.is_empty() {
        globals.ports.extend(std::env::var("WAVECARD_PORT").ok().filter(|port| !port.is_empty()));
    }
    Ok((globals, Command::from_arg_matches(&matches).map_err(one_line)?))
}

fn one_line(error: clap::Error) -> Failure {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    // Our own parsers already name the value and the cause.
    if let Some(refusal) =
        std::error::Error::source(&error).and_then(|it| it.downcast_ref::<InvalidArgument>())
    {
        return Failure::usage(refusal);
    }
    let rendered = error.to_string();
    let lines = rendered.lines().map(str::trim).filter(|line| !line.is_empty());
    let lines =
        lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let message = lines.collect::<Vec<_>>().join(" ").replace(" tip: ", "; ");
    Failure::usage(format!("{}; see --help", message.trim_start_matches("error: ")))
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

pub(crate) fn duration(text: &str) -> Result<Duration, InvalidArgument> {
    let days_are_24_hours = jiff::SpanRelativeTo::days_are_24_hours();
    let with_days = || text.parse::<jiff::Span>().ok()?.to_duration(days_are_24_hours).ok();
    let parsed = text.parse().ok().or_else(with_days).and_then(|it| it.try_into().ok());
    parsed.ok_or_else(|| {
        InvalidArgument::new(format!("{text:?} is not a time, such as 1.5s or 500ms"))
    })
}

/// One module, and the way to it.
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
    /// Up to three repeaters, first hop first
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    via: Vec<Address>,
}

impl Via {
    pub(crate) fn to(&self, address: Address) -> Outcome<Target> {
        Ok(address.via(self.via.iter().copied())?)
    }
}
