//! A reading, which has a value for each channel.

use std::str::FromStr;

use jiff::Timestamp;
use wavecard::Address;
use wavecard::modules::{Channel, DateTime, Decimal};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Reading {
    /// Assigned by the store.
    pub(crate) id: i64,
    pub(crate) address: Address,
    pub(crate) name: Option<String>,
    pub(crate) kind: String,
    pub(crate) time: Timestamp,
    /// For a sample from a log, its time on the module's own clock.
    pub(crate) module_time: Option<DateTime>,
    pub(crate) source: Source,
    pub(crate) gateway: Option<String>,
    pub(crate) flags: Vec<String>,
    pub(crate) values: Vec<Value>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Value {
    pub(crate) channel: Channel,
    pub(crate) number: Option<Decimal>,
    pub(crate) unit: String,
    /// Why there is no number.
    pub(crate) condition: Option<String>,
    pub(crate) pulses: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Poll,
    Log,
    Push,
}

impl Source {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Poll => "poll",
            Self::Log => "log",
            Self::Push => "push",
        }
    }
}

impl FromStr for Source {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, &'static str> {
        let mut all = [Self::Poll, Self::Log, Self::Push].into_iter();
        all.find(|source| source.name() == name).ok_or("an unknown source")
    }
}
