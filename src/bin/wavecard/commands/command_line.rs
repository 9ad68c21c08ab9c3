//! Reading the command line.

use clap::error::ErrorKind;
use clap::{Args, FromArgMatches, Subcommand};
use wavecard::InvalidArgument;

use super::Command;
use crate::args::Globals;
use crate::failure::{Failure, Outcome};

const AFTER_HELP: &str = "\
Try it without hardware:  wavecard --port sim read

Exit status: 0 done; 1 port or card failure; 2 bad usage or input; 3 a module did not answer.";

/// clap's own global options would drop a `--port` before the subcommand if another came after it,
/// so each level gets its own copy and the copies are merged.
pub(super) fn command() -> clap::Command {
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
