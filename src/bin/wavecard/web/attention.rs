//! The reasons why a module needs attention.

use wavecard::modules::{Cause, Channel, Condition, Unit};

use crate::battery::WEAK_BATTERY_PERCENT;
use crate::format::{counted, listed};
use crate::store::{Module, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Concern {
    Flag,
    Silent,
    Battery,
    /// The last read gave an error, a condition instead of a number, or pulses without a weight.
    Value,
}

impl Concern {
    /// The most pressing first.
    pub(super) const ALL: [Self; 4] = [Self::Flag, Self::Silent, Self::Battery, Self::Value];

    /// Its name in queries and in metrics.
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::Flag => "flag",
            Self::Silent => "silent",
            Self::Battery => "battery",
            Self::Value => "value",
        }
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Flag => "Leaks and other flags",
            Self::Silent => "Silent",
            Self::Battery => "Low batteries",
            Self::Value => "No usable value",
        }
    }

    /// Describes the problem, if `module` has this concern.
    pub(super) fn detail(self, module: &Module) -> Option<String> {
        let (state, low_battery) = (&module.state, Cause::LowBattery.to_string());
        let flags = module.latest.iter().flat_map(|reading| &reading.flags);
        let rounds = if state.record.is_repeater { 0 } else { state.record.contact.silent_runs };
        let detail = match self {
            Self::Flag => listed(flags.filter(|flag| **flag != low_battery)),
            Self::Silent if rounds == 0 => return None,
            Self::Silent => format!("silent for {}", counted(rounds as usize, "round")),
            Self::Battery => match state.health.as_ref().and_then(|it| it.battery_percent) {
                Some(percent @ ..=WEAK_BATTERY_PERCENT) => format!("battery {percent} %"),
                _ => listed(flags.filter(|flag| **flag == low_battery)),
            },
            Self::Value if rounds > 0 || state.record.is_repeater => return None,
            Self::Value => state.error.clone().unwrap_or_else(|| unusable_values(module)),
        };
        Some(detail).filter(|detail| !detail.is_empty())
    }
}

/// A module's current values, without the second probe that most thermometers lack.
pub(super) fn values_in_use(module: &Module) -> Vec<&Value> {
    let no_probe = Some(Condition::NoProbe.to_string());
    let values = module.latest.iter().flat_map(|reading| &reading.values);
    values.filter(|value| value.channel == Channel::A || value.condition != no_probe).collect()
}

fn unusable_values(module: &Module) -> String {
    listed(values_in_use(module).into_iter().filter_map(|value| {
        let lacks_weight = value.unit == Unit::Pulses.to_string();
        let why = value.condition.as_deref().or(lacks_weight.then_some("no pulse weight"))?;
        Some(format!("{why} on {}", value.channel))
    }))
}
