//! A campaign's options, and their ranges.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;

use crate::InvalidArgument;
use crate::param::{self, Entry, MAX_POLLING_TABLE};

type Test = dyn Fn(&[u8]) -> bool + Send + Sync;

#[derive(Clone)]
pub(super) struct Options {
    pub(super) payload: Bytes,
    pub(super) attempts: u8,
    pub(super) table_size: usize,
    pub(super) slot: Option<Duration>,
    pub(super) group: Option<u8>,
    pub(super) singles_only: bool,
    pub(super) test: Option<Arc<Test>>,
    pub(super) link_grace: Duration,
}

impl Options {
    pub(super) fn new(payload: Bytes) -> Self {
        Self {
            payload,
            attempts: 2,
            table_size: MAX_POLLING_TABLE,
            slot: None,
            group: None,
            singles_only: false,
            test: None,
            link_grace: Duration::from_secs(30),
        }
    }

    pub(super) fn check(&self) -> Result<(), InvalidArgument> {
        if self.attempts == 0 {
            return Err(InvalidArgument::new("a campaign takes 1 to 255 attempts, not 0"));
        }
        if !(1..=MAX_POLLING_TABLE).contains(&self.table_size) {
            return Err(InvalidArgument::new(format!(
                "a polling table holds 1 to {MAX_POLLING_TABLE} modules, not {}",
                self.table_size
            )));
        }
        self.slot.map_or(Ok(()), |slot| Entry::new(param::PollingTime, slot).map(drop))
    }
}
