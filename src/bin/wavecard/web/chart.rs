//! A series as inline SVG. Coordinates are percentages, so that text keeps its size at any width.

use std::ops::Range;

use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan, Zoned};
use maud::{Markup, html};

use super::html::with_commas;
use super::series::{Consumption, DAY, HOUR, History, Point, Series, Span};

/// An axis of values, which ends on round numbers.
struct Scale {
    step: f64,
    /// The first and the last tick, in multiples of `step`.
    ticks: Range<i64>,
}

impl Scale {
    fn around(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        let rough = if high > low { (high - low) / 4.0 } else { 1.0 };
        let power = 10_f64.powf(rough.log10().floor());
        let step =
            [1.0, 2.0, 5.0].into_iter().find(|it| it * power >= rough).unwrap_or(10.0) * power;
        let first = (low / step).floor() as i64;
        Self { step, ticks: first..((high / step).ceil() as i64).max(first + 1) }
    }

    /// In percent from the top.
    fn position(&self, value: f64) -> f64 {
        100.0 * (self.ticks.end as f64 - value / self.step)
            / (self.ticks.end - self.ticks.start) as f64
    }
}

/// Formats a value with at most four decimals, to hide floating-point error.
fn number(value: f64) -> String {
    with_commas((value * 1e4).round() / 1e4 + 0.0)
}

fn percent(position: f64) -> String {
    format!("{position:.2}%")
}

struct Plot<'a> {
    history: &'a History,
    zone: &'a TimeZone,
    unit: &'a str,
}

pub(super) fn chart(history: &History, series: &Series, zone: &TimeZone) -> Markup {
    let plot = Plot { history, zone, unit: &series.unit };
    let (title, picture) = match series.is_index {
        true => {
            (format!("Use per {}", interval(series.interval)), plot.bars(&series.consumption()))
        }
        false => ("Value".to_owned(), plot.line(&history.runs(series))),
    };
    html! {
        figure.card {
            figcaption { strong { (title) ", in " (series.unit) } span.quiet { " · channel " (series.channel) } }
            (picture)
        }
    }
}

fn interval(seconds: i64) -> String {
    match (seconds / DAY, seconds / HOUR) {
        (_, 1) => "hour".to_owned(),
        (0, hours) => format!("{hours} hours"),
        (1, _) => "day".to_owned(),
        (7, _) => "week".to_owned(),
        (days, _) => format!("{days} days"),
    }
}

impl Plot<'_> {
    /// In percent from the left.
    fn position(&self, time: i64) -> f64 {
        let Range { start, end } = self.history.time;
        100.0 * (time - start) as f64 / (end - start) as f64
    }

    fn zoned(&self, time: i64) -> Zoned {
        Timestamp::from_second(time).unwrap_or_default().to_zoned(self.zone.clone())
    }

    /// Draws consumption as bars. A falling index gets only a small mark, since the fall from a
    /// replaced meter would make all other bars too small to see.
    fn bars(&self, consumption: &[Consumption]) -> Markup {
        if consumption.is_empty() {
            return html! { p.quiet { "There are too few readings to show any use." } };
        }
        let scale = Scale::around(consumption.iter().map(|it| it.amount.max(0.0)).chain([0.0]));
        let when = |time| self.zoned(time).strftime("%-d %b %H:%M").to_string();
        let bars = html! {
            @for Consumption { time, amount } in consumption {
                // A bar of zero consumption keeps some height, to tell it from a gap.
                @let (left, top) = (self.position(time.start), scale.position(*amount).min(99.3));
                @let (class, top, bottom) = if *amount < 0.0 { ("fall", 100.0, 103.0) } else { ("use", top, 100.0) };
                rect.(class) x=(percent(left)) width=(percent((self.position(time.end) - left) * 0.88))
                    y=(percent(top)) height=(percent(bottom - top)) {
                    title { (when(time.start)) " to " (when(time.end)) ": " (number(*amount)) " " (self.unit) }
                }
            }
        };
        html! {
            (self.with_axes(&scale, bars))
            @if consumption.iter().any(|it| it.amount < 0.0) { p.quiet { "A mark below the axis shows that the index fell." } }
        }
    }

    fn line(&self, runs: &[Vec<Point>]) -> Markup {
        let scale = Scale::around(runs.iter().flatten().map(|point| point.value));
        let pair =
            |it: &Point| format!("{:.2},{:.2} ", self.position(it.time), scale.position(it.value));
        let lines = html! {
            svg viewBox="0 0 100 100" preserveAspectRatio="none" {
                // The first point is repeated, so that a single point is drawn as a dot.
                @for run in runs { polyline points=(run[..1].iter().chain(run).map(pair).collect::<String>()) {} }
            }
        };
        self.with_axes(&scale, lines)
    }

    fn with_axes(&self, scale: &Scale, marks: Markup) -> Markup {
        html! {
            div.plot { svg role="img" aria-label={ "Chart in " (self.unit) } {
                @for tick in scale.ticks.start..=scale.ticks.end {
                    @let (value, y) = (tick as f64 * scale.step, percent(scale.position(tick as f64 * scale.step)));
                    line x1="0" x2="100%" y1=(y) y2=(y) {}
                    text.value x="-8" y=(y) { (number(value)) }
                }
                @for (count, (position, label)) in self.dates().into_iter().enumerate() {
                    line x1=(percent(position)) x2=(percent(position)) y1="0" y2="103%" {}
                    text.date.wide[count % 2 == 1] x=(percent(position)) y="100%" dy="22" { (label) }
                }
                (marks)
            } }
        }
    }

    fn dates(&self) -> Vec<(f64, String)> {
        let start = self.zoned(self.history.time.start).date();
        let (first, step) = match self.history.span {
            Span::Day => (start, 3.hours()),
            Span::Week => (start, 1.day()),
            Span::Year => (start.first_of_month(), 2.months()),
        };
        let ticks = first.at(0, 0, 0, 0).series(step).take(20).filter_map(|time| {
            let format = match self.history.span {
                Span::Day if time.hour() != 0 => "%H:%M",
                Span::Day | Span::Week => "%-d %b",
                Span::Year => "%b %Y",
            };
            let position = self.position(self.zone.to_timestamp(time).ok()?.as_second());
            (0.0..=100.0).contains(&position).then(|| (position, time.strftime(format).to_string()))
        });
        ticks.collect()
    }
}
