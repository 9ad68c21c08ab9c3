//! Alarms, and raw frames that are neither alarms nor readings.

use std::ops::Range;

use jiff::Timestamp;
use rusqlite::{Params, params};
use wavecard::modules::DateTime;
use wavecard::{Address, ReceivedFrame};

use super::columns::{from_json, parsed, time, to_json};
use super::{Db, Module, Query};

/// Anyone in radio range can send frames, so only the newest are kept.
const KEPT_FRAMES: i64 = 10_000;
/// An alarm with the same payload within this many seconds is a repeat. An RTM, a related product,
/// repeats an alarm for a day.
const REPEATS_WITHIN: i64 = 2 * 24 * 3600;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Alarm {
    pub(crate) id: i64,
    pub(crate) address: Address,
    pub(crate) name: Option<String>,
    /// When it first arrived.
    pub(crate) time: Timestamp,
    pub(crate) module_time: DateTime,
    pub(crate) flags: Vec<String>,
    pub(crate) gateway: String,
}

impl Db<'_> {
    /// Stores `alarm` and sets its id, unless `payload` shows that it is a repeat. Returns whether
    /// it is new.
    pub(crate) fn add_alarm(
        &self,
        module: &Module,
        alarm: &mut Alarm,
        payload: &[u8],
    ) -> Query<bool> {
        let (key, time) = (module.key, alarm.time.as_second());
        let earlier = "SELECT count(*) FROM alarm \
                       WHERE module = ?1 AND time BETWEEN ?2 - ?3 AND ?2 + ?3 AND payload = ?4";
        if self.number(earlier, params![key, time, REPEATS_WITHIN, payload])? > 0 {
            return Ok(false);
        }
        alarm.id = self.next_id()?;
        let (own_time, flags) = (alarm.module_time.to_string(), to_json(&alarm.flags)?);
        let row = params![alarm.id, key, time, own_time, flags, alarm.gateway, payload];
        self.execute("INSERT INTO alarm VALUES (?, ?, ?, ?, ?, ?, ?)", row).map(|_| true)
    }

    /// Oldest first.
    pub(crate) fn alarms_of(&self, module: &Module, span: Range<Timestamp>) -> Query<Vec<Alarm>> {
        let filter = "alarm.module = ? AND time >= ? AND time < ? ORDER BY time, alarm.id";
        self.alarms(filter, [module.key, span.start.as_second(), span.end.as_second()])
    }

    /// Newest first.
    pub(crate) fn newest_alarms(&self, module: &Module, limit: u32) -> Query<Vec<Alarm>> {
        self.alarms("alarm.module = ? ORDER BY time DESC LIMIT ?", params![module.key, limit])
    }

    /// The last alarm of each listed module that has had one, newest first.
    pub(crate) fn last_alarms_since(&self, since: Timestamp) -> Query<Vec<Alarm>> {
        let filter = "alarm.id IN (SELECT (SELECT id FROM alarm WHERE module = listed.id AND time >= ? \
                      ORDER BY time DESC, id DESC LIMIT 1) FROM module AS listed WHERE place NOT NULL) \
                      ORDER BY time DESC";
        self.alarms(filter, [since.as_second()])
    }

    pub(super) fn alarms_with_ids(&self, ids: Range<i64>) -> Query<Vec<Alarm>> {
        self.alarms("alarm.id >= ? AND alarm.id < ?", [ids.start, ids.end])
    }

    fn alarms(&self, filter: &str, parameters: impl Params) -> Query<Vec<Alarm>> {
        let query = format!(
            "SELECT alarm.id, address, name, time, module_time, flags, gateway \
             FROM alarm JOIN module ON module.id = alarm.module WHERE {filter}"
        );
        self.rows(&query, parameters, |row| {
            Ok(Alarm {
                id: row.get(0)?,
                address: parsed(row, 1)?,
                name: row.get(2)?,
                time: time(row, 3)?,
                module_time: parsed(row, 4)?,
                flags: from_json(row, 5)?,
                gateway: row.get(6)?,
            })
        })
    }

    pub(crate) fn add_frame(
        &self,
        frame: &ReceivedFrame,
        time: Timestamp,
        gateway: &str,
    ) -> Query<()> {
        let (sender, via) = (frame.from.to_string(), to_json(&frame.via)?);
        let row = params![time.as_second(), sender, via, gateway, &frame.payload[..]];
        self.execute("INSERT INTO frame VALUES (NULL, ?, ?, ?, ?, ?)", row)?;
        let oldest_kept = self.0.last_insert_rowid() - KEPT_FRAMES + 1;
        self.execute("DELETE FROM frame WHERE id < ?", [oldest_kept]).map(drop)
    }
}
