//! Which telemetry modules a subcommand is to ask, and what the user has said about them.

use std::path::PathBuf;

use clap::Args;
use wavecard::modules::{ModuleError, Profile, ReadOutcomes, ReadTarget};
use wavecard::{Address, Client};

use super::Context;
use super::campaign::{Status, Tally, load, warn_of_selective_polls};
use crate::args::Via;
use crate::failure::Outcome;
use crate::input::targets::Listed;
use crate::output::progress::Position;
use crate::output::warn;

/// Spreadsheets write a ticked box in the language of their user.
const YES: [&str; 9] = ["yes", "y", "true", "1", "x", "oui", "vrai", "ja", "wahr"];
const NO: [&str; 8] = ["no", "n", "false", "0", "non", "faux", "nein", "falsch"];

#[derive(Debug, Args)]
pub(super) struct Meters {
    /// The modules [default with `--port sim`: its own]
    #[arg(value_name = "ADDR")]
    pub(super) addresses: Vec<Address>,
    #[command(flatten)]
    via: Via,
    /// A list of modules instead, as for `poll`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["addresses", "via"])]
    targets: Option<PathBuf>,
    /// Take a module of type 22 for a WaveTank, not for a WaveSense 0-5 V, unless the list's `tank`
    /// column says otherwise
    #[arg(long)]
    tank: bool,
}

impl Meters {
    /// Reads the list, and then opens the ports for a campaign over it.
    pub(super) async fn open(&self, context: &mut Context) -> Outcome<(Vec<Listed>, Vec<Client>)> {
        let list = self.list(context)?;
        let clients = clients_for(&list, context).await?;
        Ok((list, clients))
    }

    pub(super) fn list(&self, context: &mut Context) -> Outcome<Vec<Listed>> {
        match &self.addresses[..] {
            [] => load(self.targets.as_deref(), &[], context),
            given => given.iter().map(|&it| Ok(Listed::new(self.via.to(it)?, None))).collect(),
        }
    }

    /// What a campaign needs to know of each module of the list.
    pub(super) fn read_targets(&self, list: &[Listed]) -> impl Iterator<Item = ReadTarget> {
        // A list may have a column of this name for something else, such as the tank's number.
        let unclear = list.iter().find_map(|listed| {
            Some((listed.line, listed.tank.as_deref().filter(|cell| yes_or_no(cell).is_none())?))
        });
        if let Some((line, cell)) = unclear {
            warn(format_args!(
                "the list's `tank` column is ignored, since line {line} has {cell:?} and not yes or no"
            ));
        }
        list.iter().map(move |listed| {
            let said = listed.tank.as_deref().filter(|_| unclear.is_none()).and_then(yes_or_no);
            let profile = Profile::default().with_tank(said.unwrap_or(self.tank));
            ReadTarget::new(listed.assignment(), profile)
        })
    }
}

pub(super) async fn clients_for(list: &[Listed], context: &mut Context) -> Outcome<Vec<Client>> {
    let clients = context.clients().await?;
    if list.len() > 1 {
        warn_of_selective_polls(&clients);
    }
    Ok(clients)
}

fn yes_or_no(cell: &str) -> Option<bool> {
    let is_among = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    is_among(&YES).then_some(true).or(is_among(&NO).then_some(false))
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
