//! `serve`: runs the collector, its MQTT publisher and its web server.

mod config;
mod demo;
mod endpoints;
mod file;
mod plan;
mod systemd;

use std::convert::Infallible;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use super::Context;
use crate::collector::{Clock, Collector};
use crate::failure::{Failure, Outcome};
use crate::gateways::Port;
use crate::interrupt::Interrupt;
use crate::output::{self, counted, say, warn};
use crate::store::Store;
use crate::{mqtt, web};
use config::Config;
use file::File;

const COMMENTED_CONFIG: &str = include_str!("../../../../../examples/collector/wavecard.toml");

#[derive(Debug, Args)]
pub(crate) struct Serve {
    /// The configuration, in TOML. With `--port sim` none is needed
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Only check the configuration and the files that it names
    #[arg(long, requires = "config")]
    check: bool,
    /// Print a commented configuration to start from
    #[arg(long, conflicts_with = "config")]
    print_config: bool,
}

impl Serve {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        if self.print_config {
            return output::line(COMMENTED_CONFIG.trim_end());
        }
        let Some(path) = self.config else { return serve_the_built_in_site(context).await };
        let (config, file) = Config::load(&path)?;
        if context.gateways.ports().is_ok() {
            warn(
                "--port and WAVECARD_PORT are ignored, since the configuration names the gateways",
            );
        }
        if !self.check {
            return serve(config, Some((path, file)), context).await;
        }
        Store::check(&config.store)?;
        let modules = counted(config.plan.targets.len(), "module");
        let gateways = counted(config.gateways.len(), "gateway");
        say(format_args!("the configuration is good: {modules} on {gateways}"));
        Ok(())
    }
}

async fn serve_the_built_in_site(context: &mut Context) -> Outcome {
    let list = context.gateways.simulated_targets().ok_or_else(|| {
        Failure::usage(
            "give --config FILE (`serve --print-config` prints one), or try `--port sim serve`",
        )
    })?;
    let folder = tempfile::tempdir()
        .map_err(|error| Failure::Device(format!("cannot make a temporary store: {error}")))?;
    serve(demo::config(&list, folder.path()), None, context).await
}

async fn serve(config: Config, origin: Option<(PathBuf, File)>, context: &mut Context) -> Outcome {
    let Config { site, store: path, gateways, plan, zone, mqtt, http } = config;
    let hang_up = Arc::new(Notify::new());
    let interrupt = Interrupt::catch_with_reload(origin.is_some().then(|| Arc::clone(&hang_up)));
    let store = Store::open(&path)?;
    let names = gateways.iter().map(|gateway| gateway.name.clone()).collect();
    let collector = Collector::new(store.clone(), Clock::System, plan, names).await?;

    let mut pages = tokio::task::JoinSet::new();
    if let Some(endpoint) = http {
        let address = endpoint.address;
        let cannot = |error| Failure::Device(format!("cannot listen on {address}: {error}"));
        let server = web::Server::bind(endpoint).await.map_err(cannot)?;
        output::line(&format!("http://{}/", server.address().map_err(cannot)?))?;
        // The web server has its own connection, so that a slow page cannot delay storing an alarm.
        let store = store.reader()?;
        pages.spawn(server.run(web::Site {
            name: site,
            zone,
            store,
            collector: Arc::clone(&collector),
        }));
    }

    let collected = CancellationToken::new();
    let collect = async {
        let _tell_the_publisher = collected.drop_guard_ref();
        match interrupt.guard(context.gateways.open_for_service(&gateways)).await {
            Ok(clients) => {
                context.gateways.shut_down_on(interrupt);
                collector.run(clients).await;
                Ok(())
            }
            Err(Failure::Interrupted) => Ok(()),
            Err(failure) => Err(failure),
        }
    };
    let publish = async {
        if let Some((endpoint, options)) = mqtt {
            mqtt::run(mqtt::Connection::new(endpoint), &options, &collector, &collected).await;
        }
    };
    tokio::select! {
        ((), outcome) = async { tokio::join!(publish, collect) } => outcome,
        never = reload_on(&hang_up, origin, &gateways, &collector) => match never {},
        never = systemd::supervise(&store) => match never {},
    }
}

async fn reload_on(
    hang_up: &Notify,
    origin: Option<(PathBuf, File)>,
    gateways: &[Port],
    collector: &Collector,
) -> Infallible {
    let Some((path, file)) = origin else { return std::future::pending().await };
    let running = Arc::new((path, file, gateways.to_vec()));
    loop {
        hang_up.notified().await;
        let running = Arc::clone(&running);
        let read =
            tokio::task::spawn_blocking(move || config::reload(&running.0, &running.1, &running.2));
        let replan = async {
            let (plan, needs_restart) = read.await.map_err(Failure::usage)??;
            let modules = counted(plan.targets.len(), "module");
            collector.replan(plan).await?;
            tracing::info!("the schedule and the list of {modules} are reloaded");
            Ok::<_, Failure>(needs_restart)
        };
        match replan.await {
            Ok(false) => {}
            Ok(true) => tracing::warn!("the configuration's other changes need a restart"),
            Err(failure) => tracing::error!(
                "the old list and schedule stay: {}",
                output::escape_for_terminal(failure.message().unwrap_or_default())
            ),
        }
    }
}
