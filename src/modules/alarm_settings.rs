//! Which alarms a module sends, and where to.

use super::variant::{BackflowRecord, Inputs};
use super::{Cause, FlowVariant, Kind, Status};
use crate::{Address, InvalidArgument};

/// An alarm's cause, and the bit of the operating mode that turns its detector on, if it has one.
/// Its index in a family's list is its bit number in the alarm mask.
type MaskBit = (Cause, Option<u8>);

const FLOW: [MaskBit; 8] = [
    (Cause::WireCut, Some(4)),
    (Cause::LowBattery, None),
    (Cause::ResidualLeak, Some(5)),
    (Cause::ExtremeLeak, Some(6)),
    (Cause::Backflow, None),
    (Cause::ValveWireCut, None),
    (Cause::ValveFault, None),
    (Cause::CreditLow, None),
];
const SENSOR: [MaskBit; 4] = [
    (Cause::LowThreshold, Some(5)),
    (Cause::HighThreshold, Some(4)),
    (Cause::LowBattery, None),
    (Cause::SensorFault, None),
];

/// Each bit that this family's mask has, with its meaning.
fn mask_bits(kind: Kind) -> impl Iterator<Item = (u8, MaskBit)> {
    let bits: &[MaskBit] = match kind {
        Kind::Flow => &FLOW,
        // Only PT probes report their own faults.
        Kind::ThermDallas => &SENSOR[..3],
        _ => &SENSOR,
    };
    (0..).zip(bits).map(|(bit, &meaning)| (1 << bit, meaning))
}

/// Which alarms a module sends, and where to.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AlarmSettings {
    /// The module's status, whose operating mode says which detectors are on.
    pub status: Status,
    /// The alarms that are on, as parameter 22 holds them.
    pub mask: u8,
    /// The card that gets them, if one has been set.
    pub recipient: Option<Address>,
    /// The repeaters on the route to the recipient, in the order that the module stores them, which
    /// is not documented. `None` if the module did not report them.
    pub repeaters: Option<Vec<Address>>,
}

impl AlarmSettings {
    /// The alarms that this module is known to be able to send.
    pub fn available(&self) -> Vec<Cause> {
        let causes = mask_bits(self.status.kind).map(|(_, (cause, _))| cause);
        causes.filter(|&cause| self.has_hardware_for(cause) == Some(true)).collect()
    }

    /// The alarms that are on.
    pub fn enabled(&self) -> Vec<Cause> {
        self.enabled_bits().map(|(cause, _)| cause).collect()
    }

    /// The alarms that are on but will never be sent, because their detector is off or absent.
    pub fn undetected(&self) -> Vec<Cause> {
        let is_off = |detector: u8| self.status.mode >> detector & 1 == 0;
        let idle = self.enabled_bits().filter(|&(cause, bit)| {
            bit.is_some_and(is_off) || self.has_hardware_for(cause) == Some(false)
        });
        idle.map(|(cause, _)| cause).collect()
    }

    fn enabled_bits(&self) -> impl Iterator<Item = MaskBit> {
        mask_bits(self.status.kind).filter(|(bit, _)| self.mask & bit != 0).map(|(_, it)| it)
    }

    /// Whether the module can detect `cause`. `None` if that depends on a variant that is not
    /// known.
    fn has_hardware_for(&self, cause: Cause) -> Option<bool> {
        let hardware = self.status.variant.and_then(FlowVariant::hardware);
        Some(match cause {
            Cause::Backflow => hardware?.backflow != BackflowRecord::None,
            Cause::ValveWireCut | Cause::ValveFault | Cause::CreditLow => {
                hardware?.inputs == Inputs::OneAndValve
            }
            _ => true,
        })
    }
}

/// Alarms to turn on or off. Those that it does not name stay as they are. If two steps name the
/// same alarm, the later one wins.
///
/// ```
/// use wavecard::modules::{AlarmChange, Cause};
///
/// let only_bursts = AlarmChange::new().disable_all().enable(Cause::ExtremeLeak);
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct AlarmChange {
    /// An alarm, or `None` for all, and whether it is to be on.
    steps: Vec<(Option<Cause>, bool)>,
}

impl AlarmChange {
    /// A change that sets only the recipient, and turns no alarm on or off.
    pub fn new() -> Self {
        Self::default()
    }

    /// Turns this alarm on.
    pub fn enable(self, cause: Cause) -> Self {
        self.then(Some(cause), true)
    }

    /// Turns this alarm off.
    pub fn disable(self, cause: Cause) -> Self {
        self.then(Some(cause), false)
    }

    /// Turns on every alarm that the module [can send](AlarmSettings::available).
    pub fn enable_all(self) -> Self {
        self.then(None, true)
    }

    /// Turns off every alarm of the module's family.
    pub fn disable_all(self) -> Self {
        self.then(None, false)
    }

    fn then(mut self, cause: Option<Cause>, is_on: bool) -> Self {
        self.steps.push((cause, is_on));
        self
    }

    /// The mask after this change. Undocumented bits are kept.
    pub(super) fn apply_to(&self, settings: &AlarmSettings) -> Result<u8, InvalidArgument> {
        let kind = settings.status.kind;
        self.steps.iter().try_fold(settings.mask, |mask, &(named, is_on)| {
            let is_meant = |cause| match named {
                Some(named) => cause == named,
                None => !is_on || settings.has_hardware_for(cause) == Some(true),
            };
            let meant = mask_bits(kind).filter(|&(_, (cause, _))| is_meant(cause));
            match (meant.fold(0, |bits, (bit, _)| bits | bit), named) {
                (0, Some(cause)) => Err(no_such_alarm(settings, cause)),
                (bits, _) => Ok(if is_on { mask | bits } else { mask & !bits }),
            }
        })
    }
}

fn no_such_alarm(settings: &AlarmSettings, cause: Cause) -> InvalidArgument {
    let available: Vec<_> = settings.available().iter().map(Cause::to_string).collect();
    InvalidArgument::new(format!(
        "a {} has no alarm for {cause}, so nothing was changed; it has {}",
        settings.status.kind,
        available.join(", ")
    ))
}

/// A module's alarm settings before and after an [`AlarmChange`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AlarmUpdate {
    /// The settings before the change. If their recipient differs from the new one, that card no
    /// longer gets this module's alarms.
    pub before: AlarmSettings,
    /// The settings as they were last read. In a [partial](super::ReadOutcome::partial) result,
    /// that may have been before the change.
    pub after: AlarmSettings,
}
