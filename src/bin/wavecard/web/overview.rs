//! The first page: what needs attention, then the round, the gateways and the modules.

use axum::extract::{Query, State};
use axum::response::Html;
use jiff::SignedDuration;
use maud::{Markup, html};

use super::attention::Concern;
use super::error::HttpError;
use super::html::{link, with_commas};
use super::listing::{Filter, listing};
use super::{Shared, Site};
use crate::format::{counted, listed, rough_duration};
use crate::store::{Alarm, Db, Module};

/// How many modules are named under each heading.
const MAX_NAMED: usize = 4;
const ALARMS_SHOWN_FOR: SignedDuration = SignedDuration::from_hours(7 * 24);

pub(super) async fn page(
    State(site): Shared,
    Query(filter): Query<Filter>,
) -> Result<Html<String>, HttpError> {
    let since = site.collector.clock.now() - ALARMS_SHOWN_FOR;
    let load =
        move |db: &Db| Ok((db.listed_modules()?, db.last_alarms_since(since)?, db.backlog()?));
    let (modules, alarms, backlog) = site.store.read(load).await?;
    let is_starting = modules.iter().all(|module| module.latest.is_none());
    let content = html! {
        (attention(&site, &modules, &alarms, is_starting))
        div.cards {
            section.card { h2 { "Round" } (round(&site, &modules)) }
            section.card { h2 { "Gateways" } (links(&site, backlog)) }
        }
        (listing(&site, &modules, &alarms, &filter))
    };
    Ok(site.page(&site.name, is_starting, content))
}

fn attention(site: &Site, modules: &[Module], alarms: &[Alarm], is_starting: bool) -> Markup {
    let (status, mut faults) = (site.collector.status.borrow().clone(), site.collector.faults());
    let losses = [
        (status.frames_lost, "frame", "could not be stored"),
        (status.refused_messages, "message", "could not be published, as the broker refused"),
    ];
    faults.extend(losses.iter().filter(|(count, ..)| *count > 0).map(|(count, noun, fate)| {
        format!("{} {fate}; see the log", counted(*count as usize, noun))
    }));
    let groups = Concern::ALL.map(|concern| {
        let affected = modules.iter().filter_map(|it| Some((it, concern.detail(it)?)));
        (concern, affected.collect::<Vec<_>>())
    });
    let is_all_well =
        faults.is_empty() && alarms.is_empty() && groups.iter().all(|(_, it)| it.is_empty());
    html! {
        section #attention {
            h1 { @if !is_all_well { "Needs attention" } @else if is_starting { "No readings yet" } @else { "All is well" } }
            @for fault in &faults { p.fault { (fault) } }
            div.cards {
                @if !alarms.is_empty() {
                    (group("Alarms in the last 7 days", "alarm", alarms.iter().map(|alarm| html! {
                        (link(alarm.address, alarm.name.as_deref()))
                        span.quiet { (listed(&alarm.flags)) ", " (site.time(alarm.time)) }
                    })))
                }
                @for (concern, affected) in groups.iter().filter(|(_, it)| !it.is_empty()) {
                    (group(concern.title(), concern.key(), affected.iter().map(|(module, detail)| html! {
                        (link(module.address, module.name.as_deref())) span.quiet { (detail) }
                    })))
                }
            }
        }
    }
}

fn group(title: &str, key: &str, lines: impl ExactSizeIterator<Item = Markup>) -> Markup {
    let count = lines.len();
    html! {
        section.card.(key) {
            h2 { (title) span.count { (with_commas(count)) } }
            ul.pairs { @for line in lines.take(MAX_NAMED) { li { (line) } } }
            @if count > MAX_NAMED { a href={ "/?show=" (key) "#modules" } { "Show all " (with_commas(count)) } }
        }
    }
}

fn round(site: &Site, modules: &[Module]) -> Markup {
    let collector = &site.collector;
    let next = collector.schedule().next_after(collector.clock.now());
    // This comes from the store, so that it survives a restart.
    let began = modules.iter().filter_map(|module| module.state.asked_at).max();
    let asked =
        modules.iter().filter(|it| it.state.asked_at.is_some() && !it.state.record.is_repeater);
    let (answered, failed): (Vec<_>, Vec<_>) = asked.partition(|it| it.state.error.is_none());
    let took = collector.status.borrow().last_round.map(|(_, took)| took);
    html! {
        ul.pairs {
            @if let Some(progress) = collector.progress() {
                li { "Under way" span { (with_commas(progress.finished)) " of " (with_commas(progress.total))
                    ", about " (rough_duration(progress.remaining)) " left" } }
                li { progress max=(progress.total) value=(progress.finished) {} }
            } @else if let Some(began) = began {
                li { "Last" span { (site.time(began)) @if let Some(took) = took { ", in " (rough_duration(took)) } } }
                li { "Answered" span { (with_commas(answered.len())) " of " (with_commas(answered.len() + failed.len())) } }
            } @else {
                li { "Last" span.quiet { "none yet" } }
            }
            li { "Next" span { (site.time(next)) } }
        }
    }
}

fn links(site: &Site, backlog: i64) -> Markup {
    let broker = site.collector.status.borrow().broker.clone();
    let state =
        |is_up| html! { @if is_up { span.tag.good { "up" } } @else { span.tag.alarm { "down" } } };
    html! {
        ul.pairs {
            @for gateway in site.collector.gateways() { li { bdi { (gateway.name) } (state(gateway.link.is_ok())) } }
            @if let Some(broker) = broker {
                li { "MQTT broker" span {
                    @if backlog > 0 { span.quiet { (with_commas(backlog)) " waiting " } }
                    (state(broker.is_ok()))
                } }
            }
        }
    }
}
