//! The keys of a `[[module]]` that describe a meter: its values, its battery and its incidents.

use std::time::SystemTime;

use toml::Spanned;
use wavecard::sim::{Meter, Module, Network};
use wavecard::{Address, InvalidArgument};

use super::Mistake;
use super::module_table::{ModuleTable, forbid, offset, period};

/// The lowest flag bit of an alarm, which every kind of meter has.
const ALARM_FLAGS: u8 = 0x01;
const CURRENT_INDEXES: u8 = 0x01;

impl ModuleTable {
    /// The file offsets of the keys that only a meter accepts.
    pub(super) fn meter_keys(&self) -> impl Iterator<Item = Option<usize>> {
        let keys = [
            offset(&self.values),
            offset(&self.pulse_weight),
            offset(&self.alarm_every),
            offset(&self.battery_life),
            offset(&self.parameters),
            offset(&self.detecting),
            offset(&self.alarm_mask),
            offset(&self.recipient),
            offset(&self.push),
            offset(&self.push_every),
        ];
        keys.into_iter().chain([self.incidents.first().map(|it| it.kind.span().start)])
    }

    pub(super) fn meter(
        &self,
        meter: Meter,
        network: &Network,
        card: Address,
    ) -> Result<Module, Mistake> {
        let why = "a meter makes its own replies; remove this, or the module's kind";
        forbid([offset(&self.reply), offset(&self.replies)], why)?;
        let mut meter = self.configure(meter, card)?;
        let inputs = self.values.as_ref().map_or(1, |values| values.get_ref().len());
        for incident in &self.incidents {
            let is_flow = self.kind.check_is_waveflow("leaks and backflow");
            is_flow.map_err(|why| Mistake::at(&incident.kind, why))?;
            meter = incident.add_to(meter, inputs, network)?;
        }
        if let Some(every) = &self.alarm_every {
            let every = period(every)?;
            meter.raise_alarms(network, card, ALARM_FLAGS, every, every);
        }
        if let Some(life) = &self.battery_life {
            meter.drain_battery(network, period(life)?);
        }
        match (&self.push, &self.push_every) {
            (Some(request), None) => return Err(Mistake::at(request, "push needs push_every")),
            (request, Some(every)) => {
                let code = request.as_ref().map_or(CURRENT_INDEXES, |it| it.get_ref().0);
                let place = offset(request).unwrap_or(every.span().start);
                let pushing = meter.push_every(network, period(every)?, code);
                pushing.map_err(|why| Mistake(place, why.to_string()))?;
            }
            (None, None) => {}
        }
        Ok(meter.module())
    }

    /// Applies the settings that need no timer.
    fn configure(&self, meter: Meter, card: Address) -> Result<Meter, Mistake> {
        let mut meter = meter.clock(SystemTime::now());
        if let Some(values) = &self.values {
            self.kind.check_values(values.get_ref()).map_err(|why| Mistake::at(values, why))?;
            meter = meter.values(values.get_ref().iter().copied());
        }
        if let Some(litres) = &self.pulse_weight {
            let is_flow = self.kind.check_is_waveflow("a pulse weight");
            let weighed = is_flow.and_then(|()| meter.pulse_weight(*litres.get_ref()));
            meter = weighed.map_err(|why: InvalidArgument| Mistake::at(litres, why))?;
        }
        for (id, value) in self.parameters.iter().flat_map(Spanned::get_ref) {
            meter = meter.parameter(id.0, &value.0);
        }
        if let Some(delay) = &self.delay {
            meter = meter.reply_time(delay.get_ref().0);
        }
        if self.battery.is_some() {
            meter = meter.battery(self.battery_percent()?);
        }
        if self.detecting.as_ref().is_some_and(|it| *it.get_ref()) {
            meter = meter.detecting();
        }
        if let Some(mask) = &self.alarm_mask {
            meter = meter.alarm_mask(mask.get_ref().0);
        }
        let speaks = self.alarm_mask.is_some() || self.push_every.is_some();
        let recipient = self.recipient.as_ref().map(|it| *it.get_ref()).or(speaks.then_some(card));
        Ok(recipient.into_iter().fold(meter, |meter, card| meter.recipient(card, self.route())))
    }
}
