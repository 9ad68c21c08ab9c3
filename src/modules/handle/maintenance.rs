//! The methods for maintaining a module: its health, its events and its alarms.

use super::{Module, with_time_limit};
use crate::modules::{AlarmChange, AlarmSettings, AlarmUpdate, Event, Health, ModuleError};

impl Module {
    /// The flags, battery, clock, logging and alarms, as far as the module gives them. This also
    /// works on a WaveTalk.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`], but only if none of these could be read. Other failures
    /// are in [`Health::failures`]. The handle's [time-out](Self::with_timeout) fails the whole call.
    pub async fn health(&mut self) -> Result<Health, ModuleError> {
        with_time_limit(self.timeout, self.conversation.health()).await
    }

    /// A WaveFlow's last five leak events and its backflow, oldest first.
    ///
    /// A WaveFlow of an unknown [variant](crate::modules::FlowVariant) is not asked for backflow.
    ///
    /// # Errors and cancel safety
    ///
    /// [`Lacks`](ModuleError::Lacks) for any other family. Otherwise as for every method of
    /// [`Module`]. Reading never changes the tables.
    pub async fn events(&mut self) -> Result<Vec<Event>, ModuleError> {
        let mut events = Vec::new();
        with_time_limit(self.timeout, self.conversation.events(&mut events)).await.map(|()| events)
    }

    /// Which alarms the module sends, and where to.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn alarm_settings(&mut self) -> Result<AlarmSettings, ModuleError> {
        with_time_limit(self.timeout, self.conversation.alarm_settings()).await
    }

    /// Changes which alarms the module sends, and makes this gateway their only recipient, by this
    /// handle's route. The settings are read before and read back after.
    ///
    /// An alarm also needs its detector: see [`AlarmSettings::undetected`].
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) for an alarm that the family lacks,
    /// whether it is to be enabled or disabled,
    /// [`Refused`](ModuleError::Refused) and [`NotApplied`](ModuleError::NotApplied). Otherwise as
    /// for every method of [`Module`]. After silence the change may have been made all the same.
    pub async fn change_alarms(
        &mut self,
        change: &AlarmChange,
    ) -> Result<AlarmUpdate, ModuleError> {
        with_time_limit(self.timeout, self.conversation.change_alarms(change, &mut None)).await
    }
}
