//! The state of a card's radio exchange. `radio` takes it from one phase to the next.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use super::{Station, frame};
use crate::sim::job::Job;
use crate::sim::{EventKind, Switch};
use crate::{Address, Frame};

/// The radio request that a card is carrying out. The card is deaf to other requests until it ends.
pub(in crate::sim) struct Exchange {
    pub(in crate::sim) request: Frame,
    /// When the phase ends.
    pub(in crate::sim) due: Instant,
    pub(in crate::sim) job: Job,
    pub(in crate::sim) phase: Phase,
    /// The response that tells the host that the request was accepted. It is `None` once it has
    /// been sent.
    acceptance: Option<Frame>,
}

pub(in crate::sim) enum Phase {
    Starting,
    Sending {
        attempt: u32,
    },
    /// Sending a reply for which another card was waiting, and which it has begun to receive.
    Answering,
    /// The reply window is open.
    Waiting,
    Scanning(Scan),
    Collecting(Collection),
    /// The outcome is settled, and these frames report it.
    Closing(Vec<Frame>),
}

/// One module in a polling table.
pub(in crate::sim) struct Entry {
    pub(in crate::sim) address: Address,
    pub(in crate::sim) in_group: bool,
    pub(in crate::sim) reply: Option<Bytes>,
}

/// A poll in progress.
pub(in crate::sim) struct Scan {
    pub(in crate::sim) entries: Vec<Entry>,
    /// How many slots have begun. The last of them is open.
    pub(in crate::sim) begun: usize,
}

/// The replies to a broadcast so far.
pub(in crate::sim) struct Collection {
    pub(in crate::sim) replies: Vec<(Address, Bytes)>,
    pub(in crate::sim) timeout: Duration,
    /// When the channel is free again. Modules listen before they transmit, so their replies come
    /// one after another.
    pub(in crate::sim) air_free: Instant,
}

impl Station {
    pub(super) fn begin_exchange(&mut self, now: Instant, request: &Frame, job: Job) {
        if job.kind.can_be_relayed() || self.has(Switch::PollClearsRoute) {
            self.settings.parameters.clear_relay_route();
        }
        self.radio_requests += 1;
        let acceptance = job.kind.acceptance().map(|command| frame(command, &[&[0]]));
        let request = request.clone();
        self.exchange =
            Some(Exchange { request, due: now, job, phase: Phase::Starting, acceptance });
        if !self.has(Switch::ResponseAfterTransmission) {
            self.send_acceptance(now);
        }
    }

    fn send_acceptance(&mut self, now: Instant) {
        if let Some(acceptance) = self.exchange.as_mut().and_then(|it| it.acceptance.take()) {
            self.send(now, acceptance);
        }
    }

    /// Enters a phase that lasts `length`, divided by the network's speed.
    pub(in crate::sim) fn enter_phase(&mut self, now: Instant, length: Duration, phase: Phase) {
        let Some(exchange) = &mut self.exchange else { return };
        let transmits = matches!(phase, Phase::Sending { .. } | Phase::Answering);
        (exchange.due, exchange.phase) = (now + self.speed.scale(length), phase);
        if transmits {
            self.log.record(now, EventKind::Transmitted(exchange.request.clone()));
        } else {
            self.send_acceptance(now);
        }
    }

    pub(in crate::sim) fn end_exchange(&mut self, now: Instant, report: Vec<Frame>) {
        self.send_acceptance(now);
        self.exchange = None;
        self.send_batch(now, report);
        self.listen_again(now);
    }
}
