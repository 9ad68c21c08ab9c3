//! A site file's `[[module]]`, and the modules that give fixed replies.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;
use wavecard::sim::{Meter, Module, Network, Response};
use wavecard::{Address, Route};

use super::Mistake;
use super::meter::IncidentTable;
use super::values::{Byte, Frames, Hex, Kind, Time};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModuleTable {
    pub(super) address: Spanned<Address>,
    #[serde(default)]
    pub(super) kind: Kind,
    pub(super) via: Option<Spanned<Route>>,
    #[serde(default)]
    silent: bool,
    polling_group: Option<u8>,
    multicast_group: Option<u8>,
    pub(super) reply: Option<Spanned<Frames>>,
    pub(super) replies: Option<Spanned<BTreeMap<Hex, Frames>>>,
    pub(super) delay: Option<Spanned<Time>>,
    speak: Option<Spanned<Hex>>,
    speak_every: Option<Spanned<Time>>,
    pub(super) values: Option<Spanned<Vec<f64>>>,
    pub(super) pulse_weight: Option<Spanned<f64>>,
    pub(super) alarm_every: Option<Spanned<Time>>,
    pub(super) battery: Option<Spanned<f64>>,
    pub(super) battery_life: Option<Spanned<Time>>,
    pub(super) parameters: Option<Spanned<BTreeMap<Byte, Hex>>>,
    pub(super) detecting: Option<Spanned<bool>>,
    pub(super) alarm_mask: Option<Spanned<Byte>>,
    pub(super) recipient: Option<Spanned<Address>>,
    pub(super) push: Option<Spanned<Byte>>,
    pub(super) push_every: Option<Spanned<Time>>,
    #[serde(default, rename = "incident")]
    pub(super) incidents: Vec<IncidentTable>,
}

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

    pub(super) fn route(&self) -> Route {
        self.via.as_ref().map_or(Route::DIRECT, |via| *via.get_ref())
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

    pub(super) fn battery_percent(&self) -> Result<f64, Mistake> {
        match &self.battery {
            Some(percent) if !(0.0..=100.0).contains(percent.get_ref()) => {
                Err(Mistake::at(percent, "a battery has 0 to 100 percent left"))
            }
            percent => Ok(percent.as_ref().map_or(100.0, |percent| *percent.get_ref())),
        }
    }
}

pub(super) fn period(time: &Spanned<Time>) -> Result<Duration, Mistake> {
    let period = Some(time.get_ref().0).filter(|period| !period.is_zero());
    period.ok_or_else(|| Mistake::at(time, "a period cannot be zero"))
}

pub(super) fn offset<T>(value: &Option<Spanned<T>>) -> Option<usize> {
    value.as_ref().map(|value| value.span().start)
}

pub(super) fn forbid(
    offsets: impl IntoIterator<Item = Option<usize>>,
    why: &str,
) -> Result<(), Mistake> {
    offsets
        .into_iter()
        .flatten()
        .min()
        .map_or(Ok(()), |offset| Err(Mistake(offset, why.to_owned())))
}
