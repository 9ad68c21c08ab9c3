//! `read`: current values in real units.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use wavecard::Address;
use wavecard::modules::{
    Measurement, Profile, ReadCampaign, ReadOutcome, ReadOutcomes, ReadTarget,
};

use super::Context;
use super::campaign::{NameColumn, Position, Status, Tally, follow, load, warn_of_selective_polls};
use crate::args::Via;
use crate::failure::Outcome;
use crate::input::targets::Listed;
use crate::output::{self, Format, Output, measurement, spreadsheet};

const COLUMNS: [&str; 11] = [
    "address",
    "name",
    "via",
    "type",
    "channel",
    "value",
    "unit",
    "condition",
    "flags",
    "error",
    "status",
];

#[derive(Debug, Args)]
pub(crate) struct Read {
    /// The modules [default with `--port sim`: its own]
    #[arg(value_name = "ADDR")]
    addresses: Vec<Address>,
    #[command(flatten)]
    via: Via,
    /// A list of modules instead, as for `poll`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["addresses", "via"])]
    targets: Option<PathBuf>,
    /// Write CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    tank: Tank,
}

#[derive(Debug, Args)]
pub(super) struct Tank {
    /// Take a module of type 22 for a WaveTank, not for a WaveSense 0-5 V
    #[arg(long)]
    tank: bool,
}

impl Tank {
    pub(super) fn profile(&self) -> Profile {
        Profile::default().with_tank(self.tank)
    }
}

impl Read {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let format = context.output.format(self.csv)?;
        let targets = match &self.addresses[..] {
            [] => load(self.targets.as_deref(), &[], context)?,
            given => given
                .iter()
                .map(|&it| Ok(Listed::new(self.via.to(it)?, None)))
                .collect::<Outcome<_>>()?,
        };
        let clients = context.clients().await?;
        if targets.len() > 1 {
            warn_of_selective_polls(&clients);
        }
        if format == Format::Csv {
            output::csv_row(COLUMNS)?;
        }
        let wanted =
            targets.iter().map(|listed| ReadTarget::new(listed.assignment(), self.tank.profile()));
        let printer = Printer { format, output: context.output, names: NameColumn::new(&targets) };
        let position = |outcomes: &ReadOutcomes| {
            let progress = outcomes.progress();
            Position { done: progress.finished, total: progress.total, remaining: None }
        };
        follow(context, ReadCampaign::new(clients, wanted).run(), position, |outcome, tally| {
            printer.show(&targets[outcome.index], &outcome, tally)
        })
        .await
    }
}

struct Printer {
    format: Format,
    output: Output,
    names: NameColumn,
}

impl Printer {
    fn show(&self, listed: &Listed, outcome: &ReadOutcome, tally: &mut Tally) -> Outcome {
        match &outcome.result {
            Ok(reading) => {
                tally.count(Status::Ok, None);
                reading
                    .measurements
                    .iter()
                    .try_for_each(|it| self.line(listed, outcome, Status::Ok, Some(it)))
            }
            Err(error) => {
                let status = error.client_error().map_or(Status::Error, Status::of);
                tally.count(status, Some(&error.to_string()));
                if status == Status::Unfinished {
                    Ok(())
                } else {
                    self.line(listed, outcome, status, None)
                }
            }
        }
    }

    fn line(
        &self,
        listed: &Listed,
        outcome: &ReadOutcome,
        status: Status,
        value: Option<&Measurement>,
    ) -> Outcome {
        let (address, name) = (listed.target.address(), listed.name.as_deref());
        let kind = outcome.profile.kind.map(|kind| kind.to_string());
        let error = outcome.result.as_ref().err().map(ToString::to_string);
        let raised = outcome.result.iter().flat_map(|reading| reading.status.flags());
        let flags: Vec<String> = raised.map(|flag| flag.to_string()).collect();
        if self.format == Format::Csv {
            let module = [
                spreadsheet::addresses(&[address]),
                spreadsheet::text(name.unwrap_or("")),
                spreadsheet::addresses(&listed.target.route()),
                kind.unwrap_or_default(),
            ];
            let state = [flags.join("; "), error.unwrap_or_default(), status.name().to_owned()];
            return output::csv_row(
                module.into_iter().chain(measurement::cells(value)).chain(state),
            );
        }
        let mut json =
            json!({ "address": address, "status": status.name(), "name": name, "type": kind });
        measurement::add_json(&mut json, value);
        json["flags"] = json!(flags);
        json["error"] = json!(error);
        let detail = match value {
            Some(value) => format!("{}  {}", measurement::text(value), flags.join(", ")),
            None => error.unwrap_or_default(),
        };
        self.output.result(json, format_args!("{address}  {}{detail}", self.names.cell(name)))
    }
}
