//! `events`: the leaks and the backflow that water meters have recorded.

use clap::Args;
use wavecard::modules::{Event, EventKind, ModuleError, ReadCampaign, ReadOutcome};

use super::Context;
use super::campaign::{NameColumn, Status, Tally, follow};
use super::meters::{self, Meters};
use super::store_option::StoreOption;
use crate::collector::record;
use crate::failure::Outcome;
use crate::input::Listed;
use crate::output::table::{Cell, Line, Rank, Table};
use crate::output::{counted, say, warn};
use crate::tuning::{Tuning, tuned};

const COLUMNS: [&str; 11] = [
    "address", "name", "time", "event", "channel", "flow", "volume", "unit", "pulses", "end",
    "open",
];

#[derive(Debug, Args)]
pub(crate) struct Events {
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

impl Events {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let format = context.output.format(self.csv)?;
        let (list, store) = self.meters.list_with(&self.store, context).await?;
        let clients = meters::clients_for(&list, context).await?;
        let (table, names) = (Table::start(format, COLUMNS)?, NameColumn::new(&list));
        let mut printer = Printer { table, names, events: 0, open_leaks: 0 };
        let campaign = ReadCampaign::events(clients, self.meters.read_targets(&list));
        let campaign = campaign.memory(&store.memory().await?);
        let summary =
            follow(tuned!(campaign, self.tuning).run(), meters::position, async |it, tally| {
                store.save_outcome(&list[it.index], &it, record::add_events).await?;
                printer.show(&list[it.index], &it, tally)
            })
            .await?;
        printer.table.finish()?;
        let (events, open) =
            (counted(printer.events, "event"), counted(printer.open_leaks, "leak"));
        say(format_args!("{events}, and {open} without a known end"));
        summary.report(context)
    }
}

struct Printer {
    table: Table<{ COLUMNS.len() }>,
    names: NameColumn,
    events: usize,
    open_leaks: usize,
}

impl Printer {
    /// Every line of the results is an event, so all else goes to standard error.
    fn show(
        &mut self,
        module: &Listed,
        outcome: &ReadOutcome<Vec<Event>>,
        tally: &mut Tally,
    ) -> Outcome {
        let address = module.target.address();
        let mut failure = outcome.result.as_ref().err();
        if let Some(lack) = failure.take_if(|error| matches!(error, ModuleError::Lacks { .. })) {
            say(format_args!("note: {address}: {lack}"));
        }
        if let (Status::Silent | Status::Error, Some(error)) = meters::count(tally, failure) {
            warn(format_args!("{address}: {error}"));
        }
        let events = outcome.result.as_ref().ok().or(outcome.partial.as_ref());
        if let Some(variant) =
            outcome.record.variant.filter(|it| events.is_some() && !it.is_known())
        {
            let code = variant.code();
            warn(format_args!(
                "{address} was not asked for backflow: its variant {code:02X} is unknown"
            ));
        }
        events.into_iter().flatten().try_for_each(|event| self.line(module, outcome.index, event))
    }

    fn line(&mut self, module: &Listed, place: usize, event: &Event) -> Outcome {
        let Event { time, kind, channel, amount, end, is_open, .. } = *event;
        self.events += 1;
        self.open_leaks += usize::from(is_open != Some(false));
        let (address, name) = (module.target.address(), module.name.as_deref());
        let value =
            |is_volume| amount.filter(|it| it.unit.is_volume() == is_volume).map(|it| it.value);
        let cells = [
            Cell::address(address),
            Cell::text(name),
            Cell::plain(time),
            Cell::shown(Some(kind)),
            Cell::shown(channel),
            Cell::Number(value(false)),
            Cell::Number(value(true)),
            Cell::shown(amount.map(|amount| amount.unit)),
            Cell::plain(amount.map(|amount| amount.pulses)),
            Cell::plain(end),
            Cell::plain(is_open),
        ];
        self.table.row(cells, || {
            let (rank, time) = match kind {
                _ if is_open != Some(false) => (Rank::Urgent, time.strftime("%F %R")),
                EventKind::BackflowInMonth => (Rank::Notable, time.strftime("%Y-%m         ")),
                EventKind::Backflow => (Rank::Notable, time.strftime("%F %R")),
                _ => (Rank::Ordinary, time.strftime("%F %R")),
            };
            let remark = match (end, is_open) {
                (Some(end), _) => format!("until {}", end.strftime("%F %R")),
                (None, Some(true)) => "still leaking".to_owned(),
                (None, None) => "may still be leaking".to_owned(),
                (None, Some(false)) => String::new(),
            };
            let channel = channel.map_or("?".to_owned(), |channel| channel.to_string());
            let (name, amount) = (self.names.cell(name), amount.map(|amount| amount.to_string()));
            let amount = amount.unwrap_or_default();
            let text =
                format!("{address}  {name}{time}  {channel}  {kind:19}  {amount:>12}  {remark}");
            Line { rank, place, text }
        })
    }
}
