//! `sim`: a simulated card for other programs.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use wavecard::InvalidArgument;
use wavecard::sim::{Card, Server, Site};

use super::Context;
use crate::failure::{Failure, Outcome};
use crate::input::{Source, site};
use crate::output::{self, counted, say, warn};

#[derive(Debug, Args)]
#[command(group = ArgGroup::new("place").required(true))]
pub(crate) struct Sim {
    /// Serve on a new pseudo-terminal (Unix only)
    #[arg(long, group = "place")]
    pty: bool,
    /// Serve on this HOST:PORT, or on this port of the loopback address; 0 picks a free one
    #[arg(long, value_name = "ADDR", group = "place", value_parser = socket_address)]
    listen: Option<SocketAddr>,
    /// The card and its modules, in TOML [default: the built-in site]
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,
    /// How many times faster than real time the radio runs
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = speed)]
    speed: f64,
}

fn socket_address(text: &str) -> Result<SocketAddr, InvalidArgument> {
    let place = text.trim_start_matches("tcp://");
    let on_loopback =
        place.trim_start_matches(':').parse().ok().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback.or_else(|| place.to_socket_addrs().ok()?.next()).ok_or_else(|| {
        InvalidArgument::new(format!(
            "{text:?} is no place to listen; give a port number or HOST:PORT"
        ))
    })
}

fn speed(text: &str) -> Result<f64, InvalidArgument> {
    let speed = text.parse().ok().filter(|speed| (0.001..=1e6).contains(speed));
    speed.ok_or_else(|| {
        InvalidArgument::new(format!("the speed takes 0.001 to 1000000, not {text:?}"))
    })
}

impl Sim {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let ((card, modules), named) = match &self.site {
            Some(file) => (site::build(Source(file), self.speed)?, Vec::new()),
            None => {
                let Site { card, targets, .. } = Site::demo(self.speed);
                ((card, targets.len()), targets)
            }
        };
        let interrupt = context.interrupt();
        let server = self
            .serve(&card)
            .await
            .map_err(|error| Failure::Device(format!("cannot serve: {error}")))?;
        output::line(server.port())?;
        say(format_args!(
            "serving card {} with {}; Ctrl-C stops it",
            card.address(),
            counted(modules, "module")
        ));
        named.iter().for_each(|(name, target)| say(format_args!("  {name:14}  {target}")));
        interrupt.raised().await;
        card.breaches()
            .iter()
            .for_each(|breach| warn(format_args!("a host broke the protocol {breach}")));
        Ok(())
    }

    async fn serve(&self, card: &Card) -> io::Result<Server> {
        match self.listen {
            Some(address) => card.serve_tcp(address).await,
            #[cfg(unix)]
            None => card.serve_pty(),
            #[cfg(not(unix))]
            None => Err(io::Error::other("this system has no pseudo-terminals; use --listen")),
        }
    }
}
