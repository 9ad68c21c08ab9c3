//! Opening the ports that `--port` names, and closing them again.

use std::pin::pin;
use std::time::Duration;

use futures::StreamExt;
use futures::future::join_all;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use wavecard::sim::Site;
use wavecard::{Builder, Client, Error, ErrorKind};

use crate::args::{Baud, Globals};
use crate::failure::{Failure, Outcome};
use crate::format::hex;
use crate::input::Listed;
use crate::interrupt::Interrupt;
use crate::terminal::{escape_for_terminal, say, warn};

pub(crate) const SIMULATED: &str = "sim";
const SIMULATED_SPEED: f64 = 50.0;
/// If a shutdown takes longer than this, the user is told why.
const SHUTDOWN_NOTICE_AFTER: Duration = Duration::from_millis(200);
/// This is long enough for a full polling table at the default slot, and shorter than the time
/// after which systemd kills the process.
const SHUTDOWN_LIMIT: Duration = Duration::from_secs(75);
/// The collector subscribes only after the slowest gateway has opened, so the others must buffer
/// their frames until then.
const SERVICE_CHANNEL_CAPACITY: usize = 4096;

/// A gateway to be opened.
#[derive(Debug, Clone)]
pub(crate) struct Port {
    pub(crate) port: String,
    pub(crate) name: String,
    /// `None` uses the baud rate from the command line.
    pub(crate) baud: Option<Baud>,
}

pub(crate) struct Gateways {
    ports: Vec<String>,
    /// `None` for the library's default.
    pub(crate) open_timeout: Option<Duration>,
    builder: Builder,
    site: Option<Site>,
    clients: Vec<Client>,
    reporters: Vec<JoinHandle<()>>,
    shutdown: Option<(Interrupt, JoinHandle<()>)>,
}

impl Gateways {
    pub(crate) fn new(globals: Globals) -> Self {
        let builder = with_baud(Client::builder(), globals.baud);
        if matches!(globals.baud, Some(Baud::Auto)) && globals.ports.iter().any(|it| is_bridge(it))
        {
            warn("--baud auto does nothing on tcp://, where the bridge sets the rate");
        }
        Self {
            ports: globals.ports,
            open_timeout: globals.open_timeout,
            builder,
            site: None,
            clients: Vec::new(),
            reporters: Vec::new(),
            shutdown: None,
        }
    }

    pub(crate) fn configure(&mut self, change: impl FnOnce(Builder) -> Builder) {
        self.builder = change(std::mem::take(&mut self.builder));
    }

    pub(crate) fn ports(&self) -> Outcome<&[String]> {
        let twice =
            self.ports.iter().enumerate().find(|&(at, port)| self.ports[..at].contains(port));
        match (&self.ports[..], twice) {
            ([], _) => Err(Failure::usage(
                "no port given; pass --port or set WAVECARD_PORT (`wavecard ports` lists them, and `--port sim` needs no hardware)",
            )),
            (_, Some((_, port))) => Err(Failure::usage(format!("--port {port} is given twice"))),
            (ports, None) => Ok(ports),
        }
    }

    /// The modules of the built-in site, if that is the only port.
    pub(crate) fn simulated_targets(&mut self) -> Option<Vec<Listed>> {
        (self.ports == [SIMULATED]).then(|| {
            self.site()
                .targets
                .iter()
                .map(|(name, target)| Listed::new(*target, Some(name)))
                .collect()
        })
    }

    fn site(&mut self) -> &Site {
        self.site.get_or_insert_with(|| Site::demo(SIMULATED_SPEED))
    }

    pub(crate) async fn open_one(&mut self) -> Outcome<Client> {
        if self.ports()?.len() > 1 {
            return Err(Failure::usage("this subcommand takes only one --port"));
        }
        Ok(self.open_all().await?.remove(0))
    }

    /// Opens all ports and returns those that opened, so that one dead gateway does not stop a
    /// whole campaign. Fails if none opened, or if a port argument is invalid.
    pub(crate) async fn open_all(&mut self) -> Outcome<Vec<Client>> {
        let named = |port: &String| Port { port: port.clone(), name: port.clone(), baud: None };
        let opened = self.open(&self.ports()?.iter().map(named).collect::<Vec<_>>()).await;
        let mut failures = opened.into_iter().filter_map(Result::err).collect::<Vec<_>>();
        let is_usage_error = |error: &Error| error.kind() == ErrorKind::InvalidArgument;
        let fatal =
            failures.iter().position(is_usage_error).or(self.clients.is_empty().then_some(0));
        let fatal = fatal.map(|place| failures.remove(place));
        failures.iter().for_each(|error| warn(format_args!("{error}; going on without it")));
        fatal.map_or(Ok(self.clients.clone()), |error| Err(error.into()))
    }

