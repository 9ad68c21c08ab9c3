//! The modules and their readings as JSON.

use std::ops::ControlFlow;

use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value as Json, json};
use wavecard::InvalidArgument;

use super::Shared;
use super::error::HttpError;
use crate::collector::json;
use crate::store::{Db, Module};
use crate::time;

const MAX_READINGS: usize = 10_000;

/// A JSON array that is serialised item by item, since a tree of `Value`s for all the items would
/// take ten times the memory.
#[derive(Default)]
struct Array {
    text: String,
    length: usize,
}

impl Array {
    fn push(&mut self, item: &Json) {
        self.text += if self.length == 0 { "[" } else { ",\n" };
        self.text += &item.to_string();
        self.length += 1;
    }
}

impl IntoResponse for Array {
    fn into_response(self) -> Response {
        let end = if self.length == 0 { "[]\n" } else { "]\n" };
        ([(header::CONTENT_TYPE, "application/json")], self.text + end).into_response()
    }
}

pub(super) async fn modules(State(site): Shared) -> Result<impl IntoResponse, HttpError> {
    let all = |db: &Db| {
        let mut array = Array::default();
        db.listed_modules()?.iter().for_each(|it| array.push(&module(it)));
        Ok(array)
    };
    Ok(site.store.read(all).await?)
}

fn module(module: &Module) -> Json {
    let state = &module.state;
    json!({
        "address": module.address,
        "name": module.name,
        "type": state.record.product().map(|product| product.to_string()),
        "via": state.via.to_vec(),
        "gateway": state.record.contact.gateway.as_deref(),
        "online": module.is_online(),
        "silent_rounds": state.record.contact.silent_runs,
        "error": state.error,
        "reading": module.latest.as_ref().map(json::reading),
        "health": state.health.as_ref().map(json::health),
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Selection {
    since: Option<String>,
    until: Option<String>,
    limit: Option<usize>,
}

/// Returns up to `limit` readings, oldest first. They are the first ones from `since` if that is
/// given, and otherwise the latest ones.
pub(super) async fn readings(
    State(site): Shared,
    Path(address): Path<String>,
    Query(Selection { since, until, limit }): Query<Selection>,
) -> Result<impl IntoResponse, HttpError> {
    let (address, limit) = (address.parse()?, limit.unwrap_or(MAX_READINGS));
    if !(1..=MAX_READINGS).contains(&limit) {
        return Err(InvalidArgument::new(format!("limit takes 1 to {MAX_READINGS}")).into());
    }
    let instant =
        |text: Option<String>| text.map(|it| time::instant_in(&it, || Ok(site.zone.clone())));
    let since = instant(since).transpose()?;
    let until = instant(until).transpose()?.unwrap_or(Timestamp::MAX);
    let select = move |db: &Db| {
        let Some(module) = db.module(address)? else { return Ok(None) };
        let (first, mut array) = (since.unwrap_or(Timestamp::MIN), Array::default());
        let (first, mut skipped) = match since {
            Some(_) => (first, 0),
            None => db.start_of_last(&module, until, limit)?.unwrap_or((first, 0)),
        };
        db.each_reading(&module, first..until, |reading| {
            match skipped {
                0 => array.push(&json::reading(&reading)),
                _ => skipped -= 1,
            }
            if array.length < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(Some(array))
    };
    site.store.read(select).await?.ok_or_else(|| HttpError::unknown_module(address))
}
