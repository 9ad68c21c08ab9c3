//! Simulated leaks and backflow on a WaveFlow.

use std::time::Duration;

use tokio::time::sleep;

use super::state::{MODE, State};
use super::{Meter, lock};
use crate::sim::Network;
use crate::sim::timing::bounded;

/// The kind of an [`Incident`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Trouble {
    ResidualLeak,
    ExtremeLeak,
    Backflow,
}

impl Trouble {
    /// The bit of the operating mode that turns on the detector for this kind. Backflow has none.
    pub(super) const fn detector(self) -> u8 {
        match self {
            Self::ResidualLeak => 0x20,
            Self::ExtremeLeak => 0x40,
            Self::Backflow => 0x00,
        }
    }
}

/// A leak or a backflow on a simulated WaveFlow, either [in its past](Meter::past_incident) or
/// [scheduled for later](Meter::schedule_incident).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Incident {
    pub(super) trouble: Trouble,
    pub(super) pulses: u16,
    pub(super) input: u8,
    pub(super) length: Option<Duration>,
}

impl Incident {
    /// A small flow that does not stop, of `pulses` per measurement step. A step is an hour, unless
    /// parameter C4 is set. The flow is not added to the index.
    pub const fn residual_leak(pulses: u16) -> Self {
        Self::new(Trouble::ResidualLeak, pulses)
    }

    /// A burst pipe, with a flow of `pulses` per measurement step.
    pub const fn extreme_leak(pulses: u16) -> Self {
        Self::new(Trouble::ExtremeLeak, pulses)
    }

    /// A backward flow of `pulses` in total. The index falls by that much, even below zero. What
    /// else the meter records depends on its parameters E7 and 0A.
    pub const fn backflow(pulses: u16) -> Self {
        Self::new(Trouble::Backflow, pulses)
    }

    const fn new(trouble: Trouble, pulses: u16) -> Self {
        Self { trouble, pulses, input: 0, length: None }
    }

    /// Sets the input, from 0 for A, the default, to 3 or more for D.
    pub fn on_input(self, input: u8) -> Self {
        Self { input: input.min(3), ..self }
    }

    /// Sets how long it lasts. By default a leak never ends, and a backflow takes no time.
    pub fn lasting(self, length: Duration) -> Self {
        Self { length: Some(bounded(length)), ..self }
    }
}

impl Meter {
    /// Turns on a WaveFlow's detectors for cut wires and for both leaks, or another meter's for
    /// both thresholds. They are off in a new meter.
    pub fn detecting(self) -> Self {
        self.with(|state| {
            let detectors = if state.kind == super::MeterKind::Flow { 0x70 } else { 0x30 };
            state.set_bits(MODE, detectors);
        })
    }

    /// Gives a WaveFlow an incident that began `ago`, and turns its detector on. This sets the
    /// status flag, but sends no alarm. Set the clock, the values and the parameters first. A leak
    /// that has not ended by now never ends.
    pub fn past_incident(self, incident: Incident, ago: Duration) -> Self {
        self.with(|state| {
            let now = state.clock.now();
            let start = now - seconds(bounded(ago));
            let end = incident.length.map(|length| start + seconds(length));
            state.set_bits(MODE, incident.trouble.detector());
            if incident.trouble == Trouble::Backflow {
                state.record_backflow(incident, start, end.unwrap_or(start).min(now), true);
                return;
            }
            state.record_leak(incident, start, true);
            if let Some(end) = end.filter(|&end| end <= now) {
                state.record_leak(incident, end, false);
            }
        })
    }

    /// Starts an incident on a WaveFlow after `delay`. The delay and the incident's length are
    /// divided by the network's speed.
    ///
    /// A leak is recorded when it begins and ends, if its detector is on, and a backflow when it
    /// ends. The meter then sets the status flag, and sends an alarm if its mask allows.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn schedule_incident(&self, network: &Network, incident: Incident, delay: Duration) {
        // The log must hold the samples from before the index falls.
        lock(&self.state).log_due_samples();
        let transmitter = self.transmitter(network);
        tokio::spawn(async move {
            sleep(transmitter.speed.scale(delay)).await;
            let (mut start, is_leak) = (0, incident.trouble != Trouble::Backflow);
            transmitter.update_and_send_alarm(|state| {
                start = state.clock.now();
                is_leak.then(|| state.record_leak(incident, start, true)).flatten()
            });
            let Some(length) = incident.length.or((!is_leak).then_some(Duration::ZERO)) else {
                return;
            };
            sleep(transmitter.speed.scale(length)).await;
            transmitter.update_and_send_alarm(|state: &mut State| {
                match (is_leak, state.clock.now()) {
                    (true, now) => state.record_leak(incident, now, false),
                    (false, now) => state.record_backflow(incident, start.min(now), now, false),
                }
            });
        });
    }
}

fn seconds(duration: Duration) -> i64 {
    duration.as_secs().cast_signed()
}
