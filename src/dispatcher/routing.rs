//! Handing each event of the wire to the exchange that it belongs to, or to the subscribers.

use std::time::Instant;

use super::fanout::is_always_published;
use super::session::Session;
use super::wire::Event;
use super::{Error, now};
use crate::exchange::{Exchange, Failure};
use crate::link::{self, Novelty, Undelivered};
use crate::protocol::Frame;

impl Session<'_> {
    /// Handles one event of the wire. Returns whether that was `deadline`. Cancel-safe.
    ///
    /// The link layer is delivering `probe` if there is one, and the current request otherwise.
    pub(super) async fn pump(
        &mut self,
        deadline: Option<Instant>,
        mut probe: Option<&mut Exchange>,
    ) -> Result<bool, Error> {
        let event = self.wire.next(deadline).await?;
        let now = now();
        let sender = probe.as_deref_mut().or(self.current.as_mut());
        match (event, sender) {
            (Event::Link(link::Event::Data(frame, novelty)), _) => {
                self.route(&frame, novelty, probe)
            }
            (Event::Link(link::Event::Acknowledged), Some(sender)) => sender.on_acknowledged(now),
            (Event::Link(link::Event::Undelivered(how)), Some(sender)) => {
                let command = sender.request().command();
                match how {
                    Undelivered::Unsupported => sender.on_rejected(Failure::Unsupported(command)),
                    Undelivered::NotUnderstood => {
                        sender.on_rejected(Failure::NotUnderstood(command))
                    }
                    Undelivered::Unanswered => sender.on_unanswered(now),
                }
            }
            (Event::Link(_), None) => {}
            (Event::Damage(bytes), _) => {
                probe.into_iter().chain(&mut self.current).for_each(|it| it.on_damage(bytes));
            }
            (Event::Deadline, sender) => {
                sender.into_iter().for_each(|sender| sender.on_time(now));
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn route(&mut self, frame: &Frame, novelty: Novelty, probe: Option<&mut Exchange>) {
        if novelty == Novelty::Repeat {
            self.gateway.shared.count(|stats| stats.repeats += 1);
            if self.last_was_unclaimed {
                self.gateway.fanout.publish_repeat(frame);
            }
            return;
        }
        let offer =
            |exchange: &mut Exchange| exchange.offer(frame, novelty == Novelty::Doubtful, now());
        let probing = probe.is_some();
        let for_probe = probe.is_some_and(offer);
        let for_current = !for_probe && self.current.as_mut().is_some_and(offer);
        if for_probe || for_current && !probing {
            // A response that comes without its ACK counts as the ACK.
            self.wire.link.on_answered();
        }
        self.last_was_unclaimed = !for_probe && !for_current;
        if self.last_was_unclaimed || is_always_published(frame) {
            self.publish(frame);
        }
    }

    pub(super) fn publish(&self, frame: &Frame) {
        if !self.gateway.fanout.publish(frame) {
            self.gateway.shared.count(|stats| stats.strays += 1);
        }
    }
}
