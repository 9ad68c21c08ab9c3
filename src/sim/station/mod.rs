//! The state of one card and its serial line. The card's radio logic is in `radio`.

mod exchange;
mod host;
mod local;
mod outbox;
mod receiver;
mod sender;

use std::collections::VecDeque;

use bytes::BytesMut;
use tokio::time::Instant;

pub(super) use exchange::{Collection, Entry, Exchange, Phase, Scan};

use super::checker::Checker;
use super::event::{EventKind, Log};
use super::fault::Faults;
use super::line::{Line, Port, PortId};
use super::rng::Rng;
use super::setup::Setup;
use super::timing::{BOOT_TIME, Speed};
use super::{Behaviour, Switch};
use crate::{Address, Command, Frame};
use local::Settings;
use outbox::Outbox;

/// A card's index in its network's list of stations.
pub(super) type CardId = usize;

pub(super) struct Station {
    pub(super) address: Address,
    pub(super) behaviour: Behaviour,
    pub(super) speed: Speed,
    pub(super) settings: Settings,
    pub(super) rng: Rng,

    pub(super) exchange: Option<Exchange>,
    pub(super) radio_requests: u64,
    pub(super) deaf_until: Option<Instant>,
    outbox: Outbox,
    /// Bytes from the host that do not form a frame yet. The card gives up on them at `stall_at`.
    inbox: BytesMut,
    stall_at: Option<Instant>,
    /// Requests that came while the card was deaf.
    backlog: VecDeque<Frame>,

    pub(super) line: Line,
    pub(super) faults: Faults,
    port: Option<Port>,
    last_port: PortId,

    pub(super) checker: Checker,
    pub(super) log: Log,
}

impl Station {
    pub(super) fn new(now: Instant, speed: Speed, setup: Setup) -> Self {
        Self {
            address: setup.address,
            behaviour: setup.behaviour,
            speed,
            settings: Settings::new(&setup),
            rng: Rng::new(!setup.seed),
            exchange: None,
            radio_requests: 0,
            deaf_until: None,
            outbox: Outbox::default(),
            inbox: BytesMut::new(),
            stall_at: None,
            backlog: VecDeque::new(),
            line: Line::new(now, setup.seed),
            faults: Faults::default(),
            port: None,
            last_port: 0,
            checker: Checker::new(now),
            log: Log::new(now),
        }
    }

    pub(super) fn has(&self, switch: Switch) -> bool {
        self.behaviour.has(switch)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let timers = [
            self.exchange.as_ref().map(|exchange| exchange.due),
            self.line.to_card.deadline(),
            self.line.to_host.deadline(),
            self.port.as_ref().and_then(Port::deadline),
            self.outbox.deadline(),
            self.stall_at,
            self.deaf_until,
            self.checker.deadline(),
        ];
        timers.into_iter().flatten().min()
    }

    /// Does the next thing that was scheduled for `at`. The task may be running late, so the
    /// checker is told when the host really got its bytes, which is `now`.
    pub(super) fn step(&mut self, at: Instant, now: Instant) {
        let due = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= at);
        if let Some(chunk) = self.line.to_host.pop(at) {
            self.deliver(now, chunk);
        } else if let Some(chunk) = self.line.to_card.pop(at) {
            self.receive(at, chunk);
        } else if due(self.port.as_ref().and_then(Port::deadline)) {
            self.flush_unfinished(at);
        } else if due(self.stall_at) {
            self.decode_stalled_inbox(at);
        } else if due(self.outbox.deadline()) {
            self.resend(at);
        } else if due(self.deaf_until) {
            self.deaf_until = None;
            self.listen_again(at);
        } else {
            self.checker.expire(at);
        }
    }

    pub(super) fn reset(&mut self, now: Instant) {
        for frame in self.outbox.clear() {
            self.log.record(now, EventKind::Abandoned(frame));
        }
        self.exchange = None;
        self.inbox.clear();
        self.backlog.clear();
        self.settings.reset(self.behaviour);
        self.deaf_until = Some(now + self.speed.scale(BOOT_TIME));
    }
}

/// Builds a frame whose DATA is these parts joined, truncated to the maximum length.
pub(super) fn frame(command: Command, parts: &[&[u8]]) -> Frame {
    let mut data = parts.concat();
    data.truncate(Frame::MAX_DATA);
    Frame::from_parts(command, data)
}
