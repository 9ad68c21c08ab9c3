//! The table of modules, with search and pagination.

use std::collections::HashSet;

use maud::{Markup, html};
use serde::Deserialize;

use super::Site;
use super::attention::{Concern, values_in_use};
use super::html::{concerns, link, value, with_commas};
use crate::store::{Alarm, Module};

const ROWS_PER_PAGE: usize = 50;

#[derive(Deserialize)]
pub(super) struct Filter {
    /// Words, each of which must be in the name, the address or the type.
    #[serde(default)]
    q: String,
    /// `alarm`, or a concern's key.
    show: Option<String>,
    page: Option<usize>,
}

impl Filter {
    fn select<'a>(&self, modules: &'a [Module], alarms: &[Alarm]) -> Vec<&'a Module> {
        let (words, show) = (self.q.to_lowercase(), self.show.as_deref());
        let alarmed: HashSet<_> = alarms.iter().map(|alarm| alarm.address).collect();
        let concern = Concern::ALL.into_iter().find(|concern| Some(concern.key()) == show);
        let is_wanted = |module: &&Module| {
            let (address, name) = (module.address, module.name.as_deref().unwrap_or(""));
            let text = format!("{address} {name} {}", product(module)).to_lowercase();
            words.split_whitespace().all(|word| text.contains(word) || word.parse() == Ok(address))
                && concern.is_none_or(|concern| concern.detail(module).is_some())
                && (show != Some("alarm") || alarmed.contains(&address))
        };
        modules.iter().filter(is_wanted).collect()
    }
}

fn product(module: &Module) -> String {
    module.state.record.product().map(|product| product.to_string()).unwrap_or_default()
}

pub(super) fn listing(
    site: &Site,
    modules: &[Module],
    alarms: &[Alarm],
    filter: &Filter,
) -> Markup {
    let found = filter.select(modules, alarms);
    let pages = found.len().div_ceil(ROWS_PER_PAGE).max(1);
    let page = filter.page.unwrap_or(1).clamp(1, pages);
    html! {
        section #modules {
            form.bar action="/#modules" {
                h2 { "Modules" span.count {
                    @if found.len() < modules.len() { (with_commas(found.len())) " of " } (with_commas(modules.len()))
                } }
                @if found.len() < modules.len() { a href="/#modules" { "Show all" } }
                input type="search" name="q" value=(filter.q) maxlength="100" aria-label="Search"
                    placeholder="Name, address or type";
                button { "Search" }
            }
            @if found.is_empty() { p.card.quiet { "No module matches." } } @else {
                table.card.modules {
                    thead { tr { th { "Module" } th.wide { "Type" } th.number { "Value" } th.number.wide { "Read" } } }
                    tbody { @for module in found.iter().skip((page - 1) * ROWS_PER_PAGE).take(ROWS_PER_PAGE) { (row(site, module)) } }
                }
            }
            // With a form the browser URL-encodes the search terms, so this code need not.
            @if pages > 1 {
                form.bar.pages action="/#modules" {
                    input type="hidden" name="q" value=(filter.q);
                    @if let Some(show) = &filter.show { input type="hidden" name="show" value=(show); }
                    button name="page" value=(page - 1) disabled[page == 1] { "Previous" }
                    span.quiet { "Page " (page) " of " (pages) }
                    button name="page" value=(page + 1) disabled[page == pages] { "Next" }
                }
            }
        }
    }
}

fn row(site: &Site, module: &Module) -> Markup {
    let values = values_in_use(module);
    let time = html! { @if let Some(reading) = &module.latest { (site.time(reading.time)) } };
    html! {
        tr {
            td {
                (link(module.address, module.name.as_deref())) " " (concerns(module))
                @if module.name.is_some() { div.address { (module.address) } }
            }
            td.wide.quiet { (product(module)) }
            td.number {
                @for each in &values {
                    div { @if values.len() > 1 { span.quiet { (each.channel) "\u{A0}\u{A0}" } } (value(each)) }
                }
                @if values.is_empty() { span.quiet { "–" } }
                div.narrow.quiet { (time) }
            }
            td.number.wide.quiet { (time) }
        }
    }
}
