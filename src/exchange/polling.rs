//! Polling: one report for each entry of the table, in no stated order and with no end marker.

use std::time::Duration;

use super::mode::{Mode, Verdict};
use super::{Failure, Timing};
use crate::protocol::Address;
use crate::protocol::indication::Indication;
use crate::protocol::param::MAX_POLLING_TABLE;

#[derive(Debug)]
pub(super) struct Polling {
    table: Option<Vec<Address>>,
    reported: Vec<Address>,
}

impl Polling {
    pub(super) fn new(table: Option<Vec<Address>>) -> Self {
        Self { table, reported: Vec::new() }
    }

    fn entries(&self) -> usize {
        self.table.as_ref().map_or(MAX_POLLING_TABLE, Vec::len)
    }

    fn awaits(&self, address: &Address) -> bool {
        self.table.as_ref().is_none_or(|table| table.contains(address))
            && !self.reported.contains(address)
    }
}

impl Mode for Polling {
    fn offer(&mut self, indication: &Indication) -> Verdict {
        match indication {
            Indication::Polled { address, .. } if self.awaits(address) => {
                self.reported.push(*address);
                if self.reported.len() == self.entries() {
                    Verdict::Done(Ok(()))
                } else {
                    Verdict::More
                }
            }
            Indication::ReceptionError(_) => Verdict::ProbablyOver,
            _ => Verdict::Unrelated,
        }
    }

    fn without_marker(&self) -> Result<(), Failure> {
        match &self.table {
            Some(table) => Err(Failure::Gap { received: self.reported.len(), total: table.len() }),
            None => Ok(()),
        }
    }

    fn deadline(&self, timing: &Timing) -> Duration {
        timing.poll_duration(self.entries())
    }
}
