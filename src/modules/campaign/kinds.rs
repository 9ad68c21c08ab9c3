//! The kinds of campaign that there are for telemetry modules.

use std::borrow::Borrow;

use super::tasks::Read;
use super::{ReadCampaign, ReadTarget};
use crate::Client;
use crate::modules::{
    AlarmChange, AlarmSettings, AlarmUpdate, Event, Health, Log, LogSpan, Status,
};

impl ReadCampaign {
    /// A campaign for current values, over one gateway or several, which work in parallel. Their
    /// [names](Client::name) should differ, since pins and the memory go by them.
    pub fn new(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
    ) -> Self {
        Self::for_all(gateways, targets, Read)
    }
}

impl ReadCampaign<Log> {
    /// A campaign for a span of each module's log, which it reads as [`Module::log`] does.
    ///
    /// Short logs are read in polling tables, and the pages of long logs by single requests.
    ///
    /// [`Module::log`]: crate::modules::Module::log
    pub fn logs(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = (impl Into<ReadTarget>, LogSpan)>,
    ) -> Self {
        Self::for_each(gateways, targets)
    }
}

impl ReadCampaign<Health> {
    /// A campaign for each module's [health](crate::modules::Module::health). With a memory that
    /// takes two slots a module, and one for a WaveTalk.
    pub fn health(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
    ) -> Self {
        Self::for_all(gateways, targets, Read)
    }
}

impl ReadCampaign<Status> {
    /// A campaign that clears the flags that are set in the status given for each module. Its
    /// result is the status as it was just before.
    ///
    /// Give it the statuses that you have shown or stored. A flag that has been set since then
    /// stays set, unless that happens between this campaign's own read and its write. A status of
    /// another kind of module is refused.
    pub fn clear_flags(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = (impl Into<ReadTarget>, Status)>,
    ) -> Self {
        Self::for_each(gateways, targets)
    }
}

impl ReadCampaign<Vec<Event>> {
    /// A campaign for each WaveFlow's [events](crate::modules::Module::events). With a memory, that
    /// takes a slot for each of the module's event tables, and one more if either has an entry.
    pub fn events(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
    ) -> Self {
        Self::for_all(gateways, targets, Read)
    }
}

impl ReadCampaign<AlarmSettings> {
    /// A campaign that reads which alarms each module sends, and where to.
    pub fn alarm_settings(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
    ) -> Self {
        Self::for_all(gateways, targets, Read)
    }
}

impl ReadCampaign<AlarmUpdate> {
    /// A campaign that [changes](crate::modules::Module::change_alarms) each module's alarms. Their
    /// recipient becomes the gateway that reaches it, so with several gateways
    /// [pin](crate::campaign::Assignment::pinned) the targets, or give the campaign a memory.
    ///
    /// If it fails once the change may have been made, the outcome's `partial` has the earlier
    /// settings.
    pub fn change_alarms(
        gateways: impl IntoIterator<Item = impl Borrow<Client>>,
        targets: impl IntoIterator<Item = impl Into<ReadTarget>>,
        change: &AlarmChange,
    ) -> Self {
        Self::for_all(gateways, targets, change.clone())
    }
}
