//! The subcommands.

mod alarms;
mod broadcast;
mod campaign;
mod card;
mod clock;
mod command_line;
mod config;
mod decode;
mod events;
mod export;
mod inspect;
mod listen;
mod log;
mod meters;
mod poll;
mod read;
mod send;
mod serve;
mod sim;
mod status;
mod store_option;
mod survey;

use clap::Subcommand;
use wavecard::Client;

use crate::args::{Globals, Module};
use crate::failure::{Failure, Outcome};
use crate::gateways::Gateways;
use crate::interrupt::Interrupt;
use crate::output::progress::with_wait_notice;
use crate::output::{self, Output};

pub(crate) use command_line::parse;

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// List the serial ports
    Ports,
    /// Describe the card
    Info,
    /// Send a request to a module and show its reply
    Send(send::Send),
    /// Send to a module without awaiting a reply
    Message(send::Message),
    /// Send to every module in range, or to a group
    Broadcast(broadcast::Broadcast),
    /// Send one request to each module of a list
    Poll(poll::Poll),
    /// Show alarms, pushed readings, other unsolicited frames and link changes
    Listen(listen::Listen),
    /// Ask a module for its type and firmware
    Identify(Module),
    /// Measure the radio link to a module, both ways
    Rssi(Module),
    /// Find a site's modules, the routes to them, and the weak links
    Survey(survey::Survey),
    /// Read modules' current values in real units
    Read(read::Read),
    /// Read modules' logged samples
    Log(log::Log),
    /// Show modules' flags, batteries, clocks, logging and alarms
    Status(status::Status),
    /// Show water meters' leaks and backflow
    Events(events::Events),
    /// Show or change which alarms a module sends, and have them sent to this gateway
    Alarms(alarms::Alarms),
    /// Read a site on a schedule, keep the readings, and serve them over MQTT and HTTP
    Serve(serve::Serve),
    /// Write a store's readings or alarms as text, CSV or JSON
    Export(export::Export),
    /// Read or set a module's clock
    Clock(clock::Clock),
    /// Read, change, back up and restore the card's settings
    #[command(subcommand)]
    Config(config::Config),
    /// Put the card's radio into a test mode
    TestMode(card::TestMode),
    /// Send any command to the card by its code
    Raw(card::Raw),
    /// Explain a capture of the serial line
    Decode(decode::Decode),
    /// Serve a simulated card to other programs
    Sim(sim::Sim),
    /// Print shell completions
    Completions {
        /// The shell to write them for
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub(crate) async fn run(self, context: &mut Context) -> Outcome {
        match self {
            Self::Ports => card::ports(context.output),
            Self::Info => card::info(context).await,
            Self::Send(send) => send.run(context).await,
            Self::Message(message) => message.run(context).await,
            Self::Broadcast(broadcast) => broadcast.run(context).await,
            Self::Poll(poll) => poll.run(context).await,
            Self::Listen(listen) => listen.run(context).await,
            Self::Identify(module) => inspect::identify(&module, context).await,
            Self::Rssi(module) => inspect::rssi(&module, context).await,
            Self::Survey(survey) => survey.run(context).await,
            Self::Read(read) => read.run(context).await,
            Self::Log(log) => log.run(context).await,
            Self::Status(status) => status.run(context).await,
            Self::Events(events) => events.run(context).await,
            Self::Alarms(alarms) => alarms.run(context).await,
            Self::Serve(serve) => serve.run(context).await,
            Self::Export(export) => export.run(context.output).await,
            Self::Clock(clock) => clock.run(context).await,
            Self::Config(config) => config.run(context).await,
            Self::TestMode(test_mode) => test_mode.run(context).await,
            Self::Raw(raw) => raw.run(context).await,
            Self::Decode(decode) => decode.run(context.output),
            Self::Sim(sim) => sim.run(context).await,
            Self::Completions { shell } => {
                // Generating straight into a closed pipe would panic.
                let mut script = Vec::new();
                clap_complete::generate(
                    shell,
                    &mut command_line::command(),
                    "wavecard",
                    &mut script,
                );
                output::line(String::from_utf8_lossy(&script).trim_end())
            }
        }
    }
}

/// What every subcommand works with.
pub(crate) struct Context {
    pub(crate) gateways: Gateways,
    output: Output,
    interrupt: Option<Interrupt>,
}

impl Context {
    pub(crate) fn new(globals: Globals) -> Self {
        Self {
            output: Output { json: globals.json },
            gateways: Gateways::new(globals),
            interrupt: None,
        }
    }

    /// Installs the signal handlers on first use. Until then Ctrl-C ends the process, so that it
    /// still interrupts a wait for standard input.
    fn interrupt(&mut self) -> Interrupt {
        self.interrupt.get_or_insert_with(Interrupt::catch).clone()
    }

    fn was_signalled(&self) -> bool {
        self.interrupt.as_ref().is_some_and(Interrupt::is_raised)
    }

    /// Awaits a call on an open client. A signal shuts the client down, which ends the call.
    async fn wait<T, E>(&self, work: impl Future<Output = Result<T, E>>) -> Outcome<T>
    where
        E: Into<Failure>,
    {
        with_wait_notice(work).await.map_err(Into::into)
    }

    /// Opens the one port, for a subcommand that shows unsolicited frames by itself.
    async fn listening_client(&mut self) -> Outcome<Client> {
        let interrupt = self.interrupt();
        let client = interrupt.guard(self.gateways.open_one()).await?;
        self.gateways.shut_down_on(interrupt);
        Ok(client)
    }

    async fn client(&mut self) -> Outcome<Client> {
        let client = self.listening_client().await?;
        self.gateways.report_unsolicited();
        Ok(client)
    }

    async fn clients(&mut self) -> Outcome<Vec<Client>> {
        let interrupt = self.interrupt();
        let clients = interrupt.guard(self.gateways.open_all()).await?;
        self.gateways.shut_down_on(interrupt);
        self.gateways.report_unsolicited();
        Ok(clients)
    }

    /// After a signal the running exchange is allowed to finish, and may fail. This prints such a
    /// failure and returns `Interrupted` instead, so that the exit status shows the signal.
    pub(crate) fn override_if_interrupted(&self, failure: Failure) -> Failure {
        match failure {
            Failure::Device(_) | Failure::Silent(_) if self.was_signalled() => {
                output::report(&failure);
                Failure::Interrupted
            }
            other => other,
        }
    }
}
