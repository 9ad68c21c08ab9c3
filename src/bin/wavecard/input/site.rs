//! Site files: a simulated card and its modules, in TOML.
//!
//! Users keep these files, so every version must stay readable.

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, SystemTime};

use serde::Deserialize;
use toml::Spanned;
use wavecard::sim::{Behaviour, Card, Meter, Module, Network, Response};
use wavecard::{Address, BaudRate, InvalidArgument, Route};

use super::site_values::{FirmwareVersion, Frames, Hex, Kind, SwitchName, Time, Version};
use super::{Source, line_at};
use crate::failure::Outcome;

const DEFAULT_CARD: Address = Address::new([0x01, 0x18, 0x04, 0xC0, 0x01, 0x34]);
/// The first of the flags in a meter's alarm, which every kind has.
const ALARM_FLAGS: u8 = 0x01;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SiteFile {
    #[serde(default, rename = "version")]
    _version: Version,
    #[serde(default)]
    card: CardTable,
    #[serde(default, rename = "module")]
    modules: Vec<ModuleTable>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CardTable {
    address: Option<Address>,
    firmware: Option<FirmwareVersion>,
    baud: Option<BaudRate>,
    without_parameters: Vec<u8>,
    switches: Vec<SwitchName>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ModuleTable {
    address: Spanned<Address>,
    #[serde(default)]
    kind: Kind,
    via: Option<Spanned<Route>>,
    #[serde(default)]
    silent: bool,
    polling_group: Option<u8>,
    multicast_group: Option<u8>,
    reply: Option<Spanned<Frames>>,
    replies: Option<Spanned<BTreeMap<Hex, Frames>>>,
    delay: Option<Spanned<Time>>,
    speak: Option<Spanned<Hex>>,
    speak_every: Option<Spanned<Time>>,
    values: Option<Spanned<Vec<f64>>>,
    pulse_weight: Option<Spanned<f64>>,
    alarm_every: Option<Spanned<Time>>,
}

/// What is wrong, and its offset in the file.
struct Mistake(usize, String);

impl Mistake {
    fn at<T>(value: &Spanned<T>, why: impl ToString) -> Self {
        Self(value.span().start, why.to_string())
    }
}

/// Starts the site. Returns its card and the number of its modules.
pub(crate) fn build(source: Source, speed: f64) -> Outcome<(Card, usize)> {
    let (site, text): (SiteFile, _) = source.toml()?;
    let network = Network::with_speed(speed);
    let card = site.card.start(&network);
    add_modules(&site.modules, &network, card.address())
        .map_err(|Mistake(offset, why)| source.refuse_line(line_at(&text, offset), why))?;
    Ok((card, site.modules.len()))
}

fn add_modules(tables: &[ModuleTable], network: &Network, card: Address) -> Result<(), Mistake> {
    let mut addresses = HashSet::from([card]);
    for ModuleTable { address, .. } in tables {
        if !addresses.insert(*address.get_ref()) {
            return Err(Mistake::at(
                address,
                format!("the address {} is used twice", address.get_ref()),
            ));
        }
    }
    for table in tables {
        if let Some(via) = &table.via
            && let Some(missing) = via.get_ref().iter().find(|it| !addresses.contains(it))
        {
            return Err(Mistake::at(
                via,
                format!("the repeater {missing} needs a [[module]] of its own"),
            ));
        }
        network.add(table.build(network, card)?);
    }
    Ok(())
}

impl CardTable {
    fn start(self, network: &Network) -> Card {
        let behaviour = self.switches.iter().fold(Behaviour::new(), |all, name| all.with(name.0));
        let mut card = network.card(self.address.unwrap_or(DEFAULT_CARD));
        if let Some(firmware) = self.firmware {
            card = card.firmware(firmware.0);
        }
        if let Some(baud) = self.baud {
            card = card.baud(baud.into());
        }
        card.behaviour(behaviour).without_parameters(self.without_parameters).start()
    }
}

impl ModuleTable {
    fn build(&self, network: &Network, card: Address) -> Result<Module, Mistake> {
        let address = *self.address.get_ref();
        let mut module = match self.kind {
            Kind::Scripted => self.script(Module::new(address))?,
            Kind::Repeater => self.script(Module::repeater(address))?,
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

    fn route(&self) -> Route {
        self.via.as_ref().map_or(Route::DIRECT, |via| *via.get_ref())
    }

    fn check_length<T>(&self, place: &Spanned<T>, payload: &[u8]) -> Result<(), Mistake> {
        self.route().check_payload(payload).map_err(|why| Mistake::at(place, why))
    }

    fn script(&self, module: Module) -> Result<Module, Mistake> {
        let why = "only a meter takes this; give the module a kind, such as \"waveflow\"";
        forbid([offset(&self.values), offset(&self.pulse_weight), offset(&self.alarm_every)], why)?;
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

    fn meter(&self, meter: Meter, network: &Network, card: Address) -> Result<Module, Mistake> {
        let why = "a meter makes its own replies; remove this, or the module's kind";
        forbid([offset(&self.reply), offset(&self.replies), offset(&self.delay)], why)?;
        let mut meter = meter.clock(SystemTime::now());
        if let Some(values) = &self.values {
            self.kind.check_values(values.get_ref()).map_err(|why| Mistake::at(values, why))?;
            meter = meter.values(values.get_ref().iter().copied());
        }
        if let Some(litres) = &self.pulse_weight {
            let weighed = self
                .kind
                .check_counts_pulses()
                .and_then(|()| meter.pulse_weight(*litres.get_ref()));
            meter = weighed.map_err(|why: InvalidArgument| Mistake::at(litres, why))?;
        }
        if let Some(every) = &self.alarm_every {
            let every = period(every)?;
            meter.raise_alarms(network, card, ALARM_FLAGS, every, every);
        }
        Ok(meter.module())
    }
}

fn period(time: &Spanned<Time>) -> Result<Duration, Mistake> {
    let period = Some(time.get_ref().0).filter(|period| !period.is_zero());
    period.ok_or_else(|| Mistake::at(time, "a period cannot be zero"))
}

fn offset<T>(value: &Option<Spanned<T>>) -> Option<usize> {
    value.as_ref().map(|value| value.span().start)
}

fn forbid(offsets: [Option<usize>; 3], why: &str) -> Result<(), Mistake> {
    offsets
        .into_iter()
        .flatten()
        .min()
        .map_or(Ok(()), |offset| Err(Mistake(offset, why.to_owned())))
}
