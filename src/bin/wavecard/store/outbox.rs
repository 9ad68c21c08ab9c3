//! The store as an outbox: readings and alarms in id order, and a cursor that marks the last one
//! delivered.

use jiff::Timestamp;
use rusqlite::params;

use super::{Alarm, Db, Module, Query, Reading};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Entry {
    Reading(Reading),
    Alarm(Alarm),
}

impl Db<'_> {
    pub(super) fn next_id(&self) -> Query<i64> {
        self.number("UPDATE counter SET last_id = last_id + 1 RETURNING last_id", [])
    }

    /// Returns the next entries to deliver and the id to [confirm](Self::confirm_delivery)
    /// afterwards, or `None` if all are delivered. Entries up to the id `known` count as delivered
    /// even if the stored cursor is behind it.
    pub(crate) fn undelivered(&self, known: i64, limit: u32) -> Query<Option<(Vec<Entry>, i64)>> {
        let first = self.number("SELECT max(delivered_id, ?) + 1 FROM counter", [known])?;
        let count = self.number("SELECT last_id + 1 - ? FROM counter", [first])?.min(limit.into());
        let ids = first..first + count;
        let readings = self.readings_with_ids(ids.clone())?.into_iter().map(Entry::Reading);
        let alarms = self.alarms_with_ids(ids.clone())?.into_iter().map(Entry::Alarm);
        let mut entries: Vec<Entry> = readings.chain(alarms).collect();
        entries.sort_by_key(
            |(Entry::Reading(Reading { id, .. }) | Entry::Alarm(Alarm { id, .. }))| *id,
        );
        Ok((count > 0).then_some((entries, ids.end - 1)))
    }

    pub(crate) fn confirm_delivery(&self, id: i64) -> Query<()> {
        self.execute("UPDATE counter SET delivered_id = ?", [id]).map(drop)
    }

    pub(crate) fn backlog(&self) -> Query<i64> {
        self.number("SELECT last_id - delivered_id FROM counter", [])
    }

    /// Deletes a module's readings and alarms from before `cutoff`, but not its current values.
    pub(crate) fn prune(
        &self,
        module: &Module,
        cutoff: Timestamp,
        keeps_undelivered: bool,
    ) -> Query<()> {
        let limit = if keeps_undelivered { "delivered_id" } else { "last_id" };
        let latest = module.latest.as_ref().map(|reading| reading.id);
        for table in ["value", "alarm"] {
            let delete = format!(
                "DELETE FROM {table} WHERE module = ? AND time < ? AND id IS NOT ? \
                 AND +id <= (SELECT {limit} FROM counter)"
            );
            self.execute(&delete, params![module.key, cutoff.as_second(), latest])?;
        }
        Ok(())
    }
}
