#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![deny(missing_docs)]
#![cfg_attr(docsrs, feature(doc_cfg))]

pub mod campaign;
mod client;
pub mod codec;
mod dispatcher;
mod exchange;
mod link;
#[cfg(feature = "modules")]
pub mod modules;
mod protocol;
#[cfg(feature = "sim")]
pub mod sim;
#[cfg(feature = "modules")]
pub mod survey;
mod transport;

pub use bytes::Bytes;

pub use client::{Applied, Builder, Call, Client, Lagged, LinkStates, PollOutcome, Subscription};
pub use dispatcher::{
    CardInfo, Error, ErrorKind, LinkState, OutcomeStats, Priority, RequestStats, Stats,
};
pub use exchange::{Hop, Timing};
pub use protocol::{
    Address, Audience, BaudRate, BroadcastReplies, Command, Firmware, Frame, Identity,
    InvalidArgument, ModuleType, PhyMode, PollReport, ReceivedBroadcast, ReceivedFrame, Reply,
    Route, Rssi, Target, TestMode, TxPower, hex, param,
};

/// Compiles the code in the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/campaigns.md")]
#[doc = include_str!("../docs/health.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/modules.md")]
#[doc = include_str!("../docs/reliability.md")]
#[doc = include_str!("../docs/simulator.md")]
struct Manual;
