//! Finding the card, learning its parameters, and setting what the client needs.

use tracing::info;

use super::card::{Card, RouteState, TRACKED};
use super::error::Cause;
use super::session::Session;
use super::{Error, now};
use crate::exchange::{Failure, Timing};
use crate::protocol::param::{self, EndMarkers, Entry, Parameter};
use crate::protocol::{Address, Firmware, Route};
use crate::transport::Medium;

impl Session<'_> {
    pub(super) async fn start_up(&mut self) -> Result<(), Error> {
        let firmware = self.find_card().await?;
        let (address, echoes_parameter_ids) = self.read_address().await?;

        // Settings borrowed from this very card before the link broke are still owed to it.
        let same_card = address == self.gateway.shared.card().address;
        let borrowed = std::mem::take(&mut self.gateway.card.borrowed);
        self.gateway.card =
            Card { borrowed: if same_card { borrowed } else { Vec::new() }, ..Card::default() };
        let baud = self.wire.link.baud();
        let timing = Timing::of(&self.gateway.card.known);
        self.gateway.update_info(|info| {
            *info = super::CardInfo { address, firmware, baud, timing, echoes_parameter_ids };
        });

        let route = self.read(param::RelayRoute::KEY).await?;
        let route = route.and_then(|entry| entry.get(param::RelayRoute));
        for (key, _) in TRACKED {
            self.read(key).await?.into_iter().for_each(|entry| self.gateway.learn(entry));
        }
        if self.gateway.shared.settings.configure_card {
            self.configure(route).await?;
        } else if route.is_some_and(|route| !route.is_direct()) {
            self.gateway.card.route = RouteState::Kept;
        }
        self.restore().await?;
        info!(%address, %firmware, %baud, "the card is ready");
        Ok(())
    }

    async fn configure(&mut self, route: Option<Route>) -> Result<(), Error> {
        let wanted = [
            Entry::new(param::ExchangeStatus, EndMarkers::Both)?,
            Entry::new(param::RelayRouteStatus, true)?,
        ];
        for entry in wanted {
            if self.gateway.card.known.entry(entry.key()).is_some_and(|known| *known != entry) {
                self.write_if_possible(entry).await?;
            }
        }
        match route {
            Some(Route::DIRECT) => {}
            Some(_) => self.gateway.card.route = RouteState::Stray,
            // A card that neither shows nor takes a route cannot have one armed.
            None => {
                self.write_if_possible(Entry::new(param::RelayRoute, Route::DIRECT)?).await?;
                self.gateway.card.route = RouteState::Clear;
            }
        }
        Ok(())
    }

    /// Probes at each likely rate in turn. An earlier process may have left the card deaf.
    async fn find_card(&mut self) -> Result<Firmware, Error> {
        let limit = now() + self.gateway.shared.settings.startup_timeout;
        let rates = self.gateway.rates.all().to_vec();
        let mut garbled = false;
        loop {
            for &rate in &rates {
                self.wire.set_baud(rate)?;
                let Some(probe) = self.probe(rates.len() == 1).await? else { continue };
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
                    return Err(self.error_of(&probe));
                }
                garbled |= probe.saw_damage();
            }
            if now() >= limit {
                let shared = &self.gateway.shared;
                let rates = match (shared.medium, &rates[..]) {
                    (Medium::Stream, _) => String::new(),
                    (Medium::Serial, [only]) => format!(" at {only} baud"),
                    (Medium::Serial, _) => " at any baud rate tried".to_owned(),
                };
                let (port, medium) = (shared.name.clone(), shared.medium);
                return Err(Error::new(Cause::NoCard { port, rates, garbled, medium }));
            }
        }
    }

    /// Also tells which layout this card gives to RES_READ_RADIO_PARAM.
    async fn read_address(&mut self) -> Result<(Address, bool), Error> {
        let key = param::RadioAddress::KEY;
        let exchange = self.run(key.read_request()).await?;
        let learnt = exchange.frames().first().and_then(|response| {
            let address = key.value_in(response.data())?.get(param::RadioAddress)?;
            Some((address, response.data().len() > 1 + Address::LEN))
        });
        learnt.filter(|_| exchange.result() == Some(Ok(()))).ok_or_else(|| self.error_of(&exchange))
    }
}
