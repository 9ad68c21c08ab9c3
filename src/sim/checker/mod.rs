//! Watches the host's end of the line for breaches of the protocol.
//!
//! The checker sees the host's bytes before any fault is applied, and the card's bytes afterwards.
//! It records no breach where the host may have lacked the information to avoid one.

mod acks;
mod exchange;
mod host_decoder;
mod resends;

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

use super::line::{Chunk, SYNC};
use super::{Breach, BreachKind};
use crate::{Address, Command, Frame, Route};
use acks::Acks;
use exchange::Exchanges;
use host_decoder::HostDecoder;
use resends::Resends;

const BREACHES_KEPT: usize = 256;
const BROADCASTERS_KEPT: usize = 256;

/// The card's real state. Some breaches count only if the host knew of a state and the card really
/// is in it.
pub(super) struct CardState<'a> {
    /// The request that keeps the card deaf.
    pub(super) running: Option<&'a Frame>,
    pub(super) route: Route,
}

pub(super) struct Checker {
    started: Instant,
    breaches: Vec<Breach>,
    /// The senders of the broadcasts that have reached this host or an earlier one.
    broadcasters: VecDeque<Address>,
    host: Host,
}

/// What is known of the present host.
#[derive(Default)]
struct Host {
    /// Whether the host is connected in memory. The checker then sees its reads and writes as they
    /// happen, without the delays of the operating system.
    in_memory: bool,
    decoder: HostDecoder,
    acks: Acks,
    resends: Resends,
    exchanges: Exchanges,
}

impl Host {
    /// How much the times that the checker sees may differ from those that the host sees.
    fn slack(&self) -> Duration {
        Duration::from_millis(if self.in_memory { 10 } else { 250 })
    }
}

impl Checker {
    pub(super) fn new(started: Instant) -> Self {
        Self { started, breaches: Vec::new(), broadcasters: VecDeque::new(), host: Host::default() }
    }

    pub(super) fn breaches(&self) -> &[Breach] {
        &self.breaches
    }

    pub(super) fn saw_broadcast_from(&self, sender: Address) -> bool {
        self.broadcasters.contains(&sender)
    }

    pub(super) fn new_host(&mut self, in_memory: bool) {
        self.host = Host { in_memory, ..Host::default() };
    }

    pub(super) fn host_closed(&mut self, now: Instant) {
        let host = std::mem::take(&mut self.host);
        if host.in_memory
            && let Some(frame) = host.acks.read_but_owed()
        {
            self.record(now, BreachKind::MissingAck, Some(frame));
        }
    }

    /// Forgets the host's pending ACKs and recent requests. This is called when the state of the
    /// line has kept the host from following the protocol.
    pub(super) fn excuse_host(&mut self) {
        self.host.acks.make_all_optional();
        self.host.resends = Resends::default();
        self.host.exchanges.forget_running();
    }

    pub(super) fn host_read_all(&mut self) {
        self.host.acks.mark_read();
    }

    pub(super) fn host_got(&mut self, now: Instant, chunk: &Chunk, radio_busy: bool) {
        self.host.decoder.extend(now, &chunk.bytes);
        while let Some(frame) = self.host.decoder.next(chunk.last) {
            let visible = !self.host.decoder.may_hide_frames();
            self.host.resends.host_got(&frame);
            self.host.exchanges.host_got(now, &frame, visible && radio_busy);
            if frame.command() == Command::RECEIVED_BROADCAST_FRAME {
                self.note_broadcaster(&frame);
            }
            if !frame.command().is_control() {
                self.host.acks.expect_ack(now, frame, visible);
            }
        }
    }

    fn note_broadcaster(&mut self, broadcast: &Frame) {
        let sender = leading_address(broadcast);
        self.broadcasters.retain(|&known| Some(known) != sender);
        self.broadcasters.truncate(BROADCASTERS_KEPT - 1);
        sender.into_iter().for_each(|sender| self.broadcasters.push_front(sender));
    }

    pub(super) fn host_wrote(&mut self, now: Instant, frame: &Frame, card: &CardState<'_>) {
        if frame.command() == Command::ACK
            && let Err((kind, frame)) = self.host.acks.record_ack(now)
        {
            self.record(now, kind, frame.as_ref());
        }
        if frame.command().is_control() {
            return;
        }
        let (slack, may_be_hidden) = (self.host.slack(), self.host.decoder.may_hide_frames());
        let without_broadcast = frame.command() == Command::REQ_SEND_BROADCAST_RESPONSE
            && !leading_address(frame).is_some_and(|to| self.saw_broadcast_from(to));
        let breaches = [
            self.host.exchanges.check_payload(frame, card),
            without_broadcast.then_some(BreachKind::ResponseWithoutBroadcast),
            self.host.exchanges.host_wrote(now, frame, card, slack),
            self.host.resends.host_wrote(now, frame, slack).filter(|_| !may_be_hidden),
        ];
        for kind in breaches.into_iter().flatten() {
            self.record(now, kind, Some(frame));
        }
    }

    pub(super) fn host_wrote_noise(&mut self, now: Instant, bytes: &[u8]) {
        // SYNC bytes only wake the card, so extra ones do no harm.
        if bytes.iter().any(|&byte| byte != SYNC) {
            self.record(now, BreachKind::MalformedBytes, None);
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.host.acks.deadline().map(|deadline| deadline + self.host.slack())
    }

    pub(super) fn expire(&mut self, now: Instant) {
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            let frame = self.host.acks.expire_oldest();
            self.record(now, BreachKind::MissingAck, frame.as_ref());
        }
    }

    fn record(&mut self, now: Instant, kind: BreachKind, frame: Option<&Frame>) {
        if self.breaches.len() < BREACHES_KEPT {
            let breach = Breach { kind, time: now - self.started, frame: frame.cloned() };
            tracing::debug!(%breach, "the simulated card's host broke the protocol");
            self.breaches.push(breach);
        }
    }
}

fn leading_address(frame: &Frame) -> Option<Address> {
    frame.data().first_chunk().copied().map(Address::new)
}
