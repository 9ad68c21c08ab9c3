//! The keys of a site file's `[[module]]`, and the checks that all kinds of module share.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;
use wavecard::{Address, Route};

use super::Mistake;
use super::incident::IncidentTable;
use super::values::{Byte, Frames, Hex, Kind, Time};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModuleTable {
    pub(super) address: Spanned<Address>,
    #[serde(default)]
    pub(super) kind: Kind,
    pub(super) via: Option<Spanned<Route>>,
    #[serde(default)]
    pub(super) silent: bool,
    pub(super) polling_group: Option<u8>,
    pub(super) multicast_group: Option<u8>,
    pub(super) reply: Option<Spanned<Frames>>,
    pub(super) replies: Option<Spanned<BTreeMap<Hex, Frames>>>,
    pub(super) delay: Option<Spanned<Time>>,
    pub(super) speak: Option<Spanned<Hex>>,
    pub(super) speak_every: Option<Spanned<Time>>,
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
    pub(super) fn route(&self) -> Route {
        self.via.as_ref().map_or(Route::DIRECT, |via| *via.get_ref())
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
