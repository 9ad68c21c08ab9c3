//! A site file's `[[module.incident]]`: a leak or a backflow.

use serde::Deserialize;
use toml::Spanned;
use wavecard::modules::Channel;
use wavecard::sim::{Incident, Meter, Network};

use super::Mistake;
use super::values::Time;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct IncidentTable {
    pub(super) kind: Spanned<Trouble>,
    pulses: u16,
    input: Option<Spanned<Channel>>,
    ago: Option<Time>,
    after: Option<Time>,
    lasting: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Trouble {
    ResidualLeak,
    ExtremeLeak,
    Backflow,
}

impl IncidentTable {
    pub(super) fn add_to(
        &self,
        meter: Meter,
        inputs: usize,
        network: &Network,
    ) -> Result<Meter, Mistake> {
        let mut incident = match self.kind.get_ref() {
            Trouble::ResidualLeak => Incident::residual_leak(self.pulses),
            Trouble::ExtremeLeak => Incident::extreme_leak(self.pulses),
            Trouble::Backflow => Incident::backflow(self.pulses),
        };
        if let Some(input) = &self.input {
            let channel = *input.get_ref();
            if channel as usize >= inputs {
                let why = format!("the meter has no input {channel}; give it one value for each");
                return Err(Mistake::at(input, why));
            }
            incident = incident.on_input(channel as u8);
        }
        if let Some(length) = &self.lasting {
            incident = incident.lasting(length.0);
        }
        match (&self.ago, &self.after) {
            (Some(ago), None) => Ok(meter.past_incident(incident, ago.0)),
            (None, Some(delay)) => {
                meter.schedule_incident(network, incident, delay.0);
                Ok(meter)
            }
            _ => Err(Mistake::at(&self.kind, "an incident needs either ago or after")),
        }
    }
}
