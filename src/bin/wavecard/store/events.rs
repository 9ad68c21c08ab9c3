//! Leaks and backflow. A meter keeps only its last few, and the store keeps them all.

use rusqlite::params;
use wavecard::modules::{self, DateTime};

use super::columns::{optional, parsed};
use super::{Db, Module, Query};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Event {
    pub(crate) module_time: DateTime,
    pub(crate) kind: String,
    pub(crate) channel: Option<String>,
    /// The amount followed by its unit.
    pub(crate) amount: Option<String>,
}

impl Db<'_> {
    /// Stores an event, or updates its end time if it is already stored.
    pub(crate) fn add_event(&self, module: &Module, event: &modules::Event) -> Query<()> {
        let row = params![
            module.key,
            event.time.to_string(),
            event.kind.to_string(),
            event.channel.map(|channel| channel.to_string()).unwrap_or_default(),
            event.amount.map_or(-1, |amount| i32::from(amount.pulses)),
            event.amount.map(|amount| amount.value.to_string()),
            event.amount.map(|amount| amount.unit.to_string()),
            event.end.map(|end| end.to_string()),
        ];
        // The amount is not updated, so it keeps the pulse weight and the measurement step that
        // applied when the event was first read.
        let insert = "INSERT INTO event VALUES (?, ?, ?, ?, ?, ?, ?, ?) \
                      ON CONFLICT DO UPDATE SET end_time = excluded.end_time";
        self.execute(insert, row).map(drop)
    }

    /// Newest first.
    pub(crate) fn newest_events(&self, module: &Module, limit: u32) -> Query<Vec<Event>> {
        let query = "SELECT module_time, kind, channel, amount || ' ' || unit FROM event \
                     WHERE module = ? ORDER BY module_time DESC LIMIT ?";
        self.rows(query, params![module.key, limit], |row| {
            let (module_time, channel) = (parsed(row, 0)?, optional(row, 2)?);
            Ok(Event { module_time, kind: row.get(1)?, channel, amount: row.get(3)? })
        })
    }
}
