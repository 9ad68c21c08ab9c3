//! The layout that the pages share, and their formats for times and values. maud escapes all text.

use axum::response::Html;
use jiff::Timestamp;
use maud::{DOCTYPE, Markup, html};
use wavecard::Address;

use super::Site;
use super::attention::Concern;
use crate::store::{Module, Value};

impl Site {
    /// With `reloads`, the browser asks for the page again every few seconds.
    pub(super) fn page(&self, title: &str, reloads: bool, content: Markup) -> Html<String> {
        let now = self.collector.clock.now().to_zoned(self.zone.clone());
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    @if reloads { meta http-equiv="refresh" content="3"; }
                    title { (title) " · wavecard" }
                    link rel="stylesheet" href="/style.css";
                    link rel="icon" href="data:,";
                }
                body {
                    header {
                        a href="/" { strong { (self.name) } " · wavecard" }
                        span.quiet { (now.strftime("%-d %b %Y, %H:%M %Z")) }
                    }
                    main { (content) }
                    footer.quiet {
                        "wavecard " (env!("CARGO_PKG_VERSION")) " · " a href="/api/modules" { "JSON" }
                        " · " a href="/metrics" { "Metrics" } " · " a href="/healthz" { "Health" }
                    }
                }
            }
        };
        Html(page.into_string())
    }

    /// Formats a time, leaving out the date if it is today's and the year if it is the current one.
    pub(super) fn time(&self, time: Timestamp) -> Markup {
        let [then, now] = [time, self.collector.clock.now()].map(|it| self.zone.to_datetime(it));
        let format = match then.date() {
            date if date == now.date() => "%H:%M",
            date if date.year() == now.year() => "%-d %b, %H:%M",
            _ => "%-d %b %Y, %H:%M",
        };
        html! { time datetime=(time) { (then.strftime(format)) } }
    }
}

pub(super) fn link(address: Address, name: Option<&str>) -> Markup {
    html! { a href={ "/modules/" (address) } { bdi { @if let Some(name) = name { (name) } @else { (address) } } } }
}

/// Inserts commas between the thousands, without rounding.
pub(super) fn with_commas(number: impl ToString) -> String {
    let mut text = number.to_string();
    let (first, point) = (usize::from(text.starts_with('-')), text.find('.').unwrap_or(text.len()));
    (first + 1..point).rev().skip(2).step_by(3).for_each(|place| text.insert(place, ','));
    text
}

pub(super) fn value(value: &Value) -> String {
    match value.number {
        Some(number) => format!("{}\u{A0}{}", with_commas(number), value.unit),
        None => value.condition.clone().unwrap_or_default(),
    }
}

pub(super) fn concerns(module: &Module) -> Markup {
    html! {
        @for concern in Concern::ALL {
            @if let Some(detail) = concern.detail(module) { span.tag.(concern.key()) { (detail) } " " }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_whole_thousands_are_set_apart() {
        let with_commas =
            ["0", "999", "-999", "1000", "-63801.8125", "1234567"].map(super::with_commas);
        assert_eq!(with_commas, ["0", "999", "-999", "1,000", "-63,801.8125", "1,234,567"]);
    }
}
