//! `read`: current values in real units.

use clap::Args;
use serde_json::json;
use wavecard::modules::{Measurement, ReadCampaign, ReadOutcome};

use super::Context;
use super::campaign::{NameColumn, Status, Tally, follow};
use super::meters::{self, Meters};
use super::tuning::{Tuning, tuned};
use crate::failure::Outcome;
use crate::input::targets::Listed;
use crate::output::{self, Format, Output, measurement, spreadsheet, utc};

const COLUMNS: [&str; 12] = [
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
    "time",
];

#[derive(Debug, Args)]
pub(crate) struct Read {
    #[command(flatten)]
    meters: Meters,
    /// Write CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    tuning: Tuning,
}

impl Read {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let format = context.output.format(self.csv)?;
        let (targets, clients) = self.meters.open(context).await?;
        if format == Format::Csv {
            output::csv_row(COLUMNS)?;
        }
        let campaign = ReadCampaign::new(clients, self.meters.read_targets(&targets));
        let printer = Printer { format, output: context.output, names: NameColumn::new(&targets) };
        follow(tuned!(campaign, self.tuning).run(), meters::position, |outcome, tally| {
            printer.show(&targets[outcome.index], &outcome, tally)
        })
        .await?
        .report(context)
    }
}

struct Printer {
    format: Format,
    output: Output,
    names: NameColumn,
}

impl Printer {
    fn show(&self, listed: &Listed, outcome: &ReadOutcome, tally: &mut Tally) -> Outcome {
        let (status, _) = meters::count(tally, outcome.result.as_ref().err());
        match &outcome.result {
            Ok(reading) => reading
                .measurements
                .iter()
                .try_for_each(|it| self.line(listed, outcome, status, Some(it))),
            Err(_) if status == Status::Unfinished => Ok(()),
            Err(_) => self.line(listed, outcome, status, None),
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
            let state = [
                flags.join("; "),
                error.unwrap_or_default(),
                status.name().to_owned(),
                utc(outcome.time),
            ];
            return output::csv_row(
                module.into_iter().chain(measurement::cells(value)).chain(state),
            );
        }
        let mut json =
            json!({ "address": address, "status": status.name(), "name": name, "type": kind });
        measurement::add_json(&mut json, value);
        json["flags"] = json!(flags);
        json["error"] = json!(error);
        json["time"] = json!(utc(outcome.time));
        let detail = match value {
            Some(value) => format!("{}  {}", measurement::text(value), flags.join(", ")),
            None => error.unwrap_or_default(),
        };
        self.output.result(json, format_args!("{address}  {}{detail}", self.names.cell(name)))
    }
}
