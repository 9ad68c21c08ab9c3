//! Decoded readings from WaveFlow, WaveTherm, WaveSense and WaveTank modules.
//!
//! | To | Use |
//! |---|---|
//! | Read one module's values, log, health, events or parameters, or set its alarms | [`Module`] |
//! | Do the same for many modules | [`ReadCampaign`] |
//! | Spend one slot a module on later runs | [`Memory`] |
//! | Understand and acknowledge alarms | [`AlarmHandler`] |
//! | Receive the readings that modules send unasked | [`Pushes`] |
//! | Decode a captured reply | [`decode`] |
//!
//! ```
//! # async fn read(client: wavecard::Client) -> Result<(), Box<dyn std::error::Error>> {
//! use wavecard::{Address, modules::Module};
//!
//! let mut meter = Module::new(&client, "051606304A44".parse::<Address>()?);
//! for measurement in meter.read().await?.measurements {
//!     println!("{measurement}"); // A: 1234.5 L
//! }
//! for sample in meter.log(100).await?.samples {
//!     println!("{} {}", sample.time, sample.measurement);
//! }
//! # Ok(()) }
//! ```
//!
//! The families give the same command codes different meanings, and some of those erase data. So
//! such a code is sent only once the module's type is known, and no method overwrites a meter's
//! index (its running total) or erases a log.

mod alarm;
mod alarm_handler;
mod alarm_settings;
mod campaign;
mod decimal;
pub mod decode;
mod error;
mod event;
mod handle;
mod health;
mod kind;
mod log;
mod memory;
mod profile;
mod push;
mod reading;
mod schedule;
mod script;
mod status;
mod value;
mod variant;

/// A time on a module's own clock, which knows no time zone.
pub use jiff::civil::DateTime;

pub use alarm::Alarm;
pub use alarm_handler::AlarmHandler;
pub use alarm_settings::{AlarmChange, AlarmSettings, AlarmUpdate};
pub use campaign::{ReadCampaign, ReadOutcome, ReadOutcomes, ReadProgress, ReadTarget};
pub use decimal::Decimal;
pub use error::{Malformed, ModuleError};
pub use event::{Amount, AmountUnit, Event, EventKind, EventSettings};
pub use handle::Module;
pub use health::{Battery, ClockReading, Health, Logging};
pub use kind::{Kind, Product};
pub use log::{Log, LogProgress, LogSource, LogSpan};
pub use memory::{CommandSet, Memory, Record};
pub use profile::{Profile, PulseWeight, Weights};
pub use push::{Push, Pushed, Pushes};
pub use reading::Reading;
pub use schedule::Schedule;
pub use status::{Cause, Flag, Status};
pub use value::{Channel, Condition, Measurement, Sample, Unit, Value};
pub use variant::FlowVariant;

pub(crate) use script::{GET_TYPE, reply_code};
