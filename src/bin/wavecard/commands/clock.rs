//! `clock`: reading and setting a module's clock.

use clap::Args;
use jiff::Timestamp;
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{Disambiguation, TimeZone};
use serde_json::json;
use wavecard::InvalidArgument;
use wavecard::modules::{self, DateTime};

use super::Context;
use crate::args::Module;
use crate::failure::Outcome;
use crate::time;

#[derive(Debug, Args)]
pub(crate) struct Clock {
    #[command(flatten)]
    module: Module,
    /// Set the clock to this computer's local time. Read the log first, since setting the clock
    /// shifts the times of its samples
    #[arg(long)]
    set: bool,
    /// With --set, the time to set instead, as in 2026-03-01T14:30. One with an offset or a zone
    /// is converted to local time
    #[arg(long, value_name = "TIME", requires = "set", value_parser = given_time)]
    to: Option<DateTime>,
}

/// A module's clock knows no zone, so a time that names one becomes this computer's local time.
fn given_time(text: &str) -> Result<DateTime, InvalidArgument> {
    let refuse = |why: jiff::Error| {
        InvalidArgument::new(format!(
            "--to takes a real date and time, as in 2026-03-01T14:30, not {text:?}: {why}"
        ))
    };
    let pieces = Pieces::parse(text).map_err(refuse)?;
    let instant = if pieces.time_zone_annotation().is_some() {
        // A time that daylight saving skips or repeats does not identify one instant.
        let parser = DateTimeParser::new().disambiguation(Disambiguation::Reject);
        parser.parse_zoned(text).map_err(refuse)?.timestamp()
    } else if pieces.offset().is_some() {
        text.parse().map_err(refuse)?
    } else {
        return text.parse().map_err(refuse);
    };
    Ok(local_zone()?.to_datetime(instant))
}

fn local_zone() -> Result<TimeZone, InvalidArgument> {
    time::local_zone().map_err(|missing| {
        InvalidArgument::new(format!("{missing}, or give --to a local time without an offset"))
    })
}

impl Clock {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let target = self.module.target()?;
        // The zone is looked up before the port opens, and the time after, since opening is slow.
        let zone = (self.set && self.to.is_none()).then(local_zone).transpose()?;
        let client = context.client().await?;
        let mut module = modules::Module::new(&client, target);
        if let Some(time) = self.to.or(zone.map(|zone| zone.to_datetime(Timestamp::now()))) {
            context.wait(module.set_clock(time)).await?;
        }
        let time = context.wait(module.clock()).await?;
        let json = json!({ "address": target.address(), "time": time });
        context
            .output
            .result(json, format_args!("{}  {}", target.address(), time.strftime("%F %T")))
    }
}
