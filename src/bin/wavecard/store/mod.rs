//! The store: one SQLite file with the readings, the alarms, and what is known of each module.
//!
//! Users keep these files, so every version must open in every later release.

mod alarms;
mod columns;
mod error;
mod events;
mod modules;
mod open;
mod outbox;
mod reading;
mod readings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::{Connection, TransactionBehavior};
use tokio::sync::{Mutex, watch};

pub(crate) use alarms::Alarm;
pub(crate) use error::StoreError;
pub(crate) use events::Event;
pub(crate) use modules::{Gap, Health, Module};
pub(crate) use outbox::Entry;
pub(crate) use reading::{Reading, Source, Value};

pub(crate) type Query<T> = rusqlite::Result<T>;

/// One transaction. Each file of this folder adds the queries of its own table.
pub(crate) struct Db<'a>(&'a Connection);

/// A connection and, if it is writable, the lock that makes it the only writer.
struct Open {
    connection: Connection,
    _lock: Option<Connection>,
}

/// A handle to one connection. Its work runs on a blocking thread, one call at a time and in order.
#[derive(Clone)]
pub(crate) struct Store {
    path: Arc<PathBuf>,
    open: Arc<Mutex<Open>>,
    /// Updated after each write, with the error if the write failed.
    writes: watch::Sender<Option<StoreError>>,
}

impl Store {
    /// Opens the store as its only writer, and makes it if there is none. This blocks.
    pub(crate) fn open(path: &Path) -> Result<Self, StoreError> {
        let (connection, lock) = open::for_writing(path)?;
        Ok(Self::of(path, Open { connection, _lock: Some(lock) }))
    }

    /// Opens a store read-only, which is allowed while another process writes to it. Within one
    /// process, use [`reader`](Self::reader). This blocks.
    pub(crate) fn open_to_read(path: &Path) -> Result<Self, StoreError> {
        Ok(Self::of(path, Open { connection: open::for_reading(path)?, _lock: None }))
    }

    /// A read-only handle with a connection of its own, which does not wait for this one's work.
    /// This blocks.
    pub(crate) fn reader(&self) -> Result<Self, StoreError> {
        let connection = open::again_for_reading(&self.path)?;
        Ok(Self::of(&self.path, Open { connection, _lock: None }))
    }

    /// Checks the whole file or, if there is none, that one can be made. This changes nothing,
    /// and blocks.
    pub(crate) fn check(path: &Path) -> Result<(), StoreError> {
        open::check(path)
    }

    fn of(path: &Path, open: Open) -> Self {
        let (path, open) = (Arc::new(path.to_owned()), Arc::new(Mutex::new(open)));
        Self { path, open, writes: watch::Sender::default() }
    }

    /// Subscribes to the writes through this handle or its clones. The value is the last write's
    /// error, if it failed.
    pub(crate) fn writes(&self) -> watch::Receiver<Option<StoreError>> {
        self.writes.subscribe()
    }

    /// Runs `query` on a consistent snapshot of the store.
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Db) -> Query<T> + Send + 'static,
    ) -> Result<T, StoreError> {
        self.in_background(move |store, open| store.read_on(open, query)).await
    }

    /// Commits all of `change` to the disk, or none of it. Once begun, it is not cancelled.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Db) -> Query<T> + Send + 'static,
    ) -> Result<T, StoreError> {
        self.in_background(move |store, open| store.write_on(open, change)).await
    }

    async fn in_background<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &mut Connection) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, StoreError> {
        let (store, mut open) = (self.clone(), Arc::clone(&self.open).lock_owned().await);
        let done = tokio::task::spawn_blocking(move || work(&store, &mut open.connection)).await;
        done.unwrap_or_else(|cause| Err(StoreError::failed(&self.path, cause)))
    }

    fn read_on<T>(
        &self,
        connection: &mut Connection,
        query: impl FnOnce(&Db) -> Query<T>,
    ) -> Result<T, StoreError> {
        let result = connection.transaction().and_then(|snapshot| query(&Db(&snapshot)));
        result.map_err(|cause| StoreError::of(&self.path, &cause))
    }

    fn write_on<T>(
        &self,
        connection: &mut Connection,
        change: impl FnOnce(&Db) -> Query<T>,
    ) -> Result<T, StoreError> {
        let changes_before = connection.total_changes();
        let begun = connection.transaction_with_behavior(TransactionBehavior::Immediate);
        let result = begun.and_then(|transaction| {
            let output = change(&Db(&transaction))?;
            transaction.commit().map(|()| output)
        });
        let result = result.map_err(|cause| StoreError::of(&self.path, &cause));
        // A transaction that changes nothing succeeds even on a full disk, so it must not clear the
        // last error.
        if result.is_err() || connection.total_changes() != changes_before {
            self.writes.send_replace(result.as_ref().err().cloned());
        }
        result
    }
}
