//! Metrics in Prometheus's text format. There are no per-module series, since a site can have
//! thousands of modules.

use std::fmt::{Display, Write};

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::Shared;
use super::attention::Concern;
use super::error::HttpError;

#[derive(Default)]
struct Metrics(String);

impl Metrics {
    /// Writes a metric family. It is a counter if its name ends in `_total`, and otherwise a gauge.
    fn family<V: Display>(
        &mut self,
        name: &str,
        help: &str,
        series: impl IntoIterator<Item = (String, V)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP wavecard_{name} {help}\n# TYPE wavecard_{name} {kind}");
        for (labels, value) in series {
            let _ = writeln!(self.0, "wavecard_{name}{labels} {value}");
        }
    }

    fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help, [(String::new(), value)]);
    }
}

fn label(name: &str, value: &str) -> String {
    let escaped = value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    format!("{{{name}=\"{escaped}\"}}")
}

pub(super) async fn text(State(site): Shared) -> Result<impl IntoResponse, HttpError> {
    let (modules, backlog) =
        site.store.read(|db| Ok((db.listed_modules()?, db.backlog()?))).await?;
    let (collector, mut metrics) = (&site.collector, Metrics::default());
    let (status, gateways) = (collector.status.borrow().clone(), collector.gateways());

    let links = gateways.iter().map(|it| (label("gateway", &it.name), u8::from(it.link.is_ok())));
    metrics.family("gateway_up", "Whether the gateway's link is up.", links);
    let times =
        gateways.iter().map(|it| (label("gateway", &it.name), it.transmit_time.as_secs_f64()));
    metrics.family(
        "transmit_seconds_total",
        "The estimated time for which the gateway has transmitted.",
        times,
    );
    let reads =
        [("ok", status.reads_ok), ("silent", status.reads_silent), ("error", status.reads_failed)];
    let reads = reads.map(|(status, count)| (label("status", status), count));
    metrics.family("reads_total", "Reads of modules, in rounds and on request.", reads);
    metrics.single(
        "alarms_total",
        "Alarms that were stored, without their repeats.",
        status.alarms,
    );
    metrics.single(
        "frames_lost_total",
        "Unsolicited frames that could not be stored.",
        status.frames_lost,
    );

    metrics.single("modules", "The modules in the list.", modules.len());
    let count = |it: Concern| modules.iter().filter(|module| it.detail(module).is_some()).count();
    let concerns = Concern::ALL.map(|it| (label("concern", it.key()), count(it)));
    metrics.family("modules_needing_attention", "The modules with this concern.", concerns);

    let period = collector.schedule().longest_period().as_secs();
    metrics.single("round_period_seconds", "The longest time from one round to the next.", period);
    if let Some((end, duration)) = status.last_round {
        metrics.single(
            "round_duration_seconds",
            "How long the last round took.",
            duration.as_secs_f64(),
        );
        metrics.single(
            "last_round_timestamp_seconds",
            "When the last round ended.",
            end.as_second(),
        );
    }
    let is_writable = collector.store.writes().borrow().is_none();
    metrics.single(
        "store_up",
        "Whether the last write to the store succeeded.",
        u8::from(is_writable),
    );
    if let Some(broker) = status.broker {
        metrics.single("broker_up", "Whether the broker is connected.", u8::from(broker.is_ok()));
        metrics.single("broker_backlog", "Readings and alarms that wait for the broker.", backlog);
        metrics.single(
            "broker_refused_total",
            "Messages that the broker has refused.",
            status.refused_messages,
        );
    }
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics.0))
}
