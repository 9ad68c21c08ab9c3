//! What the subcommands that run a campaign share: the list, the progress bar, Ctrl-C and the
//! summary.

use std::path::Path;
use std::time::{Duration, Instant};

use futures::Stream;
use wavecard::{Client, Error, ErrorKind};

use super::Context;
use crate::failure::{Failure, Outcome};
use crate::format::rough_duration;
use crate::input::Source;
use crate::input::{Listed, targets};
use crate::output::progress::{Bar, Position};
use crate::output::{counted, say, warn};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Ok,
    Silent,
    Error,
    /// Ctrl-C came before the target's outcome.
    Unfinished,
}

impl Status {
    pub(super) fn of(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Silent => Self::Silent,
            ErrorKind::Closed | ErrorKind::Stopped => Self::Unfinished,
            _ => Self::Error,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Silent => "silent",
            Self::Error | Self::Unfinished => "error",
        }
    }
}

/// Loads the list in `file`, or else the built-in site's. Checks that `payload` fits on every
/// target's route, and that every gateway in the list is one of the ports.
pub(super) fn load(
    file: Option<&Path>,
    payload: &[u8],
    context: &mut Context,
) -> Outcome<Vec<Listed>> {
    let Some(file) = file else {
        let missing =
            || Failure::usage("no targets given; pass --targets FILE, or - for standard input");
        let targets = context.gateways.simulated_targets().ok_or_else(missing)?;
        targets.iter().try_for_each(|listed| listed.target.route().check_payload(payload))?;
        return Ok(targets);
    };
    let (source, ports) = (Source(file), context.gateways.ports()?);
    let targets = targets::read(source)?;
    for Listed { line, target, gateway, .. } in &targets {
        target.route().check_payload(payload).map_err(|why| source.refuse_line(*line, why))?;
        if let Some(gateway) =
            gateway.as_deref().filter(|&name| !ports.iter().any(|port| port == name))
        {
            let why = format!(
                "the gateway {gateway:?} is none of the ports given ({}); add it with --port",
                ports.join(", ")
            );
            return Err(source.refuse_line(*line, why));
        }
    }
    Ok(targets)
}

/// Warns if a card polls only one group. A poll without a group uses the card's `GROUP_NUMBER`,
/// which someone may have set in order to receive broadcasts.
pub(super) fn warn_of_selective_polls(clients: &[Client]) {
    for client in clients.iter().filter(|client| client.card().group != 0) {
        warn(format_args!(
            "the card on {} polls only one group, since its GROUP_NUMBER is {}; other modules will \
             miss their slots (`config set group_number 0` polls all)",
            client.name(),
            client.card().group
        ));
    }
}

/// The targets' names in text output, padded to the longest. A list without names has no column.
pub(super) struct NameColumn(usize);

impl NameColumn {
    const MAX_WIDTH: usize = 32;

    pub(super) fn new(targets: &[Listed]) -> Self {
        let widths =
            targets.iter().filter_map(|it| it.name.as_deref()).map(|it| it.chars().count());
        Self(widths.max().unwrap_or(0).min(Self::MAX_WIDTH))
    }

    pub(super) fn cell(&self, name: Option<&str>) -> String {
        match self.0 {
            0 => String::new(),
            width => format!("{:width$}  ", name.unwrap_or("")),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Tally {
    answered: usize,
    silent: usize,
    failed: usize,
    first_failure: Option<String>,
}

impl Tally {
    pub(super) fn count(&mut self, status: Status, error: Option<&str>) {
        match status {
            Status::Ok => self.answered += 1,
            Status::Silent => self.silent += 1,
            Status::Error => {
                self.failed += 1;
                self.first_failure = self.first_failure.take().or(error.map(str::to_owned));
            }
            Status::Unfinished => {}
        }
    }
}

/// Shows each item as it comes. After a signal the stream still gives what had arrived.
pub(super) async fn follow<S: Stream + Unpin>(
    mut items: S,
    progress: impl Fn(&S) -> Position,
    mut show: impl AsyncFnMut(S::Item, &mut Tally) -> Outcome,
) -> Outcome<Summary> {
    let (started, total) = (Instant::now(), progress(&items).total);
    let mut tally = Tally::default();
    Bar::new("targets")
        .follow(&mut items, progress, async |item| show(item, &mut tally).await)
        .await?;
    Ok(Summary { tally, total, elapsed: started.elapsed() })
}

#[must_use]
pub(super) struct Summary {
    tally: Tally,
    total: usize,
    elapsed: Duration,
}

impl Summary {
    /// Sums up on standard error, and decides the exit status.
    pub(super) fn report(self, context: &Context) -> Outcome {
        let Self { tally: Tally { answered, silent, failed, first_failure }, total, elapsed } =
            self;
        let unfinished = match total - answered - silent - failed {
            0 => String::new(),
            left => format!(", {left} not reached"),
        };
        say(format_args!(
            "{} in {}: {answered} answered, {silent} silent, {failed} failed{unfinished}",
            counted(total, "target"),
            rough_duration(elapsed)
        ));
        match first_failure {
            _ if context.was_signalled() && !unfinished.is_empty() => Err(Failure::Interrupted),
            Some(why) => Err(Failure::Device(format!(
                "{} failed, the first because {why}",
                counted(failed, "target")
            ))),
            None if context.gateways.lacks_a_port() => Err(Failure::missing_port()),
            None if silent > 0 => Err(Failure::SomeSilent),
            None => Ok(()),
        }
    }
}
