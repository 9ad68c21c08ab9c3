//! The typed vocabulary of the serial protocol, and its conversions to and from DATA.

mod address;
mod command;
mod frame;
pub mod hex;
mod invalid;
mod route;
#[cfg(feature = "serde")]
mod serde_text;

pub use address::Address;
pub use command::Command;
pub use frame::Frame;
pub use invalid::InvalidArgument;
pub use route::{Route, Target};
