//! `status`: which modules need a visit.

use clap::Args;
use jiff::tz::TimeZone;
use wavecard::Client;
use wavecard::modules::{self, Health, Memory, ReadCampaign, ReadOutcome, ReadTarget};

use super::Context;
use super::campaign::{self, NameColumn, Tally, follow};
use super::meters::{self, Meters};
use super::store_option::StoreOption;
use crate::collector::{Clock, record};
use crate::failure::{Failure, Outcome};
use crate::input::Listed;
use crate::output::table::{Cell, Line, Rank, Table};
use crate::output::{counted, health, listed, say, utc, warn};
use crate::store::Db;
use crate::time;
use crate::tuning::{Tuning, tuned};

const COLUMNS: [&str; 18] = [
    "address",
    "status",
    "name",
    "via",
    "type",
    "flags",
    "status_bits",
    "battery_percent",
    "battery_counter",
    "clock",
    "clock_offset_s",
    "log_schedule",
    "alarms",
    "alarm_recipient",
    "alarm_via",
    "attention",
    "error",
    "time",
];

#[derive(Debug, Args)]
pub(crate) struct Status {
    #[command(flatten)]
    meters: Meters,
    /// Afterwards, clear the flags that were shown
    #[arg(long)]
    clear: bool,
    /// Write CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    store: StoreOption,
    #[command(flatten)]
    tuning: Tuning,
}

impl Status {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let format = context.output.format(self.csv)?;
        let (list, store) = self.meters.list_with(&self.store, context).await?;
        let clients = meters::clients_for(&list, context).await?;
        let zone =
            time::local_zone().inspect_err(|why| warn(format_args!("no clock is judged: {why}")));
        let (table, names) = (Table::start(format, COLUMNS)?, NameColumn::new(&list));
        let mut printer = Printer { table, names, zone: zone.ok() };
        let targets: Vec<ReadTarget> = self.meters.read_targets(&list).collect();
        let (mut memory, mut flagged) = (store.memory().await?, Vec::new());

        let campaign = tuned!(ReadCampaign::health(&clients, targets.iter().cloned()), self.tuning);
        let summary =
            follow(campaign.memory(&memory).run(), meters::position, async |outcome, tally| {
                let add = |db: &Db, module: &mut _, it: &_| {
                    record::add_health(db, module, it, Clock::System)
                };
                store.save_outcome(&list[outcome.index], &outcome, add).await?;
                let status = outcome.result.as_ref().ok().and_then(|health| health.status);
                if let Some(status) = status.filter(|&status| self.clear && has_raised_bits(status))
                {
                    outcome.remember_in(&mut memory);
                    flagged.push((targets[outcome.index].clone(), status));
                }
                printer.show(&list[outcome.index], &outcome, tally)
            })
            .await?;
        // If the flags could not be shown, this ends the command before they are cleared.
        printer.table.finish()?;
        let shown = summary.report(context);
        if flagged.is_empty() {
            return shown;
        }
        match (shown, self.clear_flags(clients, flagged, &memory, context).await) {
            (Ok(()) | Err(Failure::SomeSilent), Err(failure)) | (Err(failure), _) => Err(failure),
            (Ok(()), Ok(())) => Ok(()),
        }
    }

    async fn clear_flags(
        &self,
        clients: Vec<Client>,
        flagged: Vec<(ReadTarget, modules::Status)>,
        memory: &Memory,
        context: &Context,
    ) -> Outcome {
        if context.was_signalled() {
            warn("no flags were cleared");
            return Err(Failure::Interrupted);
        }
        say(format_args!("clearing the flags of {}", counted(flagged.len(), "module")));
        let campaign = tuned!(ReadCampaign::clear_flags(clients, flagged), self.tuning);
        let summary =
            follow(campaign.memory(memory).run(), meters::position, async |outcome, tally| {
                if let (_, Some(error)) = meters::count(tally, outcome.result.as_ref().err()) {
                    let address = outcome.target.address();
                    warn(format_args!("the flags of {address} may still be raised: {error}"));
                }
                Ok(())
            });
        summary.await?.report(context)
    }
}

fn has_raised_bits(status: modules::Status) -> bool {
    !status.flags().is_empty() || status.unnamed_bits() != 0
}

struct Printer {
    table: Table<{ COLUMNS.len() }>,
    names: NameColumn,
    zone: Option<TimeZone>,
}

impl Printer {
    fn show(
        &mut self,
        module: &Listed,
        outcome: &ReadOutcome<Health>,
        tally: &mut Tally,
    ) -> Outcome {
        let health = outcome.result.as_ref().ok();
        let gaps = health.iter().flat_map(|health| &health.failures);
        // A module that has answered for one part is not silent.
        let failure = outcome.result.as_ref().err().or(gaps.clone().find(|it| !it.is_silent()));
        let (status, error) = meters::count(tally, failure);
        if status == campaign::Status::Unfinished && health.is_none() {
            return Ok(());
        }
        let error = error.or(gaps.map(ToString::to_string).next());
        let clock = health.and_then(|health| health.clock);
        let offset = clock.zip(self.zone.as_ref()).map(|(clock, zone)| clock.offset(zone));
        let concerns = match health {
            Some(health) => health::concerns(health, offset),
            None => vec![(Rank::Urgent, status.name().to_owned())],
        };
        let attention: Vec<&String> = concerns.iter().map(|(_, concern)| concern).collect();
        let battery = health.and_then(|health| health.battery);
        let alarms = health.and_then(|health| health.alarms.as_ref());
        let (address, name) = (module.target.address(), module.name.as_deref());
        let cells = [
            Cell::address(address),
            Cell::plain(status.name()),
            Cell::text(name),
            Cell::Addresses(Some(module.target.route().to_vec())),
            Cell::shown(outcome.record.product()),
            Cell::words(health.and_then(|health| Some(health.status?.flags()))),
            Cell::Bytes(health.and_then(|health| Some(vec![health.status_bits?]))),
            Cell::plain(battery.map(|battery| battery.percent())),
            Cell::plain(battery.map(|battery| battery.counter)),
            Cell::plain(clock.map(|clock| clock.time)),
            Cell::plain(offset.map(|offset| offset.as_secs())),
            Cell::shown(health.and_then(|health| health.logging)),
            Cell::words(alarms.map(|alarms| alarms.enabled())),
            Cell::address(alarms.and_then(|alarms| alarms.recipient)),
            Cell::Addresses(alarms.and_then(|alarms| alarms.repeaters.clone())),
            Cell::words(Some(attention.clone())),
            Cell::plain(&error),
            Cell::plain(utc(outcome.time)),
        ];
        self.table.row(cells, || {
            let verdict = if attention.is_empty() { "ok".to_owned() } else { listed(&attention) };
            let details = health.map(|health| health::details(health, offset)).or(error);
            let (name, details) = (self.names.cell(name), details.unwrap_or_default());
            Line {
                rank: concerns.first().map_or(Rank::Ordinary, |&(rank, _)| rank),
                place: outcome.index,
                text: format!("{address}  {name}{verdict:28}  {details}"),
            }
        })
    }
}
