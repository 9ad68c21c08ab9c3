//! `read`: current values in real units.

use std::time::Duration;

use clap::Args;
use futures::{StreamExt, stream};
use serde_json::json;
use tokio::sync::{mpsc, watch};
use wavecard::Client;
use wavecard::modules::{Measurement, ReadCampaign, ReadOutcome};

use super::Context;
use super::campaign::{NameColumn, Status, Summary, Tally, follow};
use super::meters::{self, Meters};
use super::store_option::StoreOption;
use crate::collector::{Clock, Reader, Stored, Trigger};
use crate::failure::Outcome;
use crate::input::Listed;
use crate::output::progress::Position;
use crate::output::{self, Format, Output, measurement, utc};
use crate::spreadsheet;
use crate::store::Store;
use crate::tuning::{Tuning, tuned};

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
    store: StoreOption,
    #[command(flatten)]
    tuning: Tuning,
}

impl Read {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let format = context.output.format(self.csv)?;
        let (list, store) = self.meters.list_with(&self.store, context).await?;
        let clients = meters::clients_for(&list, context).await?;
        if format == Format::Csv {
            output::csv_row(COLUMNS)?;
        }
        let printer = Printer { format, output: context.output, names: NameColumn::new(&list) };
        let show =
            async |it: ReadOutcome, tally: &mut Tally| printer.show(&list[it.index], &it, tally);
        let summary = match store.0 {
            Some(store) => self.read_into(store, clients, &list, show).await?,
            None => {
                let campaign = ReadCampaign::new(clients, self.meters.read_targets(&list));
                follow(tuned!(campaign, self.tuning).run(), meters::position, show).await?
            }
        };
        summary.report(context)
    }

    /// Reads the list as one round of the collector. Each reading is shown once it is stored.
    async fn read_into(
        &self,
        store: Store,
        clients: Vec<Client>,
        list: &[Listed],
        show: impl AsyncFnMut(ReadOutcome, &mut Tally) -> Outcome,
    ) -> Outcome<Summary> {
        let (clock, progress) = (Clock::System, watch::Sender::default());
        let trigger = Trigger::Round { started: clock.now(), checks: usize::MAX };
        let reader =
            Reader { clients, store, clock, tuning: self.tuning, filling: None, trigger, progress };
        let targets = meters::named_targets(list, self.meters.read_targets(list));
        let (results, mut receiver) = mpsc::channel(1);
        let outcomes =
            stream::poll_fn(move |cx| receiver.poll_recv(cx)).map(|it: Stored| it.outcome);
        let position = |_: &_| {
            let left = reader.progress.borrow().map(|it| (it.total - it.finished, it.remaining));
            let (left, time) = left.unwrap_or((list.len(), Duration::ZERO));
            Position::with_time_left(list.len() - left, list.len(), time)
        };
        let (stored, summary) =
            tokio::join!(reader.read(targets.into(), results), follow(outcomes, position, show));
        stored.map_err(Into::into).and(summary)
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
