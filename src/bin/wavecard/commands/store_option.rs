//! The `--store` option, which lets a single run use the collector's memory and add to its store.

use std::path::PathBuf;

use clap::Args;
use wavecard::Address;
use wavecard::modules::{Memory, ReadOutcome};

use crate::failure::Outcome;
use crate::input::Listed;
use crate::store::{Db, Module, Query, Store};

#[derive(Debug, Args)]
pub(super) struct StoreOption {
    /// Use what this store knows about the modules, and save the results in it. The file is created
    /// if it does not exist
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,
}

impl StoreOption {
    pub(super) fn open(&self) -> Outcome<OptionalStore> {
        Ok(OptionalStore(self.store.as_deref().map(Store::open).transpose()?))
    }
}

/// The store from `--store`. Without one, the memory is empty and writes do nothing.
pub(super) struct OptionalStore(pub(super) Option<Store>);

impl OptionalStore {
    pub(super) async fn memory(&self) -> Outcome<Memory> {
        match &self.0 {
            Some(store) => Ok(store.read(|db| db.memory()).await?),
            None => Ok(Memory::new()),
        }
    }

    /// Changes one module, and gives it the name that the list has for it.
    pub(super) async fn update(
        &self,
        address: Address,
        listed: Option<&Listed>,
        change: impl FnOnce(&Db, &mut Module) -> Query<()> + Send + 'static,
    ) -> Outcome {
        let Some(store) = &self.0 else { return Ok(()) };
        let name = listed.and_then(|listed| listed.name.as_deref()).map(str::to_owned);
        let named = move |db: &Db| {
            db.update(address, |module| {
                module.name = name.or(module.name.take());
                change(db, module)
            })
        };
        Ok(store.write(named).await?)
    }

    /// Saves what a campaign has learnt about a module, and calls `add` to store its result.
    pub(super) async fn save_outcome<T: Clone + Send + 'static>(
        &self,
        listed: &Listed,
        outcome: &ReadOutcome<T>,
        add: fn(&Db, &mut Module, &ReadOutcome<T>) -> Query<()>,
    ) -> Outcome {
        let outcome = outcome.clone();
        self.update(outcome.target.address(), Some(listed), move |db, module| {
            (module.state.record, module.state.via) =
                (outcome.record.clone(), outcome.target.route());
            add(db, module, &outcome)
        })
        .await
    }
}
