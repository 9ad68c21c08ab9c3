//! One module's page: its values, their history, its route and its events.

use std::ops::ControlFlow;

use axum::extract::{Path, Query, State};
use axum::response::Html;
use jiff::SignedDuration;
use maud::{Markup, html};
use serde::Deserialize;

use super::chart::chart;
use super::error::HttpError;
use super::html::{concerns, value};
use super::series::{History, Span};
use super::{Shared, Site};
use crate::format::{clock_offset, listed};
use crate::store::{Alarm, Db, Event, Module};

const MAX_INCIDENTS: u32 = 20;

#[derive(Deserialize)]
pub(super) struct Choice {
    #[serde(default)]
    span: Span,
}

pub(super) async fn page(
    State(site): Shared,
    Path(address): Path<String>,
    Query(Choice { span }): Query<Choice>,
) -> Result<Html<String>, HttpError> {
    let (address, collector) = (address.parse()?, &site.collector);
    let period = collector.schedule().longest_period();
    let mut history = History::new(span, collector.clock.now(), period, &site.zone);
    let load = move |db: &Db| {
        let Some(module) = db.module(address)? else { return Ok(None) };
        db.each_reading(&module, history.time_range(), |reading| {
            history.add(&reading);
            ControlFlow::Continue(())
        })?;
        let (alarms, events) =
            (db.newest_alarms(&module, MAX_INCIDENTS)?, db.newest_events(&module, MAX_INCIDENTS)?);
        Ok(Some((module, history, alarms, events)))
    };
    let loaded = site.store.read(load).await?;
    let (module, history, alarms, events) =
        loaded.ok_or_else(|| HttpError::unknown_module(address))?;
    let title = module.name.clone().unwrap_or_else(|| address.to_string());
    let content = html! {
        h1 { bdi { (title) } }
        p { (concerns(&module)) @if module.place.is_none() { span.tag { "not in the list" } } }
        div.cards {
            @if let Some(reading) = &module.latest { @for each in &reading.values {
                section.card {
                    div.large { (value(each)) }
                    span.quiet { "Channel " (each.channel) ", read " (site.time(reading.time)) }
                }
            } }
        }
        nav.bar {
            h2 { "History" }
            @for choice in Span::ALL {
                a.choice href={ "?span=" (choice.name().to_lowercase()) }
                    aria-current=[(choice == span).then_some("page")] { (choice.name()) }
            }
        }
        @for series in &history.series { (chart(&history, series, &site.zone)) }
        @if history.series.is_empty() { p.card.quiet { "There are no values from this time." } }
        div.cards {
            section.card { h2 { "Module" } (details(&site, &module)) }
            section.card { h2 { "Alarms and events" } (incidents(&site, &alarms, &events)) }
        }
    };
    Ok(site.page(&title, false, content))
}

fn details(site: &Site, module: &Module) -> Markup {
    let (state, health) = (&module.state, module.state.health.as_ref());
    let clock = health.and_then(|health| {
        let zone_offset = i64::from(site.zone.to_offset(health.time).seconds());
        Some(SignedDuration::from_secs(health.clock_offset? - zone_offset))
    });
    let route = if state.via.is_empty() {
        "direct".into()
    } else {
        format!("via {}", listed(state.via.iter()))
    };
    let lines = [
        ("Address", Some(module.address.to_string())),
        ("Type", state.record.product().map(|product| product.to_string())),
        ("Gateway", state.record.contact.gateway.as_deref().map(str::to_owned)),
        ("Route", Some(route)),
        ("Battery", health.and_then(|it| it.battery_percent).map(|it| format!("{it} %"))),
        ("Clock", clock.map(clock_offset)),
        ("Log", health.and_then(|health| health.log_schedule.clone())),
        ("Last error", state.error.clone()),
    ];
    html! {
        ul.pairs {
            @for (label, text) in lines { @if let Some(text) = text { li { (label) bdi { (text) } } } }
            @if let Some(health) = health { li { "Last status" (site.time(health.time)) } }
        }
        a href={ "/api/modules/" (module.address) "/readings" } { "Readings as JSON" }
    }
}

fn incidents(site: &Site, alarms: &[Alarm], events: &[Event]) -> Markup {
    html! {
        ul.pairs {
            @for alarm in alarms { li { span { "Alarm: " (listed(&alarm.flags)) } span.quiet { (site.time(alarm.time)) } } }
            @for event in events {
                li {
                    span.sentence { (event.kind) @if let Some(channel) = &event.channel { " on " (channel) }
                        @if let Some(amount) = &event.amount { ", " (amount) } }
                    span.quiet { (event.module_time.strftime("%-d %b %Y, %H:%M")) }
                }
            }
        }
        @if !events.is_empty() { p.quiet { "Events are dated by the module's own clock." } }
        @if alarms.is_empty() && events.is_empty() { p.quiet { "None." } }
    }
}
