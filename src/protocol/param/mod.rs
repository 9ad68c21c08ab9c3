//! The card's parameters and radio settings, each with its own type.
//!
//! Pass one to [`Client::read`](crate::Client::read) or [`Client::write`](crate::Client::write).
//! Ranges are checked in the host, and nothing is rounded.
//!
//! ```
//! # async fn tune(client: wavecard::Client) -> Result<(), wavecard::Error> {
//! use std::time::Duration;
//! use wavecard::param;
//!
//! let window: Duration = client.read(param::RadioUserTimeout).await?;
//! client.write(param::RadioUserTimeout, window * 2).await?;
//! # Ok(()) }
//! ```
//!
//! The wrong type does not compile:
//!
//! ```compile_fail,E0308
//! # async fn tune(client: wavecard::Client) -> Result<(), wavecard::Error> {
//! let window: u8 = client.read(wavecard::param::RadioUserTimeout).await?;
//! # Ok(()) }
//! ```
//!
//! Nor does a write to the card's address:
//!
//! ```compile_fail,E0277
//! # async fn tune(client: wavecard::Client, address: wavecard::Address) {
//! client.write(wavecard::param::RadioAddress, address).await;
//! # }
//! ```
//!
//! For a parameter that is chosen at run time, use a [`Key`] and an [`Entry`]. A [`Config`] holds
//! the entries of a whole card.

mod choices;
mod coding;
mod config;
#[cfg(feature = "serde")]
mod config_format;
mod key;
mod lookup;
mod table;
mod text;

pub use choices::{EndMarkers, Wakeup};
pub use config::Config;
pub use key::{Entry, Key};
pub use table::*;

/// The most modules that one polling table holds.
pub const MAX_POLLING_TABLE: usize = 40;

/// A parameter or radio setting of the card. Only this crate implements it.
pub trait Parameter: sealed::Coded<Self::Value> + Copy + Send + Sync + 'static {
    /// The type of its value.
    type Value: Send + 'static;

    /// The same parameter as a run-time value.
    const KEY: Key;
}

/// A [`Parameter`] that can be written: all but [`RadioAddress`].
pub trait Writable: Parameter {}

mod sealed {
    #[allow(unreachable_pub, reason = "this is what seals `Parameter`")]
    pub trait Coded<T> {
        const CODING: super::coding::Coding<T>;
    }
}
