//! Keeping a module's late reply from passing as its answer to the next request.
//!
//! A reply names its sender but not its request. So when a module has failed to answer, the next
//! question to it is held back for a while, and other work goes first. Only after a poll may the
//! same question be asked again at once, since the manual says that a reply which misses its slot
//! is lost.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bytes::Bytes;

use crate::exchange::Plan;
use crate::protocol::indication::Indication;
use crate::protocol::{Address, Command, Frame};

/// A request that modules are to answer.
#[derive(Debug)]
pub(super) struct Question {
    pub(super) modules: Vec<Address>,
    payload: Bytes,
    is_poll: bool,
}

impl Question {
    pub(super) fn of(plan: &Plan) -> Option<Self> {
        match plan.request.command() {
            Command::REQ_SEND_FRAME => {
                let (module, payload) = plan.request.split_address()?;
                Some(Self { modules: vec![module], payload, is_poll: false })
            }
            Command::REQ_SEND_POLLING => {
                let payload = plan.request.data().clone();
                Some(Self { modules: plan.table.clone()?, payload, is_poll: true })
            }
            _ => None,
        }
    }

    pub(super) fn shares_module_with(&self, other: &Self) -> bool {
        self.modules.iter().any(|module| other.modules.contains(module))
    }
}

#[derive(Debug)]
pub(super) struct LateReplies {
    guard_time: Duration,
    pending_replies: HashMap<Address, PendingReply>,
    /// Until when any module may reply to a question whose end we did not see.
    anyone_until: Option<Instant>,
}

#[derive(Debug)]
struct PendingReply {
    until: Instant,
    /// A payload that may be sent to the module again without waiting. Only one such retry is
    /// allowed, so that other requests do not starve.
    retry: Option<Bytes>,
}

impl LateReplies {
    pub(super) fn new(guard_time: Duration) -> Self {
        Self { guard_time, pending_replies: HashMap::new(), anyone_until: None }
    }

    pub(super) fn expire(&mut self, now: Instant) {
        self.pending_replies.retain(|_, pending| now < pending.until);
        self.anyone_until.take_if(|until| *until <= now);
    }

    pub(super) fn held_until(&self, question: Option<&Question>) -> Option<Instant> {
        let Question { modules, payload, .. } = question?;
        let pending = modules.iter().filter_map(|module| self.pending_replies.get(module));
        let pending = pending.filter(|it| it.retry.as_ref() != Some(payload));
        pending.map(|it| it.until).chain(self.anyone_until).max()
    }

    pub(super) fn record_unknown(&mut self, ended: Instant) {
        self.anyone_until = Some(ended + self.guard_time);
    }

    pub(super) fn record(&mut self, question: &Question, frames: &[Frame], now: Instant) {
        let answered: Vec<Address> = frames.iter().filter_map(answering_module).collect();
        for &module in &question.modules {
            // A retry's answer may really be the late reply, with its own reply still to come.
            let was_retry = self.pending_replies.contains_key(&module);
            if was_retry || !answered.contains(&module) {
                let retry = (question.is_poll && !was_retry).then(|| question.payload.clone());
                let pending = PendingReply { until: now + self.guard_time, retry };
                self.pending_replies.insert(module, pending);
            }
        }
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
