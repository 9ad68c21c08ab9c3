//! `poll`: one request to each module of a list.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use serde_json::json;
use wavecard::Route;
use wavecard::campaign::{self, Campaign, Outcomes};

use super::Context;
use super::campaign::{NameColumn, Status, Tally, follow, load, warn_of_selective_polls};
use super::send::Expect;
use crate::args::Payload;
use crate::failure::Outcome;
use crate::input::{Listed, Source, resume};
use crate::output::progress::Position;
use crate::output::{self, Format, Output, counted, hex, say, utc};
use crate::spreadsheet;
use crate::tuning::{Tuning, tuned};

const COLUMNS: [&str; 11] = [
    "address", "name", "via", "gateway", "request", "payload", "attempts", "port", "error",
    "status", "time",
];

/// The open timeout with `--resume`. The interrupted run may have left the card busy with a polling
/// table, and it does not answer until the whole table is done.
const LONGEST_USUAL_POLL: Duration = Duration::from_secs(60);

#[derive(Debug, Args)]
pub(crate) struct Poll {
    /// The request
    #[arg(value_name = "HEX")]
    payload: Payload,
    /// A file of up to 2,000,000 addresses, one per line or in a table; - for standard input
    /// [default with `--port sim`: the simulated modules]
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Write CSV
    #[arg(long)]
    csv: bool,
    /// Skip the targets that have answered according to FILE, the output of an earlier run
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    tuning: Tuning,
    /// Wake only this polling group
    #[arg(long, value_name = "N")]
    group: Option<u8>,
    /// Ask each module by itself, without polling tables
    #[arg(long)]
    singles_only: bool,
    #[command(flatten)]
    expect: Expect,
}

impl Poll {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let request = self.payload.0;
        Route::DIRECT.check_payload(&request)?;
        let format = context.output.format(self.csv)?;
        let mut targets = load(self.targets.as_deref(), &request, context)?;
        let continued_columns = match &self.resume {
            Some(file) => {
                context.gateways.open_timeout.get_or_insert(LONGEST_USUAL_POLL);
                skip_what_is_read(file, &request, format, &mut targets)?
            }
            None => None,
        };
        let clients = if targets.is_empty() { Vec::new() } else { context.clients().await? };
        if self.group.is_none() && !self.singles_only {
            warn_of_selective_polls(&clients);
        }
        if format == Format::Csv && continued_columns.is_none() {
            output::csv_row(COLUMNS)?;
        }

        let campaign = Campaign::new(clients, targets.iter().map(Listed::assignment), &request)
            .singles_only(self.singles_only)
            .matching(self.expect.test());
        let mut campaign = tuned!(campaign, self.tuning);
        if let Some(group) = self.group {
            campaign = campaign.group(group);
        }
        let (names, columns) =
            (NameColumn::new(&targets), continued_columns.unwrap_or(COLUMNS.len()));
        let printer = Printer { format, output: context.output, request, names, columns };
        let position = |outcomes: &Outcomes| {
            let progress = outcomes.progress();
            Position::with_time_left(progress.finished, progress.total, progress.remaining)
        };
        follow(campaign.run(), position, async |outcome, tally| {
            printer.show(&targets[outcome.index], &outcome, tally)
        })
        .await?
        .report(context)
    }
}

/// Removes the targets that `file` shows as read. If standard output appends to a CSV table in that
/// same file, returns how many of [`COLUMNS`] the table has.
fn skip_what_is_read(
    file: &Path,
    request: &[u8],
    format: Format,
    targets: &mut Vec<Listed>,
) -> Outcome<Option<usize>> {
    let source = Source(file);
    let earlier = resume::read(source, request)?;
    let appending = earlier.format.is_some() && is_standard_output(file);
    if appending && earlier.format != Some(format) && earlier.has_whole_lines {
        return Err(source.refuse("it is in another format than this run would append; give the same --json or --csv as before"));
    }
    if let Some(end) = earlier.missing_end.filter(|_| appending) {
        output::line(end)?;
    }
    let listed = targets.len();
    targets.retain(|listed| !earlier.read.contains(&listed.target.address()));
    say(format_args!(
        "resuming: {} of {} already read",
        listed - targets.len(),
        counted(listed, "target")
    ));
    let columns = COLUMNS.len() - usize::from(!earlier.has_time_column);
    Ok((appending && earlier.format == Some(Format::Csv)).then_some(columns))
}

#[cfg(unix)]
fn is_standard_output(file: &Path) -> bool {
    use std::os::{fd::AsFd, unix::fs::MetadataExt};
    let output = std::io::stdout()
        .as_fd()
        .try_clone_to_owned()
        .and_then(|fd| std::fs::File::from(fd).metadata());
    matches!((output, file.metadata()), (Ok(a), Ok(b)) if (a.dev(), a.ino()) == (b.dev(), b.ino()))
}

#[cfg(not(unix))]
fn is_standard_output(_file: &Path) -> bool {
    false
}

struct Printer {
    format: Format,
    output: Output,
    request: Vec<u8>,
    names: NameColumn,
    columns: usize,
}

impl Printer {
    fn show(&self, listed: &Listed, outcome: &campaign::Outcome, tally: &mut Tally) -> Outcome {
        let status = outcome.result.as_ref().map_or_else(Status::of, |_| Status::Ok);
        let error = outcome.result.as_ref().err().map(ToString::to_string);
        tally.count(status, error.as_deref());
        if status == Status::Unfinished {
            return Ok(());
        }
        let (address, name) = (listed.target.address(), listed.name.as_deref());
        let payload = outcome.result.as_ref().ok().map(|reply| &reply.payload[..]);
        if self.format == Format::Csv {
            let cells = [
                spreadsheet::addresses(&[address]),
                spreadsheet::text(name.unwrap_or("")),
                spreadsheet::addresses(&listed.target.route()),
                spreadsheet::text(listed.gateway.as_deref().unwrap_or("")),
                spreadsheet::bytes(&self.request),
                spreadsheet::bytes(payload.unwrap_or(&[])),
                outcome.attempts.to_string(),
                spreadsheet::text(outcome.gateway.as_deref().unwrap_or("")),
                error.unwrap_or_default(),
                status.name().to_owned(),
                utc(outcome.time),
            ];
            return output::csv_row(&cells[..self.columns]);
        }
        let json = json!({
            "address": address,
            "status": status.name(),
            "payload": payload.map(hex),
            "name": name,
            "via": listed.target.route(),
            "attempts": outcome.attempts,
            "gateway": outcome.gateway.as_deref(),
            "request": hex(&self.request),
            "error": error,
            "time": utc(outcome.time),
        });
        let name = self.names.cell(name);
        let detail = payload.map(hex).or(error).unwrap_or_default();
        self.output.result(json, format_args!("{address}  {:6}  {name}{detail}", status.name()))
    }
}
