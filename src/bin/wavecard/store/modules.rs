//! What is known of each module, and what is due for it.

use jiff::Timestamp;
use rusqlite::{Params, Row, params};
use serde::{Deserialize, Serialize};
use wavecard::modules::{Memory, Record};
use wavecard::{Address, Route};

use super::columns::{from_json, parsed, to_json};
use super::{Db, Query, Reading};

/// A module counts as offline after this many silent rounds in a row.
const OFFLINE_AFTER: u32 = 3;

#[derive(Debug, Clone)]
pub(crate) struct Module {
    pub(super) key: i64,
    pub(crate) address: Address,
    pub(crate) name: Option<String>,
    /// Its index in the collector's list, or `None` if it is not listed.
    pub(crate) place: Option<u32>,
    pub(crate) revision: i64,
    /// The latest polled or pushed reading. It is never a sample from the log.
    pub(crate) latest: Option<Reading>,
    pub(crate) state: State,
}

/// This is stored as JSON, so each field that is added needs a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct State {
    pub(crate) record: Record,
    pub(crate) via: Route,
    /// The start time of the last round that asked the module.
    pub(crate) asked_at: Option<Timestamp>,
    /// Whether that round missed the module because a gateway was down. If so, the module is due
    /// again as soon as the gateway is back.
    pub(crate) is_owed: bool,
    /// Why its last read failed.
    pub(crate) error: Option<String>,
    /// When its profile was last read.
    pub(crate) checked_at: Option<Timestamp>,
    pub(crate) health: Option<Health>,
    /// The time of the last reading that was checked for a gap before it. That may be older than
    /// the latest reading, since `read --store` knows no schedule and so notes no gaps.
    pub(crate) gaps_noted_until: Option<Timestamp>,
    pub(crate) gap: Option<Gap>,
    /// How many times the request for its long log has gone unanswered while filling that gap.
    pub(crate) long_log_misses: u32,
    pub(crate) has_new_events: bool,
    /// How many times in a row its chores have failed.
    pub(crate) chore_failures: u32,
    /// When its chores may be tried again after a failure.
    pub(crate) chores_resume_at: Option<Timestamp>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Health {
    pub(crate) time: Timestamp,
    pub(crate) battery_percent: Option<u8>,
    /// How many seconds its clock is ahead of UTC.
    pub(crate) clock_offset: Option<i64>,
    pub(crate) log_schedule: Option<String>,
}

/// A time span without readings, for which the module's log may still have samples. Both ends are
/// exclusive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Gap {
    pub(crate) from: Timestamp,
    pub(crate) to: Timestamp,
}

impl Module {
    /// `None` until it has either answered or been silent for long enough.
    pub(crate) fn is_online(&self) -> Option<bool> {
        let has_answered = self.latest.is_some() || self.state.health.is_some();
        match self.state.record.contact.silent_runs {
            OFFLINE_AFTER.. => Some(false),
            _ => has_answered.then_some(true),
        }
    }
}

impl Db<'_> {
    pub(crate) fn module(&self, address: Address) -> Query<Option<Module>> {
        Ok(self.modules("WHERE address = ?", [address.to_string()])?.pop())
    }

    pub(crate) fn module_or_new(&self, address: Address) -> Query<Module> {
        if let Some(module) = self.module(address)? {
            return Ok(module);
        }
        let insert = "INSERT INTO module (address, revision, state) \
                      SELECT ?, coalesce(max(revision), 0) + 1, '{}' FROM module";
        self.execute(insert, [address.to_string()])?;
        self.module(address)?.ok_or(rusqlite::Error::QueryReturnedNoRows)
    }

    /// In the order of the list.
    pub(crate) fn listed_modules(&self) -> Query<Vec<Module>> {
        self.modules("WHERE place NOT NULL ORDER BY place", [])
    }

    /// The addresses of all modules, including those that have left the list.
    pub(crate) fn addresses(&self) -> Query<Vec<Address>> {
        self.rows("SELECT address FROM module ORDER BY address", [], |row| parsed(row, 0))
    }

    pub(crate) fn modules_changed_since(&self, revision: i64, limit: u32) -> Query<Vec<Module>> {
        self.modules("WHERE revision > ? ORDER BY revision LIMIT ?", params![revision, limit])
    }

    /// What campaigns have learnt of every module.
    pub(crate) fn memory(&self) -> Query<Memory> {
        let record = |row: &Row| Ok((parsed(row, 0)?, from_json::<State>(row, 1)?.record));
        Ok(self.rows("SELECT address, state FROM module", [], record)?.into_iter().collect())
    }

    pub(crate) fn memory_of(&self, modules: &[Address]) -> Query<Memory> {
        let known = modules.iter().flat_map(|&address| self.module(address).transpose());
        known.map(|module| module.map(|it| (it.address, it.state.record))).collect()
    }

    pub(crate) fn save(&self, module: &Module) -> Query<()> {
        let Module { key, name, place, latest, state, .. } = module;
        let update = "UPDATE module SET name = ?, place = ?, latest_id = ?, state = ?, \
                      revision = (SELECT max(revision) + 1 FROM module) WHERE id = ?";
        let latest_id = latest.as_ref().map(|reading| reading.id);
        self.execute(update, params![name, place, latest_id, to_json(state)?, key]).map(drop)
    }

    /// Changes a module, which is added if it is new.
    pub(crate) fn update<T>(
        &self,
        address: Address,
        change: impl FnOnce(&mut Module) -> Query<T>,
    ) -> Query<T> {
        let mut module = self.module_or_new(address)?;
        let output = change(&mut module)?;
        self.save(&module).map(|()| output)
    }

    pub(crate) fn add_battery(
        &self,
        module: &Module,
        time: Timestamp,
        battery: wavecard::modules::Battery,
    ) -> Query<()> {
        let row = params![module.key, time.as_second(), battery.percent(), battery.counter];
        self.execute("INSERT OR REPLACE INTO battery VALUES (?, ?, ?, ?)", row).map(drop)
    }

    fn modules(&self, filter: &str, parameters: impl Params) -> Query<Vec<Module>> {
        let columns = "id, address, name, place, revision, latest_id, state";
        self.rows(&format!("SELECT {columns} FROM module {filter}"), parameters, |row| {
            let latest_id: Option<i64> = row.get(5)?;
            Ok(Module {
                key: row.get(0)?,
                address: parsed(row, 1)?,
                name: row.get(2)?,
                place: row.get(3)?,
                revision: row.get(4)?,
                latest: latest_id.map(|id| self.reading(id)).transpose()?.flatten(),
                state: from_json(row, 6)?,
            })
        })
    }
}
