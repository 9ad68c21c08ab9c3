//! The types of the serial protocol, and their conversions to and from a frame's DATA field.

mod address;
mod command;
mod explain;
mod frame;
pub mod hex;
mod identity;
pub(crate) mod indication;
mod invalid;
pub mod param;
mod radio;
mod received;
pub(crate) mod request;
pub(crate) mod response;
mod route;
#[cfg(feature = "serde")]
pub(crate) mod serde_text;

pub use address::Address;
pub use command::Command;
pub use frame::Frame;
pub use identity::{Firmware, Identity, ModuleType, Rssi};
pub use invalid::InvalidArgument;
pub use radio::{Audience, BaudRate, PhyMode, TestMode, TxPower};
pub use received::{BroadcastReplies, PollReport, ReceivedBroadcast, ReceivedFrame, Reply};
pub use route::{Route, Target};
