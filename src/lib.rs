//! An async client for the Coronis Wavecard and Waveport.
#![forbid(unsafe_code)]
#![deny(missing_docs)]
#![cfg_attr(docsrs, feature(doc_cfg))]

pub mod codec;
mod protocol;

pub use bytes::Bytes;

pub use protocol::{Address, Command, Frame, InvalidArgument, Route, Target, hex};
