//! `export`: readings or alarms from a store, by address and then by time.

use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

use clap::Args;
use jiff::Timestamp;
use wavecard::Address;

use crate::failure::{Failure, Outcome};
use crate::output::table::{Cell, Line, Rank, Table};
use crate::output::{Output, listed};
use crate::store::{Alarm, Db, Module, Query, Reading, Store};
use crate::time;

const READING_COLUMNS: [&str; 17] = [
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
    "source",
    "id",
    "gateway",
    "pulses",
    "module_time",
];
const ALARM_COLUMNS: [&str; 7] =
    ["address", "name", "time", "flags", "id", "gateway", "module_time"];

#[derive(Debug, Args)]
pub(crate) struct Export {
    /// Export only these modules [default: all, including those that have left the list]
    #[arg(value_name = "ADDR")]
    addresses: Vec<Address>,
    /// The store. `serve` may be running on it
    #[arg(long, value_name = "FILE")]
    store: PathBuf,
    /// From this time on, as in 2026-03-01 or 2026-03-01T06:00. It is local unless it ends in Z or
    /// an offset
    #[arg(long, value_name = "TIME", value_parser = time::instant)]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME", value_parser = time::instant)]
    until: Option<Timestamp>,
    /// Export only each module's newest entry. With --until, this gives a meter's index on a
    /// billing date
    #[arg(long)]
    latest: bool,
    /// Export alarms instead of readings
    #[arg(long)]
    alarms: bool,
    /// Write CSV
    #[arg(long)]
    csv: bool,
}

impl Export {
    pub(super) async fn run(self, output: Output) -> Outcome {
        let format = output.format(self.csv)?;
        if self.span().is_empty() {
            return Err(Failure::usage("--since must be before --until"));
        }
        let store = Store::open_to_read(&self.store)?;
        let mut addresses = store.read(|db| db.addresses()).await?;
        if let Some(unknown) = self.addresses.iter().find(|it| addresses.binary_search(it).is_err())
        {
            return Err(Failure::usage(format!("the store knows no module {unknown}")));
        }
        addresses.retain(|address| self.addresses.is_empty() || self.addresses.contains(address));
        match self.alarms {
            true => {
                self.write(&store, addresses, Table::start(format, ALARM_COLUMNS)?, Self::alarms)
                    .await
            }
            false => {
                self.write(
                    &store,
                    addresses,
                    Table::start(format, READING_COLUMNS)?,
                    Self::readings,
                )
                .await
            }
        }
    }

    fn span(&self) -> Range<Timestamp> {
        self.since.unwrap_or(Timestamp::MIN)..self.until.unwrap_or(Timestamp::MAX)
    }

    /// Uses one transaction for each module, since a long one would make the WAL grow.
    async fn write<const N: usize>(
        self,
        store: &Store,
        addresses: Vec<Address>,
        table: Table<N>,
        rows: fn(&Self, &Db, &Module, &mut Table<N>) -> Query<Outcome>,
    ) -> Outcome {
        let mut state = (self, table.buffered());
        for address in addresses {
            let write = move |db: &Db| {
                let written = db.module(address)?.map(|it| rows(&state.0, db, &it, &mut state.1));
                Ok(written.transpose()?.transpose().map(|_| state))
            };
            state = store.read(write).await??;
        }
        state.1.finish()
    }

    fn readings(&self, db: &Db, module: &Module, table: &mut Table<17>) -> Query<Outcome> {
        if self.latest {
            let is_unbounded = self.since.is_none() && self.until.is_none();
            let current = module.latest.clone().filter(|_| is_unbounded);
            let newest = current
                .map_or_else(|| db.newest_reading(module, self.span()), |it| Ok(Some(it)))?;
            return Ok(newest.map_or(Ok(()), |reading| write_reading(table, module, &reading)));
        }
        let mut written = Ok(());
        db.each_reading(module, self.span(), |reading| {
            written = write_reading(table, module, &reading);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(written)
    }

    fn alarms(&self, db: &Db, module: &Module, table: &mut Table<7>) -> Query<Outcome> {
        let alarms = db.alarms_of(module, self.span())?;
        let skipped = if self.latest { alarms.len().saturating_sub(1) } else { 0 };
        Ok(alarms.iter().skip(skipped).try_for_each(|alarm| write_alarm(table, alarm)))
    }
}

/// Lines are written as they come, since a store may hold millions.
fn line(text: String) -> Line {
    Line { rank: Rank::Urgent, place: 0, text }
}

fn write_reading(table: &mut Table<17>, module: &Module, reading: &Reading) -> Outcome {
    let Reading { id, address, name, kind, time, module_time, source, gateway, flags, .. } =
        reading;
    reading.values.iter().try_for_each(|value| {
        let cells = [
            Cell::address(*address),
            Cell::text(name.as_deref()),
            Cell::Addresses(Some(module.state.via.to_vec())),
            Cell::plain(kind),
            Cell::plain(value.channel),
            Cell::Number(value.number),
            Cell::plain(&value.unit),
            Cell::plain(&value.condition),
            Cell::Words(Some(flags.clone())),
            Cell::plain(()),
            Cell::plain("ok"),
            Cell::plain(time),
            Cell::plain(source.name()),
            Cell::plain(id),
            Cell::text(gateway.as_deref()),
            Cell::plain(value.pulses),
            Cell::plain(module_time),
        ];
        table.row(cells, || {
            let shown = match value.number {
                Some(number) => format!("{:>14} {:6}", number.to_string(), value.unit),
                None => format!("{:>14} {:6}", value.condition.as_deref().unwrap_or(""), ""),
            };
            let (source, remarks) = (source.name(), listed(name.iter().chain(flags)));
            line(format!("{address}  {time}  {source:4}  {}  {shown}  {remarks}", value.channel))
        })
    })
}

fn write_alarm(table: &mut Table<7>, alarm: &Alarm) -> Outcome {
    let Alarm { id, address, name, time, module_time, flags, gateway } = alarm;
    let cells = [
        Cell::address(*address),
        Cell::text(name.as_deref()),
        Cell::plain(time),
        Cell::Words(Some(flags.clone())),
        Cell::plain(id),
        Cell::text(Some(gateway)),
        Cell::plain(module_time),
    ];
    table.row(cells, || line(format!("{address}  {time}  {}", listed(name.iter().chain(flags)))))
}
