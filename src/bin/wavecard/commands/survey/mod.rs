//! `survey`: finds a site's modules and routes, and writes a target list for the whole site.

mod rows;
mod summary;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use wavecard::modules::Memory;
use wavecard::survey::{self, Finding, Findings};
use wavecard::{Address, Client};

use super::Context;
use super::campaign::load;
use super::store_option::{OptionalStore, StoreOption};
use crate::failure::{Failure, Outcome};
use crate::input::Listed;
use crate::output::graph;
use crate::output::progress::{Bar, Position};
use crate::store::{Db, Module};
use crate::time;
use rows::Rows;

#[derive(Debug, Args)]
pub(crate) struct Survey {
    /// The modules to look for, in addition to those that answer a broadcast. A module behind a
    /// repeater is found only if it is listed [default with `--port sim`: the simulated modules]
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Repeaters to search through, in addition to those that answer a broadcast or are in the list
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    repeaters: Vec<Address>,
    /// Write a target list for `read`
    #[arg(long)]
    csv: bool,
    /// Also write the map to this file, for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Stop after this long, as in 45m, and keep what has been found [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = time::duration)]
    time_limit: Option<Duration>,
    /// Also find the shortest polling slot in which the meters answer a read
    #[arg(long)]
    advise_slot: bool,
    #[command(flatten)]
    store: StoreOption,
}

/// A finding, and the module's row in the list if it has one.
struct Found<'a> {
    finding: Finding,
    listed: Option<&'a Listed>,
}

impl Found<'_> {
    fn name(&self) -> Option<&str> {
        self.listed?.name.as_deref()
    }

    /// Listed modules keep their order, and the others follow by address.
    fn place(&self) -> (usize, Address) {
        (self.finding.index.unwrap_or(usize::MAX), self.finding.address)
    }
}

impl Survey {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let format = context.output.format(self.csv)?;
        let list = match &self.targets {
            Some(file) => load(Some(file), &[], context)?,
            None => context.gateways.simulated_targets().unwrap_or_default(),
        };
        let has_several_ports = context.gateways.ports()?.len() > 1;
        self.dot.as_deref().map(|file| self.check_writable(file)).transpose()?;
        let store = self.store.open()?;
        let clients = context.clients().await?;

        let mut findings = self.start(&clients, &list);
        let (mut rows, mut all) = (Rows::start(format, &list, has_several_ports)?, Vec::new());
        let keep = async |finding: Finding| {
            let found = Found { listed: finding.index.map(|index| &list[index]), finding };
            remember(&store, &found).await?;
            rows.add(&found).map(|()| all.push(found))
        };
        Bar::new("modules").follow(&mut findings, position, keep).await?;
        all.sort_by_key(Found::place);

        // Each result is worth having even if the other cannot be written.
        let drawn = self.dot.as_deref().map_or(Ok(()), |file| draw(file, &clients, &all));
        rows.finish(&all)?;
        let verdict = summary::report(&all, &findings, self.advise_slot, context);
        drawn.and(verdict)
    }

    fn start(&self, clients: &[Client], list: &[Listed]) -> Findings {
        let survey = survey::Survey::new(clients)
            .targets(list.iter().map(Listed::assignment))
            .repeaters(self.repeaters.iter().copied())
            .advise_slot(self.advise_slot);
        let deadline = self.time_limit.and_then(|it| tokio::time::Instant::now().checked_add(it));
        deadline.into_iter().fold(survey, survey::Survey::deadline).run()
    }

    /// Checks that the map can be written before the survey starts, since that may take an hour. An
    /// existing map is left unchanged.
    fn check_writable(&self, file: &Path) -> Outcome {
        let real_path = |path: &Path| path.canonicalize().ok();
        let list = self.targets.as_deref().and_then(real_path);
        if list.is_some() && list == real_path(file) {
            return Err(Failure::usage("--dot would overwrite the list of targets"));
        }
        let is_new = file.symlink_metadata().is_err();
        let opened = File::options().append(true).create(true).open(file).map(drop);
        let restored =
            opened.and_then(|()| if is_new { std::fs::remove_file(file) } else { Ok(()) });
        restored.map_err(|error| Failure::Usage(unwritable(file, &error)))
    }
}

async fn remember(store: &OptionalStore, found: &Found<'_>) -> Outcome {
    let finding = found.finding.clone();
    let learn = move |_: &Db, module: &mut Module| {
        let mut memory = Memory::from_iter([(module.address, module.state.record.clone())]);
        finding.remember_in(&mut memory);
        module.state.record = memory.remove(module.address).unwrap_or_default();
        Ok(())
    };
    store.update(found.finding.address, found.listed, learn).await
}

fn position(findings: &Findings) -> Position {
    let progress = findings.progress();
    let remark = Some(progress.stage.to_string());
    Position { done: progress.finished, total: progress.total, remark }
}

fn draw(file: &Path, clients: &[Client], all: &[Found]) -> Outcome {
    let gateways: Vec<&str> = clients.iter().map(Client::name).collect();
    let modules: Vec<_> = all.iter().map(|found| (&found.finding, found.name())).collect();
    let written = std::fs::write(file, graph::dot(&gateways, &modules));
    written.map_err(|error| Failure::Device(unwritable(file, &error)))
}

fn unwritable(file: &Path, error: &io::Error) -> String {
    format!("cannot write the map to {}: {error}", file.display())
}
