//! `log`: the logged samples of one module or of many.

use clap::Args;
use serde_json::json;
use wavecard::Address;
use wavecard::modules::{
    self, Channel, DateTime, LogSource, LogSpan, ReadCampaign, ReadOutcome, ReadTarget, Sample,
};

use super::Context;
use super::campaign::{NameColumn, Status, Tally, follow};
use super::meters::{self, Meters};
use crate::failure::{Failure, Outcome};
use crate::input::Listed;
use crate::output::progress::{Bar, Position};
use crate::output::{self, Format, Output, chart, counted, measurement, say, warn};
use crate::spreadsheet;
use crate::tuning::{Tuning, tuned};

const COLUMNS: [&str; 6] = ["address", "time", "channel", "value", "unit", "condition"];

#[derive(Debug, Args)]
pub(crate) struct Log {
    #[command(flatten)]
    meters: Meters,
    /// How many of the newest samples to read from each channel
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// Read the samples from this time on instead, by each module's own clock, as in
    /// 2026-03-01T06:00
    #[arg(long, value_name = "TIME", conflicts_with = "count", value_parser = module_time)]
    since: Option<DateTime>,
    /// Write CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    tuning: Tuning,
}

fn module_time(text: &str) -> Result<DateTime, String> {
    let has_zone = text.parse::<jiff::Timestamp>().is_ok() || text.contains('[');
    let time = text.parse().ok().filter(|_| !has_zone);
    time.ok_or_else(|| {
        "give a time such as 2026-03-01T06:00, without a zone, since a module's clock has none"
            .to_owned()
    })
}

impl Log {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let printer = Printer { format: context.output.format(self.csv)?, output: context.output };
        let list = self.meters.list(context)?;
        let targets: Vec<ReadTarget> = self.meters.read_targets(&list).collect();
        let is_plain = self.since.is_none() && self.tuning == Tuning::default();
        match (&self.meters.addresses[..], &targets[..], context.gateways.ports()?.len()) {
            ([_], [target], 1) if is_plain => self.read_one(target, printer, context).await,
            _ => self.read_by_campaign(&list, targets, printer, context).await,
        }
    }

    /// Reads one module without a campaign. The progress bar can then count samples instead of
    /// modules, which is more useful for one long log.
    async fn read_one(
        &self,
        wanted: &ReadTarget,
        printer: Printer,
        context: &mut Context,
    ) -> Outcome {
        let (client, target) = (context.client().await?, wanted.assignment.target);
        let mut module = modules::Module::new(&client, target).with_profile(wanted.profile);
        let (bar, mut pages) = (Bar::new("samples"), Vec::new());
        let read = module.log_with_progress(self.count as usize, |now, page| {
            bar.show(Position { done: now.done, total: now.total, remark: None });
            pages.extend_from_slice(page);
        });
        let result = read.await.map_err(Failure::from);
        drop(bar);

        // Pages that arrived before a failure are shown too, since reading them again costs air
        // time.
        pages.sort_by_key(|sample| (sample.time, sample.measurement.channel));
        let (samples, source) =
            result.as_ref().map_or((&pages, None), |log| (&log.samples, Some(log.source)));
        if printer.format == Format::Csv && (result.is_ok() || !samples.is_empty()) {
            output::csv_row(COLUMNS)?;
        }
        printer.samples(target.address(), "", samples, source)?;
        if printer.format == Format::Text && *output::STDOUT_IS_TERMINAL {
            Channel::ALL.into_iter().try_for_each(|channel| draw(channel, samples))?;
        }
        report_if_incomplete("", samples.len(), source);
        result.map(drop)
    }

    async fn read_by_campaign(
        &self,
        list: &[Listed],
        targets: Vec<ReadTarget>,
        printer: Printer,
        context: &mut Context,
    ) -> Outcome {
        let clients = meters::clients_for(list, context).await?;
        if printer.format == Format::Csv {
            output::csv_row(COLUMNS)?;
        }
        let span = self.since.map_or(LogSpan::Newest(self.count as usize), LogSpan::Since);
        let campaign = ReadCampaign::logs(clients, targets.into_iter().map(|it| (it, span)));
        let names = NameColumn::new(list);
        follow(tuned!(campaign, self.tuning).run(), meters::position, async |outcome, tally| {
            printer.outcome(&names.cell(list[outcome.index].name.as_deref()), &outcome, tally)
        })
        .await?
        .report(context)
    }
}

#[derive(Clone, Copy)]
struct Printer {
    format: Format,
    output: Output,
}

impl Printer {
    /// Every line of the results is a sample, so a failure goes to standard error.
    fn outcome(
        self,
        name: &str,
        outcome: &ReadOutcome<modules::Log>,
        tally: &mut Tally,
    ) -> Outcome {
        let address = outcome.target.address();
        let (status, error) = meters::count(tally, outcome.result.as_ref().err());
        if let Some(log) = outcome.result.as_ref().ok().or(outcome.partial.as_ref()) {
            let source = outcome.result.is_ok().then_some(log.source);
            self.samples(address, &format!("{address}  {name}"), &log.samples, source)?;
            report_if_incomplete(&format!("{address}: "), log.samples.len(), source);
        }
        if let Some(error) = error.filter(|_| status != Status::Unfinished) {
            warn(format_args!("{address}: {error}"));
        }
        Ok(())
    }

    /// `label` starts each line of text. `source` is `None` for a read that ended early.
    fn samples(
        self,
        address: Address,
        label: &str,
        samples: &[Sample],
        source: Option<LogSource>,
    ) -> Outcome {
        samples.iter().try_for_each(|Sample { time, measurement, .. }| {
            if self.format == Format::Csv {
                let place = [spreadsheet::addresses(&[address]), time.to_string()];
                return output::csv_row(
                    place.into_iter().chain(measurement::cells(Some(measurement))),
                );
            }
            let mut json = json!({ "address": address, "time": time });
            measurement::add_json(&mut json, Some(measurement));
            json["source"] = source.map_or(json!("partial"), |source| json!(source));
            let (time, value) = (time.strftime("%F %R"), measurement::text(measurement));
            self.output.result(json, format_args!("{label}{time}  {value}"))
        })
    }
}

/// Tells the user if fewer samples may have been read than were asked for.
fn report_if_incomplete(label: &str, samples: usize, source: Option<LogSource>) {
    let read = counted(samples, "sample");
    match (source, samples) {
        (None, 0) => {}
        (None, _) => warn(format_args!("{label}the read ended early, after {read}")),
        (Some(_), 0) => say(format_args!("{label}the log is empty, or has nothing so new")),
        (Some(LogSource::Fallback), _) => warn(format_args!(
            "{label}the module gave no long log, so these {read} are from its short one"
        )),
        (Some(_), _) => {}
    }
}

fn draw(channel: Channel, samples: &[Sample]) -> Outcome {
    let samples: Vec<&Sample> =
        samples.iter().filter(|it| it.measurement.channel == channel).collect();
    let numbers: Vec<_> =
        samples.iter().map(|it| it.measurement.value.number().map(|it| it.to_f64())).collect();
    let (rows, [first, .., last]) = (chart::draw(&numbers), &samples[..]) else { return Ok(()) };
    let [from, to] = [first, last].map(|sample| sample.time.strftime("%F %R"));
    output::line(&format!(
        "\n{channel} in {}, {from} to {to}\n{}",
        first.measurement.unit,
        rows.join("\n")
    ))
}
