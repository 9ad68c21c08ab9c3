//! Decodes payloads without a client, for captured replies, tests and fuzzing.
//!
//! A payload is the bytes after the radio address. No function here panics on any input. Those
//! that give indexes take the WaveFlow's [`Weights`](super::Weights); other kinds ignore them.
//!
//! ```
//! use wavecard::modules::{Kind, Weights, decode};
//!
//! let payload = [0x81, 0x04, 0x00, 0xFF, 0x5E, 0x4F, 0xFF];
//! let reading = decode::reading(Kind::ThermDallas, Weights::NONE, &payload)?;
//! assert_eq!(reading.measurements[0].to_string(), "A: -10.125 °C");
//! assert_eq!(reading.measurements[1].to_string(), "B: no probe");
//! # Ok::<(), wavecard::modules::Malformed>(())
//! ```

mod alarms;
mod common;
mod events;
mod long_log;
mod pushes;
mod reader;
mod short_log;
mod values;

pub use alarms::alarm;
pub use common::{clock, firmware, identity, parameters};
pub use events::{backflow_events, leak_events};
pub use long_log::{LogPage, long_log};
pub use pushes::{may_be_push, push};
pub use short_log::{ShortLog, short_log};
pub use values::reading;

pub(super) use alarms::ALARM_CODES;
pub(super) use common::{asked_parameters, write_result};
pub(super) use events::backflow_months;
pub(super) use short_log::short_log_slots;
