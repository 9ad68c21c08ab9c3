//! What modules and other cards do with what they hear.

use std::time::Duration;

use tokio::time::Instant;

use crate::sim::identity::{GET_TYPE, Identity};
use crate::sim::job::{Job, Kind};
use crate::sim::signal::{Answer, Call, Signal, UnsolicitedFrame};
use crate::sim::station::{CardId, frame};
use crate::sim::world::{Callback, World};
use crate::sim::{Loss, Mode, Response};
use crate::{Address, Command};

impl World {
    pub(super) fn schedule_call(&mut self, at: Instant, card: CardId, job: &Job, to: Address) {
        let Job { kind, route, payload, .. } = job.clone();
        let exchange = self.stations[card].radio_requests;
        self.schedule(at, Signal::Call(Call { to, route, payload, card, exchange, kind }));
    }

    pub(in crate::sim) fn speak(
        &mut self,
        now: Instant,
        delay: Duration,
        to: Address,
        frame: UnsolicitedFrame,
    ) {
        match self.cards.get(&to) {
            Some(&card) if delay.is_zero() => self.deliver_unsolicited(now, card, frame),
            Some(&card) => {
                self.schedule(now + self.speed.scale(delay), Signal::Unsolicited(card, frame));
            }
            None => {
                tracing::warn!(from = %frame.from, %to, "a simulated module spoke to a card that is not there")
            }
        }
    }

    pub(in crate::sim) fn propagate(&mut self, now: Instant, signal: Signal) {
        match signal {
            Signal::Call(call) if self.modules.contains_key(&call.to) => self.ask_module(now, call),
            Signal::Call(call) => self.ask_card(now, call),
            Signal::Answer(answer) => self.receive_answer(now, answer),
            Signal::Unsolicited(card, frame) => self.deliver_unsolicited(now, card, frame),
            Signal::Periodic { from, payload } => {
                for card in 0..self.stations.len() {
                    let address = self.stations[card].address;
                    if self.modules.get(&from).is_some_and(|module| module.is_heard_by(address)) {
                        self.deliver_unsolicited(
                            now,
                            card,
                            UnsolicitedFrame { from, route: None, payload: payload.clone() },
                        );
                    }
                }
                self.schedule_periodic(now, from);
            }
        }
    }

    fn deliver_unsolicited(&mut self, now: Instant, card: CardId, frame: UnsolicitedFrame) {
        let UnsolicitedFrame { from, route, payload } = frame;
        let outward = route.or(self.modules.get(&from).map(|module| module.route));
        let heard = outward.is_none_or(|route| {
            self.first_unreachable_hop(card, &route, from).is_none()
                && !self.loses_on_return(card, &route, from)
        });
        let route = outward.unwrap_or_default().reversed();
        self.update(card, |station| {
            if !heard || station.settings.test_mode.is_some() {
                station.record_loss(now, from, payload, Loss::Unheard);
            } else if payload.len() > route.max_payload() {
                station.record_loss(now, from, payload, Loss::TooLong);
            } else {
                station.receive_unsolicited(now, from, route, &payload);
            }
        });
    }

    fn ask_module(&mut self, now: Instant, call: Call) {
        let Some(module) = self.modules.get(&call.to) else { return };
        let identity = self.with_levels(module.identity, call.card, &call.route, call.to);
        let mode = match call.kind {
            Kind::Exchange => Mode::Exchange,
            Kind::Message | Kind::BroadcastResponse => Mode::Message,
            Kind::Poll => Mode::Poll,
            Kind::Broadcast | Kind::BroadcastMessage => Mode::Broadcast,
            Kind::Service | Kind::RemoteRssi | Kind::LocalRssi => {
                return self.respond(now, &call, identity.answer(call.kind, &call.payload));
            }
        };
        if let Some(script) = module.script.clone() {
            let sender = self.stations[call.card].address;
            self.queue_callback(Callback::Script { script, at: now, sender, mode, call, identity });
        }
    }

    fn ask_card(&mut self, now: Instant, call: Call) {
        let Some(peer) = self.peer(call.card, call.to) else { return };
        let from = self.stations[call.card].address;
        let station = &self.stations[peer];
        if call.kind.is_service() || call.kind == Kind::Poll && call.payload[..] == [GET_TYPE] {
            let identity =
                Identity::of_card(&station.settings.parameters, station.settings.firmware);
            let identity = self.with_levels(identity, call.card, &call.route, call.to);
            let response = identity.answer(call.kind, &call.payload);
            self.respond(now, &call, response);
        } else if matches!(call.kind, Kind::Broadcast | Kind::BroadcastMessage) {
            let parts = [&from.to_bytes()[..], &call.payload];
            let broadcast = frame(Command::RECEIVED_BROADCAST_FRAME, &parts);
            self.update(peer, |station| station.send_unsolicited(now, broadcast));
        } else if call.kind != Kind::Poll && station.awaits(from) {
            self.receive_answer(now, Answer::of_card(peer, from, call.route, &call.payload));
        } else {
            self.update(peer, |station| {
                station.receive_unsolicited(now, from, call.route, &call.payload)
            });
        }
    }

    /// Schedules the recipient's reply, if this kind of call expects one.
    pub(in crate::sim) fn respond(&mut self, now: Instant, call: &Call, response: Response) {
        if response.frames.is_empty() || matches!(call.kind, Kind::Message | Kind::BroadcastMessage)
        {
            return;
        }
        if self.loses_on_return(call.card, &call.route, call.to) {
            let (from, payload) = (call.to, response.frames[0].clone());
            return self.update(call.card, |station| {
                station.record_loss(now, from, payload, Loss::Unheard)
            });
        }
        let at = now + self.speed.scale(response.delay);
        let answer = Answer {
            card: call.card,
            exchange: Some(call.exchange),
            kind: call.kind,
            from: call.to,
            route: call.route.reversed(),
            response,
        };
        self.schedule(at, Signal::Answer(answer));
    }
}
