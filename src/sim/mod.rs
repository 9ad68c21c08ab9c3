//! A virtual card and radio network, for testing without hardware.
//!
//! A [`Network`] holds scripted [`Module`]s and any number of [`Card`]s. A host reaches a card in
//! memory, over TCP or through a pty, and the card keeps to the manual's timing. All of it runs on
//! tokio's clock, so a test with `start_paused = true` takes no real time.
//!
//! ```
//! use tokio::io::{AsyncReadExt, AsyncWriteExt};
//! use wavecard::sim::{Module, Network};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let network = Network::new();
//! network.add(Module::new("430601000002".parse()?).replying([0x81, 0x2A]));
//! let card = network.card("011804C00134".parse()?).start();
//!
//! let mut port = card.connect()?;
//! port.write_all(&wavecard::hex::parse("FF 02 0B 20 430601000002 01 D241 03")?).await?;
//! let mut ack = [0; 7];
//! port.read_exact(&mut ack).await?;
//!
//! assert_eq!(ack, [0xFF, 0x02, 0x04, 0x06, 0x56, 0x02, 0x03]);
//! assert_eq!(card.radio_requests(), 1);
//! card.assert_no_breach();
//! # Ok(()) }
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Script a module | [`Module::responding`], [`Speaker`] |
//! | Have weak, lossy and missing radio links | [`Network::link`], [`SitePlan`] |
//! | Try each interpretation of the manual | [`Behaviour::variants`] |
//! | Break the line or the card | [`Card::inject`], [`Card::noise`], [`Card::unplug`] and others |
//! | Check the host | [`Card::assert_no_breach`], [`Card::history`], [`Card::observe`] |

// Each network has one `World` behind a mutex, which the public handles lock. The `World` does no
// I/O and is passed the current time. It holds a `Station` for each card, and `radio` carries
// frames between the stations and the modules.

mod behaviour;
mod breach;
mod builder;
mod card;
mod checker;
mod connection;
mod driver;
mod event;
mod fault;
mod generator;
mod identity;
mod injection;
mod job;
mod line;
mod meters;
mod module;
mod network;
mod parameters;
mod radio;
mod refusal;
mod response;
mod rng;
mod script;
mod serve;
mod setup;
mod signal;
mod speaker;
mod station;
mod terrain;
mod timing;
mod world;

pub use behaviour::{Behaviour, Switch};
pub use breach::{Breach, BreachKind};
pub use builder::CardBuilder;
pub use card::Card;
pub use connection::Connection;
pub use event::{Event, EventKind, Loss};
pub use fault::{Direction, Fault};
pub use generator::{GeneratedSite, SitePlan};
pub use line::{Delivery, LineNoise};
pub use meters::{Incident, Meter, MeterKind, Site};
pub use module::Module;
pub use network::Network;
pub use response::Response;
pub use script::{Mode, Request};
pub use serve::Server;
pub use speaker::Speaker;
pub use terrain::Link;
