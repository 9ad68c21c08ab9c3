//! `log`: a module's logged samples.

use clap::Args;
use serde_json::json;
use wavecard::Address;
use wavecard::modules::{self, Channel, LogSource, Sample};

use super::Context;
use super::read::Tank;
use crate::args::Module;
use crate::failure::Outcome;
use crate::output::progress::Bar;
use crate::output::{self, Format, chart, measurement, say, spreadsheet};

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
        let bar = Bar::new("samples");
        let read = module
            .log_with_progress(self.count as usize, |now| bar.show(now.done, now.total, None));
        let log = context.wait(read).await?;
        drop(bar);

        if format == Format::Csv {
            output::csv_row(COLUMNS)?;
        }
        log.samples
            .iter()
            .try_for_each(|sample| show(target.address(), sample, format, context))?;
        if format == Format::Text && *output::STDOUT_IS_TERMINAL {
            Channel::ALL.into_iter().try_for_each(|channel| draw(channel, &log.samples))?;
        }
        if log.samples.is_empty() {
            say("the log is empty");
        } else if log.source == LogSource::Fallback {
            say(
                "note: the module gave no long log, so this is all of its short one that was asked for",
            );
        }
        Ok(())
    }
}

fn show(address: Address, sample: &Sample, format: Format, context: &Context) -> Outcome {
    let value = Some(&sample.measurement);
    if format == Format::Csv {
        let place = [spreadsheet::addresses(&[address]), sample.time.to_string()];
        return output::csv_row(place.into_iter().chain(measurement::cells(value)));
    }
    let mut json = json!({ "address": address, "time": sample.time });
    measurement::add_json(&mut json, value);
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
