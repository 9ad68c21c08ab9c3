//! Keeping a module's late reply from passing as its answer to the next request.
//!
//! A reply names its sender but not its request. So when a module has failed to answer, the next
//! question to it is held back for a while, and other work goes first. Only the question of a poll
//! may be asked again at once, since the manual says that a reply which misses its slot is lost.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bytes::Bytes;

use crate::exchange::Plan;
use crate::protocol::indication::Indication;
use crate::protocol::{Address, Command, Frame};

#[derive(Debug)]
pub(super) struct LateReplies {
    guard_time: Duration,
    owed: HashMap<Address, Owed>,
}

#[derive(Debug)]
struct Owed {
    until: Instant,
    /// The payload that may still be sent. Allowing it only once keeps others from starving.
    retry: Option<Bytes>,
}

impl LateReplies {
    pub(super) fn new(guard_time: Duration) -> Self {
        Self { guard_time, owed: HashMap::new() }
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.owed.retain(|_, owed| now < owed.until);
    }

    pub(super) fn held_until(&self, plan: &Plan) -> Option<Instant> {
        if self.owed.is_empty() {
            return None;
        }
        let (modules, payload) = question(plan)?;
        let debts = modules.iter().filter_map(|module| self.owed.get(module));
        debts.filter(|owed| owed.retry.as_ref() != Some(&payload)).map(|owed| owed.until).max()
    }

    /// Notes who still owes a reply after `plan` went on the air and brought `frames`.
    pub(super) fn record(&mut self, plan: &Plan, frames: &[Frame], now: Instant) {
        let Some((modules, payload)) = question(plan) else { return };
        let answered: Vec<Address> = frames.iter().filter_map(answering_module).collect();
        for module in modules {
            // A retry may have been met by the late reply, and then its own is still to come.
            let was_retry = self.owed.contains_key(&module);
            if was_retry || !answered.contains(&module) {
                let retry = (plan.table.is_some() && !was_retry).then(|| payload.clone());
                self.owed.insert(module, Owed { until: now + self.guard_time, retry });
            }
        }
    }
}

fn question(plan: &Plan) -> Option<(Vec<Address>, Bytes)> {
    match plan.request.command() {
        Command::REQ_SEND_FRAME => {
            plan.request.split_address().map(|(module, payload)| (vec![module], payload))
        }
        Command::REQ_SEND_POLLING => Some((plan.table.clone()?, plan.request.data().clone())),
        _ => None,
    }
}

fn answering_module(frame: &Frame) -> Option<Address> {
    match Indication::parse(frame)? {
        Indication::Received { from, .. } => Some(from),
        Indication::Multiframe(part) => Some(part.from),
        Indication::Polled { address, payload: Some(_) } => Some(address),
        _ => None,
    }
}
