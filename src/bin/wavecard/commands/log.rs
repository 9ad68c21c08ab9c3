//! `log`: a module's logged samples.

use clap::Args;
use serde_json::json;
use wavecard::Address;
use wavecard::modules::{self, Channel, LogSource, Sample};

use super::Context;
use super::read::Tank;
use crate::args::Module;
use crate::failure::{Failure, Outcome};
use crate::output::progress::Bar;
use crate::output::{self, Format, chart, counted, measurement, say, spreadsheet, warn};

const COLUMNS: [&str; 6] = ["address", "time", "channel", "value", "unit", "condition"];

#[derive(Debug, Args)]
pub(crate) struct Log {
    #[command(flatten)]
    module: Module,
    /// How many of the newest samples to read from each channel
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// Write CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    tank: Tank,
}

impl Log {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let (target, format) = (self.module.target()?, context.output.format(self.csv)?);
        let client = context.client().await?;
        let mut module = modules::Module::new(&client, target).with_profile(self.tank.profile());
        let (bar, mut pages) = (Bar::new("samples"), Vec::new());
        let read = module.log_with_progress(self.count as usize, |now, page| {
            bar.show(now.done, now.total, None);
            pages.extend_from_slice(page);
        });
        let result = read.await.map_err(Failure::from);
        drop(bar);

        // The pages that came before a failure have cost their air time, so they are shown too.
        pages.sort_by_key(|sample| (sample.time, sample.measurement.channel));
        let (samples, source) =
            result.as_ref().map_or((&pages, None), |log| (&log.samples, Some(log.source)));
        if format == Format::Csv && (result.is_ok() || !samples.is_empty()) {
            output::csv_row(COLUMNS)?;
        }
        samples
            .iter()
            .try_for_each(|sample| show(target.address(), sample, source, format, context))?;
        if format == Format::Text && *output::STDOUT_IS_TERMINAL {
            Channel::ALL.into_iter().try_for_each(|channel| draw(channel, samples))?;
        }
        match (source, samples.len()) {
            (None, 0) => {}
            (None, read) => {
                warn(format_args!("the read ended early, after {}", counted(read, "sample")))
            }
            (Some(_), 0) => say("the log is empty"),
            (Some(LogSource::Fallback), read) => warn(format_args!(
                "the module gave no long log, so these {} are from its short one",
                counted(read, "sample")
            )),
            (Some(_), _) => {}
        }
        result.map(drop)
    }
}

/// `source` is `None` for a read that ended early.
fn show(
    address: Address,
    sample: &Sample,
    source: Option<LogSource>,
    format: Format,
    context: &Context,
) -> Outcome {
    let value = Some(&sample.measurement);
    if format == Format::Csv {
        let place = [spreadsheet::addresses(&[address]), sample.time.to_string()];
        return output::csv_row(place.into_iter().chain(measurement::cells(value)));
    }
    let mut json = json!({ "address": address, "time": sample.time });
    measurement::add_json(&mut json, value);
    json["source"] = source.map_or(json!("partial"), |source| json!(source));
    let text =
        format!("{}  {}", sample.time.strftime("%F %R"), measurement::text(&sample.measurement));
    context.output.result(json, text)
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
