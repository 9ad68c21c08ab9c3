//! Which telemetry modules a subcommand is to ask, and what the user has said about them.

use std::path::PathBuf;

use clap::Args;
use wavecard::modules::{ModuleError, ReadOutcomes, ReadTarget};
use wavecard::{Address, Client};

use super::Context;
use super::campaign::{Status, Tally, load, warn_of_selective_polls};
use super::store_option::{OptionalStore, StoreOption};
use crate::args::Via;
use crate::collector::Target;
use crate::failure::Outcome;
use crate::input::{Listed, tanks};
use crate::output::progress::Position;

#[derive(Debug, Args)]
pub(super) struct Meters {
    /// The modules' addresses [default with `--port sim`: the simulated modules]
    #[arg(value_name = "ADDR")]
    pub(super) addresses: Vec<Address>,
    #[command(flatten)]
    via: Via,
    /// Read the modules from this file instead, in the same format as for `poll`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["addresses", "via"])]
    targets: Option<PathBuf>,
    /// Treat a module of type 22 as a WaveTank instead of a WaveSense 0-5 V, unless the list's
    /// `tank` column says otherwise
    #[arg(long)]
    tank: bool,
}

impl Meters {
    pub(super) fn list(&self, context: &mut Context) -> Outcome<Vec<Listed>> {
        match &self.addresses[..] {
            [] => load(self.targets.as_deref(), &[], context),
            given => given.iter().map(|&it| Ok(Listed::new(self.via.to(it)?, None))).collect(),
        }
    }

    /// The list and the store. A module that is given by its address alone gets the route and the
    /// `tank` flag that the store has for it, as a list would give them.
    pub(super) async fn list_with(
        &self,
        store: &StoreOption,
        context: &mut Context,
    ) -> Outcome<(Vec<Listed>, OptionalStore)> {
        let (mut list, store) = (self.list(context)?, store.open()?);
        let Some(open) = &store.0 else { return Ok((list, store)) };
        for (listed, &address) in list.iter_mut().zip(&self.addresses) {
            let Some(stored) = open.read(move |db| db.module(address)).await? else { continue };
            if listed.target.route().is_direct() {
                listed.target = wavecard::Target::new(address, stored.state.via);
            }
            listed.tank = stored.state.record.profile.tank.then(|| "yes".into());
        }
        Ok((list, store))
    }

    /// What a campaign needs to know of each module of the list.
    pub(super) fn read_targets(&self, list: &[Listed]) -> impl Iterator<Item = ReadTarget> {
        tanks::read_targets(list, self.tank)
    }
}

/// Pairs each of `reads` with its name in `list`, as the collector takes them.
pub(super) fn named_targets(
    list: &[Listed],
    reads: impl Iterator<Item = ReadTarget>,
) -> Vec<Target> {
    let names = list.iter().map(|listed| listed.name.as_deref().map(str::to_owned));
    reads.zip(names).map(|(read, name)| Target { read, name }).collect()
}

pub(super) async fn clients_for(list: &[Listed], context: &mut Context) -> Outcome<Vec<Client>> {
    let clients = context.clients().await?;
    if list.len() > 1 {
        warn_of_selective_polls(&clients);
    }
    Ok(clients)
}

/// Counts a module's outcome, and gives its status and the text of its `failure`.
pub(super) fn count(tally: &mut Tally, failure: Option<&ModuleError>) -> (Status, Option<String>) {
    let status = failure.map_or(Status::Ok, status);
    let text = failure.map(ToString::to_string);
    tally.count(status, text.as_deref());
    (status, text)
}

pub(super) fn status(failure: &ModuleError) -> Status {
    failure.client_error().map_or(Status::Error, Status::of)
}

pub(super) fn position<T>(outcomes: &ReadOutcomes<T>) -> Position {
    let progress = outcomes.progress();
    Position::with_time_left(progress.finished, progress.total, progress.remaining)
}
