//! What campaigns remember of each telemetry module.

use super::{FlowVariant, Kind, Product, Profile};
use crate::Address;
use crate::campaign::{self, Contact};

/// What earlier [campaigns](super::ReadCampaign) have learnt: a [`Record`] for each module.
///
/// It holds no routes, and does not stand in for a target's [`tank`](Profile::tank) flag, so give
/// both with the targets on every run.
///
/// Readings and logs can share one. With the `serde` feature it has a versioned form, which every
/// later release reads.
pub type Memory = campaign::Memory<Record>;

/// Which commands a module takes for its parameters and its clock.
///
/// The two generations of WaveFlow cannot be told apart, so if one set gets no reply the other is
/// tried.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum CommandSet {
    /// Commands 10 to 13, which every family but the WaveTalk takes.
    #[default]
    Common,
    /// Commands 18, 19, 14 and 15, of later WaveFlows. A WaveTalk takes the first two.
    Later,
}

/// What is remembered of one module.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
// Otherwise the record of the other kind of campaign would read as an empty one.
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Record {
    /// Its kind and pulse weights. They are trusted for as long as its replies fit them. A reading
    /// does not show that a weight has been changed.
    pub profile: Profile,
    /// Whether the next campaign asks for the profile again.
    pub recheck: bool,
    /// The commands that it last answered.
    pub commands: CommandSet,
    /// The gateway that last heard it, and its count of silent runs.
    pub contact: Contact,
    /// A WaveFlow's variant. It is learnt and forgotten with the profile.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub variant: Option<FlowVariant>,
    /// Whether it is a WaveTalk, which has no [`Kind`].
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "std::ops::Not::not"))]
    pub is_repeater: bool,
}

impl Record {
    /// What the module is, if that is known.
    pub fn product(&self) -> Option<Product> {
        self.profile.kind.map(Product::Meter).or(self.is_repeater.then_some(Product::Repeater))
    }

    /// This record combined with the profile that a caller has `supplied`, which takes precedence.
    pub(super) fn merged_with(&self, supplied: Profile) -> Self {
        // These two kinds can report the same type, so the caller's `tank` flag decides.
        let has_other_tank_flag = self.profile.tank != supplied.tank
            && matches!(self.profile.kind, Some(Kind::SenseVoltage | Kind::Tank));
        let is_overruled = supplied.kind.is_some_and(|kind| Some(kind) != self.profile.kind);
        if self.recheck || has_other_tank_flag || is_overruled {
            return self.with_only(supplied);
        }
        let weights = supplied.weights.or(self.profile.weights);
        Self { profile: Profile { kind: self.profile.kind, weights, ..supplied }, ..self.clone() }
    }

    fn with_only(&self, profile: Profile) -> Self {
        Self { profile, variant: None, is_repeater: false, ..self.clone() }
    }

    fn forget_profile(&mut self) {
        *self = self.with_only(Profile::default());
    }
}

impl Memory {
    /// Forgets a module's profile. Call this after changing its pulse weights, for example.
    pub fn forget_profile(&mut self, module: Address) {
        self.get_mut(module).into_iter().for_each(Record::forget_profile);
    }

    /// Forgets every profile, and keeps the gateways and the counts of silent runs.
    pub fn forget_profiles(&mut self) {
        self.iter_mut().for_each(|(_, record)| record.forget_profile());
    }

    /// Makes campaigns ask for a module's profile again before they read it. The record keeps the
    /// old one until the module has answered.
    pub fn recheck_profile(&mut self, module: Address) {
        self.get_mut(module).into_iter().for_each(|record| record.recheck = true);
    }

    /// As [`recheck_profile`](Self::recheck_profile), for every module.
    pub fn recheck_profiles(&mut self) {
        self.iter_mut().for_each(|(_, record)| record.recheck = true);
    }
}