    /// A gateway that is absent starts with its link down, and connects when it can.
    pub(crate) async fn open_for_service(&mut self, ports: &[Port]) -> Outcome<Vec<Client>> {
        self.configure(|it| it.allow_absent(true).channel_capacity(SERVICE_CHANNEL_CAPACITY));
        Ok(self.open(ports).await.into_iter().collect::<Result<_, _>>()?)
    }

    async fn open(&mut self, ports: &[Port]) -> Vec<Result<Client, Error>> {
        let card = ports.iter().any(|it| it.port == SIMULATED).then(|| self.site().card.clone());
        if let Some(timeout) = self.open_timeout {
            self.configure(|builder| builder.startup_timeout(timeout));
        }
        let open = async |Port { port, name, baud }: &Port| {
            let builder = with_baud(self.builder.clone().name(name), *baud);
            let Some(card) = card.clone().filter(|_| port == SIMULATED) else {
                return builder.open(port).await;
            };
            // The simulated radio runs faster than real time, so the client's own delays are scaled
            // down to match.
            let scaled = |usual: Duration| usual.div_f64(SIMULATED_SPEED);
            let builder = builder
                .gap(scaled(Duration::from_millis(50)))
                .late_reply_guard(scaled(Duration::from_secs(2)));
            builder.connect_with(move || std::future::ready(card.connect())).await
        };
        let opened = join_all(ports.iter().map(open)).await;
        self.clients.extend(opened.iter().flatten().cloned());
        opened
    }

    pub(crate) fn lacks_a_port(&self) -> bool {
        (1..self.ports.len()).contains(&self.clients.len())
    }

    /// Prints unsolicited frames on standard error. The client acknowledges them to the card during
    /// any subcommand, so an alarm would otherwise be lost unnoticed.
    pub(crate) fn report_unsolicited(&mut self) {
        for client in &self.clients {
            let frames = client
                .frames()
                .map(|item| item.map(|it| ("frame", it.from, it.payload, it.repeat)));
            let broadcasts = client
                .broadcasts()
                .map(|item| item.map(|it| ("broadcast", it.from, it.payload, it.repeat)));
            let port = escape_for_terminal(client.name());
            self.reporters.push(tokio::spawn(
                futures::stream::select(frames, broadcasts).for_each(move |item| {
                    let port = port.clone();
                    let show = move || match item {
                        Ok((_, _, _, true)) => {}
                        Ok((kind, from, payload, _)) => say(format_args!(
                            "note: unsolicited {kind} from {from} on {port}: {}",
                            hex(&payload)
                        )),
                        Err(lagged) => warn(format_args!(
                            "{} unsolicited frames on {port} came too fast to show",
                            lagged.0
                        )),
                    };
                    async { drop(tokio::task::spawn_blocking(show).await) }
                }),
            ));
        }
    }

    /// From now on a signal shuts the clients down gracefully. Each call and stream then ends by
    /// itself, with the results of the exchange that was under way.
    pub(crate) fn shut_down_on(&mut self, interrupt: Interrupt) {
        let (clients, signal) = (self.clients.clone(), interrupt.clone());
        let task = tokio::spawn(async move {
            signal.raised().await;
            let mut shutdown = pin!(join_all(clients.iter().map(|it| it.shutdown(Duration::MAX))));
            if timeout(SHUTDOWN_NOTICE_AFTER, &mut shutdown).await.is_ok() {
                return;
            }
            tokio::task::spawn_blocking(|| {
                say(
                    "stopping once the card has finished; a second Ctrl-C leaves at once, but may leave its slot or group changed",
                );
            });
            if timeout(SHUTDOWN_LIMIT, shutdown).await.is_err() {
                // `close` still waits for a table that has temporarily changed the card's slot or
                // group.
                join_all(clients.iter().map(Client::close)).await;
            }
        });
        self.shutdown = Some((interrupt, task));
    }

    pub(crate) async fn close(&mut self) {
        if let Some((_, shutdown)) = self.shutdown.take_if(|(signal, _)| signal.is_raised()) {
            drop(shutdown.await);
        }
        join_all(self.clients.iter().map(Client::close)).await;
        join_all(self.reporters.drain(..)).await;
    }
}

fn with_baud(builder: Builder, baud: Option<Baud>) -> Builder {
    match baud {
        None => builder,
        Some(Baud::Auto) => builder.detect_baud(true),
        Some(Baud::Fixed(rate)) => builder.detect_baud(false).baud(rate),
    }
}

pub(crate) fn is_bridge(port: &str) -> bool {
    port.contains("://")
}
