//! Conversions between Rust types and SQLite columns, and helpers for running queries.

use std::error::Error;
use std::str::FromStr;

use jiff::Timestamp;
use rusqlite::types::Type;
use rusqlite::{Params, Row};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Db, Query};

fn unreadable(column: usize, cause: impl Into<Box<dyn Error + Send + Sync>>) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, Type::Text, cause.into())
}

pub(super) fn time(row: &Row, column: usize) -> Query<Timestamp> {
    Timestamp::from_second(row.get(column)?).map_err(|cause| unreadable(column, cause))
}

/// Parses a text column. NULL and the empty string give `None`.
pub(super) fn optional<T>(row: &Row, column: usize) -> Query<Option<T>>
where
    T: FromStr<Err: Into<Box<dyn Error + Send + Sync>>>,
{
    let text = row.get_ref(column)?.as_str_or_null()?.filter(|text| !text.is_empty());
    text.map(str::parse).transpose().map_err(|cause| unreadable(column, cause))
}

pub(super) fn parsed<T>(row: &Row, column: usize) -> Query<T>
where
    T: FromStr<Err: Into<Box<dyn Error + Send + Sync>>>,
{
    optional(row, column)?.ok_or_else(|| unreadable(column, "it is empty"))
}

pub(super) fn from_json<T: DeserializeOwned>(row: &Row, column: usize) -> Query<T> {
    serde_json::from_str(row.get_ref(column)?.as_str()?).map_err(|cause| unreadable(column, cause))
}

pub(super) fn to_json(value: &impl Serialize) -> Query<String> {
    serde_json::to_string(value).map_err(|it| rusqlite::Error::ToSqlConversionFailure(it.into()))
}

impl Db<'_> {
    /// Returns how many rows it has changed.
    pub(super) fn execute(&self, sql: &str, parameters: impl Params) -> Query<usize> {
        self.0.prepare_cached(sql)?.execute(parameters)
    }

    pub(super) fn rows<T>(
        &self,
        sql: &str,
        parameters: impl Params,
        read: impl FnMut(&Row) -> Query<T>,
    ) -> Query<Vec<T>> {
        self.0.prepare_cached(sql)?.query_map(parameters, read)?.collect()
    }

    /// The first column of the only row.
    pub(super) fn number(&self, sql: &str, parameters: impl Params) -> Query<i64> {
        self.0.prepare_cached(sql)?.query_row(parameters, |row| row.get(0))
    }
}
