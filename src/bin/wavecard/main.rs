//! The `wavecard` command.

mod args;
mod battery;
mod collector;
mod commands;
mod failure;
mod format;
mod gateways;
mod input;
mod interrupt;
mod mqtt;
mod output;
mod spreadsheet;
mod store;
mod terminal;
#[cfg(test)]
mod tests;
mod time;
mod tuning;
mod web;

use std::{process::ExitCode, time::Duration};

use commands::Context;
use failure::{Failure, Outcome};

fn main() -> ExitCode {
    run().inspect_err(output::report).map_or_else(|it| it.exit_status(), |()| 0).into()
}

fn run() -> Outcome {
    let (globals, command) = commands::parse()?;
    let _log = output::logging::start(globals.verbose);
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| Failure::Device(format!("cannot start: {error}")))?;
    // The subcommand runs on this thread and the dispatchers on the runtime's, so a slow file or a
    // full pipe never delays an ACK.
    let outcome = runtime.block_on(async {
        let mut context = Context::new(globals);
        let outcome = command.run(&mut context).await;
        context.gateways.close().await;
        outcome.map_err(|failure| context.override_if_interrupted(failure))
    });
    // Give the dispatchers a moment to finish, but do not wait for a DNS lookup that has timed out
    // and is still blocking a thread.
    runtime.shutdown_timeout(Duration::from_millis(200));
    outcome
}
