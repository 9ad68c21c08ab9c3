//! Builds the module that a `[[module]]` describes, and the script for its fixed replies.

use std::collections::BTreeMap;
use std::time::Duration;

use toml::Spanned;
use wavecard::Address;
use wavecard::sim::{Meter, Module, Network, Response};

use super::Mistake;
use super::module_table::{ModuleTable, forbid, offset, period};
use super::values::{Frames, Kind};

impl ModuleTable {
    pub(super) fn build(&self, network: &Network, card: Address) -> Result<Module, Mistake> {
        let address = *self.address.get_ref();
        let mut module = match self.kind {
            Kind::Scripted => {
                forbid([offset(&self.battery)], "only a meter or a repeater has a battery")?;
                self.script(Module::new(address))?
            }
            Kind::Repeater => {
                self.script(Module::repeater_with_battery(address, self.battery_percent()?))?
            }
            Kind::Meter(kind) => self.meter(Meter::new(kind, address), network, card)?,
        };
        match (&self.speak, &self.speak_every) {
            (Some(payload), Some(period)) => {
                self.check_length(payload, &payload.get_ref().0)?;
                module = module.speaking_every(self::period(period)?, &payload.get_ref().0);
            }
            (Some(payload), None) => return Err(Mistake::at(payload, "speak needs speak_every")),
            (None, Some(period)) => return Err(Mistake::at(period, "speak_every needs speak")),
            (None, None) => {}
        }
        if let Some(group) = self.polling_group {
            module = module.polling_group(group);
        }
        if let Some(group) = self.multicast_group {
            module = module.multicast_group(group);
        }
        Ok(if self.silent { module.silent() } else { module }.behind(self.route()))
    }

    fn check_length<T>(&self, place: &Spanned<T>, payload: &[u8]) -> Result<(), Mistake> {
        self.route().check_payload(payload).map_err(|why| Mistake::at(place, why))
    }

    fn script(&self, module: Module) -> Result<Module, Mistake> {
        let why = "only a meter takes this; give the module a kind, such as \"waveflow\"";
        forbid(self.meter_keys(), why)?;
        if self.reply.is_none() && self.replies.is_none() {
            return Ok(module);
        }
        let delay = self.delay.as_ref().map_or(Duration::ZERO, |delay| delay.get_ref().0);
        let mut table = BTreeMap::new();
        if let Some(replies) = &self.replies {
            for (request, frames) in replies.get_ref() {
                table.insert(request.0.clone(), self.response(replies, frames)?);
            }
        }
        let otherwise = self.reply.as_ref().map(|reply| self.response(reply, reply.get_ref()));
        let otherwise = otherwise.transpose()?.unwrap_or_default();
        Ok(module.responding(move |request| {
            table.get(request.payload()).unwrap_or(&otherwise).clone().after(delay)
        }))
    }

    fn response<T>(&self, place: &Spanned<T>, frames: &Frames) -> Result<Response, Mistake> {
        frames.0.iter().try_for_each(|frame| self.check_length(place, &frame.0))?;
        Ok(match &frames.0[..] {
            [] => Response::none(),
            [frame] => Response::frame(&frame.0),
            many => Response::multiframe(many.iter().map(|frame| &frame.0)),
        })
    }
}
