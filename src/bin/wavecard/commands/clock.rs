//! `clock`: reading and setting a module's clock.

use clap::Args;
use serde_json::json;
use wavecard::InvalidArgument;
use wavecard::modules::{self, DateTime};

use super::Context;
use crate::args::Module;
use crate::failure::Outcome;

#[derive(Debug, Args)]
pub(crate) struct Clock {
    #[command(flatten)]
    module: Module,
    /// Set it to this computer's local time. Read the log first: its times move with the clock
    #[arg(long)]
    set: bool,
    /// With --set, the time to set instead, as in 2026-03-01T14:30
    #[arg(long, value_name = "TIME", requires = "set", value_parser = civil_time)]
    to: Option<DateTime>,
}

fn civil_time(text: &str) -> Result<DateTime, InvalidArgument> {
    let refusal = format!(
        "--to takes a real date and time without a zone, as in 2026-03-01T14:30, not {text:?}"
    );
    text.parse().map_err(|_| InvalidArgument::new(refusal))
}

impl Clock {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let target = self.module.target()?;
        let client = context.client().await?;
        let mut module = modules::Module::new(&client, target);
        if self.set {
            context
                .wait(module.set_clock(self.to.unwrap_or_else(|| jiff::Zoned::now().datetime())))
                .await?;
        }
        let time = context.wait(module.clock()).await?;
        let json = json!({ "address": target.address(), "time": time });
        context
            .output
            .result(json, format_args!("{}  {}", target.address(), time.strftime("%F %T")))
    }
}
