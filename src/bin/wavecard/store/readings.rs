//! Storing and finding readings.

use std::ops::{ControlFlow, Range};

use jiff::Timestamp;
use rusqlite::{Params, Row, params};
use wavecard::modules::{Channel, DateTime};

use super::columns::{from_json, optional, parsed, time, to_json};
use super::{Db, Module, Query, Reading, Value};

/// How many seconds apart two copies of a sample may be dated, since each was converted to UTC with
/// its own measurement of the module's clock.
const CLOCK_TOLERANCE: i64 = 600;

impl Db<'_> {
    /// Stores `reading` and sets its id.
    pub(crate) fn add_reading(&self, module: &Module, reading: &mut Reading) -> Query<()> {
        reading.id = self.next_id()?;
        let own_time = reading.module_time.map(|time| time.to_string());
        for value in &reading.values {
            let row = params![
                reading.id,
                value.channel as u8,
                module.key,
                reading.time.as_second(),
                self.label(reading, value)?,
                value.number.map(|number| number.to_string()),
                value.pulses,
                own_time,
            ];
            self.execute("INSERT INTO value VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)?;
        }
        Ok(())
    }

    fn label(&self, reading: &Reading, value: &Value) -> Query<i64> {
        let words = [
            &reading.kind,
            reading.source.name(),
            reading.gateway.as_deref().unwrap_or(""),
            &to_json(&reading.flags)?,
            &value.unit,
            value.condition.as_deref().unwrap_or(""),
        ];
        let columns = "(type, source, gateway, flags, unit, condition)";
        self.execute(
            &format!("INSERT OR IGNORE INTO label {columns} VALUES (?, ?, ?, ?, ?, ?)"),
            words,
        )?;
        self.number(&format!("SELECT id FROM label WHERE {columns} = (?, ?, ?, ?, ?, ?)"), words)
    }

    /// Whether the store has a sample with the module time `own_time` and a UTC time near `time`.
    pub(crate) fn has_sample(
        &self,
        module: &Module,
        time: Timestamp,
        own_time: DateTime,
        channel: Channel,
    ) -> Query<bool> {
        let count = "SELECT count(*) FROM value \
                     WHERE module = ?1 AND time BETWEEN ?2 - ?3 AND ?2 + ?3 \
                     AND module_time = ?4 AND channel = ?5";
        let (time, own_time) = (time.as_second(), own_time.to_string());
        Ok(self
            .number(count, params![module.key, time, CLOCK_TOLERANCE, own_time, channel as u8])?
            > 0)
    }

    pub(super) fn reading(&self, id: i64) -> Query<Option<Reading>> {
        Ok(self.readings_with_ids(id..id + 1)?.pop())
    }

    pub(super) fn readings_with_ids(&self, ids: Range<i64>) -> Query<Vec<Reading>> {
        let mut readings = Vec::new();
        let filter = "value.id >= ? AND value.id < ? ORDER BY value.id, channel";
        self.scan(filter, [ids.start, ids.end], |reading| {
            readings.push(reading);
            ControlFlow::Continue(())
        })?;
        Ok(readings)
    }

    /// Calls `each` with a module's readings in `span`, oldest first, until it returns `Break`.
    pub(crate) fn each_reading(
        &self,
        module: &Module,
        span: Range<Timestamp>,
        each: impl FnMut(Reading) -> ControlFlow<()>,
    ) -> Query<()> {
        let filter = "value.module = ? AND time >= ? AND time < ? ORDER BY time, value.id, channel";
        self.scan(filter, [module.key, span.start.as_second(), span.end.as_second()], each)
    }

    pub(crate) fn newest_reading(
        &self,
        module: &Module,
        span: Range<Timestamp>,
    ) -> Query<Option<Reading>> {
        let newest = "SELECT id FROM value WHERE module = ? AND time >= ? AND time < ? \
                      ORDER BY time DESC, id DESC LIMIT 1";
        let bounds = [module.key, span.start.as_second(), span.end.as_second()];
        let id = self.rows(newest, bounds, |row| row.get(0))?.pop();
        Ok(id.map(|id| self.reading(id)).transpose()?.flatten())
    }

    /// Finds the first of the last `count` readings before `until`. Returns its time and the number
    /// of earlier readings in the same second, or `None` if there are fewer than `count`.
    pub(crate) fn start_of_last(
        &self,
        module: &Module,
        until: Timestamp,
        count: usize,
    ) -> Query<Option<(Timestamp, i64)>> {
        let first = "SELECT DISTINCT time, id FROM value WHERE module = ? AND time < ? \
                     ORDER BY time DESC, id DESC LIMIT 1 OFFSET ? - 1";
        let bounds = [module.key, until.as_second(), count as i64];
        let found = self.rows(first, bounds, |row| Ok((time(row, 0)?, row.get(1)?)))?.pop();
        let earlier =
            "SELECT count(DISTINCT id) FROM value WHERE module = ? AND time = ? AND +id < ?";
        let with_earlier = |(time, id): (Timestamp, i64)| {
            Ok((time, self.number(earlier, [module.key, time.as_second(), id])?))
        };
        found.map(with_earlier).transpose()
    }

    fn scan(
        &self,
        filter: &str,
        parameters: impl Params,
        mut each: impl FnMut(Reading) -> ControlFlow<()>,
    ) -> Query<()> {
        let mut statement = self.0.prepare_cached(&format!(
            "SELECT value.id, address, name, type, time, module_time, source, gateway, flags, \
             channel, number, unit, condition, pulses FROM value \
             JOIN module ON module.id = value.module JOIN label ON label.id = value.label \
             WHERE {filter}"
        ))?;
        let (mut rows, mut current) = (statement.query(parameters)?, None::<Reading>);
        while let Some(row) = rows.next()? {
            let id: i64 = row.get(0)?;
            if current.take_if(|it| it.id != id).is_some_and(|done| each(done).is_break()) {
                return Ok(());
            }
            let reading = match &mut current {
                Some(reading) => reading,
                None => current.insert(without_values(row)?),
            };
            reading.values.push(value(row)?);
        }
        let _ = current.map(each);
        Ok(())
    }
}

fn without_values(row: &Row) -> Query<Reading> {
    Ok(Reading {
        id: row.get(0)?,
        address: parsed(row, 1)?,
        name: row.get(2)?,
        kind: row.get(3)?,
        time: time(row, 4)?,
        module_time: optional(row, 5)?,
        source: parsed(row, 6)?,
        gateway: optional(row, 7)?,
        flags: from_json(row, 8)?,
        values: Vec::with_capacity(1),
    })
}

fn value(row: &Row) -> Query<Value> {
    let number: u8 = row.get(9)?;
    let unknown = rusqlite::Error::IntegralValueOutOfRange(9, number.into());
    Ok(Value {
        channel: *Channel::ALL.get(usize::from(number)).ok_or(unknown)?,
        number: optional(row, 10)?,
        unit: row.get(11)?,
        condition: optional(row, 12)?,
        pulses: row.get(13)?,
    })
}
