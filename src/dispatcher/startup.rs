//! Finding the card, learning its parameters, and setting what the client needs.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use tracing::info;

use super::card::{Card, RouteState, TRACKED};
use super::cause::{Cause, Heard};
use super::session::Session;
use super::stop::LinkLost;
use super::{CardInfo, Error, now};
use crate::exchange::Failure;
use crate::protocol::param::{self, EndMarkers, Entry, Parameter};
use crate::protocol::{Address, Command, Firmware, Route};
use crate::transport::Medium;

impl Session<'_> {
    pub(super) async fn start_up(&mut self) -> Result<(), LinkLost> {
        match self.start_up_once().await {
            // A bridge that replays old frames to each new client looks like another host, but only
            // on the first attempt.
            Err(lost) if lost.is_other_host() => self.start_up_once().await,
            result => result,
        }
    }

    async fn start_up_once(&mut self) -> Result<(), LinkLost> {
        self.line.wire.link.abandon();
        (self.line.card_is_identified, self.line.card_busy_for) = (false, None);
        let started = now();
        let firmware = self.find_card().await?;
        let found = now();
        let (address, echoes_parameter_ids) = self.read_address().await?;
        self.line.card_is_identified = true;

        let (gateway, baud) = (&mut *self.gateway, self.line.wire.link.baud());
        // An earlier connection or process may have left a question whose reply is still to come.
        let was_deaf = found - started > gateway.shared.settings.link.ack_timeout;
        if gateway.has_been_up || was_deaf || gateway.shared.stats().strays > 0 {
            gateway.shared.queue.record_unknown_exchange(found);
        }
        if address != gateway.shared.card().address {
            let to_restore = std::mem::take(&mut gateway.card).pending_restores();
            if !to_restore.is_empty() {
                gateway.warn_not_restored(&to_restore, "another card has taken its place");
            }
        }
        gateway.update_info(|info| {
            *info = CardInfo { address, firmware, baud, echoes_parameter_ids, ..*info };
        });
        // Restore borrowed settings first, or their temporary values would be read as the card's
        // own.
        self.restore_card_state().await?;
        self.gateway.card = Card::default();

        let route = self.read(param::RelayRoute::KEY).await?;
        let route = route.and_then(|entry| entry.get(param::RelayRoute));
        let mut own = Vec::new();
        for ((key, _), pauses) in TRACKED.into_iter().zip(random_bits(found - started)) {
            // Two hosts on one bridge wait for the same gap, and so fall into step. If the card
            // then drops one of each pair of requests, only uneven pauses can show the other host.
            if pauses {
                self.line.await_quiet(&mut []).await?;
                self.line.run_until(now() + self.gateway.shared.settings.link.gap / 2).await?;
            }
            own.extend(self.read(key).await?);
        }
        self.gateway.learn(own);
        if self.gateway.shared.settings.configure_card {
            self.configure(route).await?;
        } else if route.is_some_and(|route| !route.is_direct()) {
            self.gateway.card.route = RouteState::Kept;
        }
        info!(%address, %firmware, %baud, echo = self.line.wire.link.has_echo(), "the card is ready");
        Ok(())
    }

    async fn configure(&mut self, route: Option<Route>) -> Result<(), LinkLost> {
        let wanted = [
            Entry::new(param::ExchangeStatus, EndMarkers::Both),
            Entry::new(param::RelayRouteStatus, true),
        ];
        for entry in wanted.into_iter().flatten() {
            let card = &self.gateway.card;
            if card.has(entry.key())
                && !card.has_own_value(&entry)
                && self.write_if_possible(&entry).await?
            {
                self.gateway.learn([entry]);
            }
        }
        if route != Some(Route::DIRECT) {
            self.gateway.card.route = RouteState::Leftover;
        }
        self.restore_card_state().await
    }

    /// Probes at each likely rate in turn. An earlier process may have left the card busy on the
    /// radio, where it ignores the serial line.
    async fn find_card(&mut self) -> Result<Firmware, LinkLost> {
        let limit = now() + self.gateway.shared.settings.startup_timeout;
        let rates = self.gateway.rates.all().to_vec();
        let mut garbled = false;
        loop {
            for &rate in &rates {
                self.line.wire.set_baud(rate)?;
                let probe = self.line.probe(rates.len() == 1).await?;
                if let Some(firmware) =
                    probe.frames().first().and_then(|it| Firmware::from_bytes(it.data()))
                {
                    self.gateway.rates.prefer(rate);
                    return Ok(firmware);
                }
                // A card that rejects the probe is there, so waiting will not help.
                if let Some(Err(Failure::Unsupported(_) | Failure::NotUnderstood(_))) =
                    probe.result()
                    && rates.len() == 1
                {
                    self.line.result_of(&probe).map_err(LinkLost)?;
                }
                garbled |= probe.saw_damage();
            }
            if now() >= limit {
                return Err(self.no_card(garbled));
            }
        }
    }

    fn no_card(&self, garbled: bool) -> LinkLost {
        let (shared, wire) = (&self.gateway.shared, &self.line.wire);
        let rates = match (shared.medium, self.gateway.rates.all()) {
            (Medium::Stream, _) => String::new(),
            (Medium::Serial, [only]) => format!(" at {only} baud"),
            (Medium::Serial, _) => " at any baud rate tried".to_owned(),
        };
        let heard = match wire.io.peer_text.quoted() {
            Some(text) => Heard::Text(text),
            None if garbled => Heard::Noise,
            None if wire.link.has_echo() => Heard::Echo,
            None => Heard::Nothing,
        };
        let (port, medium) = (shared.name.clone(), shared.medium);
        LinkLost::because(Cause::NoCard { port, rates, heard, garbled, medium })
    }

    /// Reads the card's address. Also returns whether RES_READ_RADIO_PARAM has the parameter's
    /// number before the value on this card.
    async fn read_address(&mut self) -> Result<(Address, bool), LinkLost> {
        let key = param::RadioAddress::KEY;
        let exchange = self.run_local(key.read_request()).await?;
        self.line.result_of(&exchange).map_err(LinkLost)?;
        let learnt = exchange.frames().first().and_then(|response| {
            let address = key.value_in(response.data())?.get(param::RadioAddress)?;
            Some((address, response.data().len() > 1 + Address::LEN))
        });
        learnt.ok_or_else(|| LinkLost(Error::malformed(Command::REQ_READ_RADIO_PARAM)))
    }
}

/// Returns pseudo-random bits seeded by a measured time. They differ from host to host, since no
/// two measure the same time to the nanosecond.
fn random_bits(measured: Duration) -> impl Iterator<Item = bool> {
    let mut hasher = DefaultHasher::new();
    measured.hash(&mut hasher);
    let bits = hasher.finish();
    (0..u64::BITS).map(move |place| bits >> place & 1 == 1)
}
