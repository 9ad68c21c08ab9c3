//! A card's whole configuration.

use std::collections::BTreeMap;

use super::{Entry, Key, Parameter};
use crate::protocol::InvalidArgument;

/// Settings to keep, or to put on another card.
///
/// [`Client::snapshot`](crate::Client::snapshot) takes one and
/// [`Client::apply`](crate::Client::apply) writes one. It holds neither the card's address nor
/// its two routes, which the client writes for each request.
///
/// With the `serde` feature it is a flat map: `version`, then each parameter's name with its value
/// in human units, or as `raw C8` if it is out of range. Every later release reads what this one
/// writes. In TOML:
///
/// ```toml
/// version = 1
/// RADIO_USER_TIMEOUT = "2s"
/// TX_POWER = "14dBm"
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Config {
    entries: BTreeMap<Key, Entry>,
}

impl Config {
    /// A configuration that sets nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `entry`, and returns the one that it replaces.
    ///
    /// # Errors
    ///
    /// If it is the card's address or one of its routes.
    pub fn insert(&mut self, entry: Entry) -> Result<Option<Entry>, InvalidArgument> {
        let key = entry.key();
        if !key.is_stored() {
            return Err(InvalidArgument::new(format!("{key} is not part of a configuration")));
        }
        Ok(self.entries.insert(key, entry))
    }

    /// The value of `parameter`, if it is set.
    pub fn get<P: Parameter>(&self, parameter: P) -> Option<P::Value> {
        self.entry(P::KEY)?.get(parameter)
    }

    /// The entry for `key`, if it is set.
    pub fn entry(&self, key: Key) -> Option<&Entry> {
        self.entries.get(&key)
    }

    /// The entries, in the order in which they are applied.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Entry> {
        self.entries.values()
    }
}

impl<'a> IntoIterator for &'a Config {
    type Item = &'a Entry;
    type IntoIter = std::vec::IntoIter<&'a Entry>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter(self.iter()).into_iter()
    }
}
