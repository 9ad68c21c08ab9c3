//! A module's clock.

use super::{Conversation, Subject, question};
use crate::InvalidArgument;
use crate::modules::{CommandSet, DateTime, ModuleError, decode};

impl Conversation {
    pub(in crate::modules) async fn clock(&mut self) -> Result<DateTime, ModuleError> {
        let request =
            |commands| question(&[if commands == CommandSet::Common { 0x12 } else { 0x14 }]);
        Ok(decode::clock(&self.ask_in_either_set(Subject::Clock, request).await?.payload)?)
    }

    pub(in crate::modules) async fn set_clock(
        &mut self,
        time: DateTime,
    ) -> Result<(), ModuleError> {
        let year = u8::try_from(time.year() - 2000).map_err(|_| {
            InvalidArgument::new(format!("a module's clock runs from 2000 to 2255, not to {time}"))
        })?;
        let weekday = time.weekday().to_sunday_zero_offset();
        let [day, month, weekday, hour, minute, second] =
            [time.day(), time.month(), weekday, time.hour(), time.minute(), time.second()]
                .map(i8::cast_unsigned);
        let request = |commands| match commands {
            CommandSet::Common => question(&[0x13, day, month, year, weekday, hour, minute]),
            CommandSet::Later => question(&[0x15, day, month, year, weekday, hour, minute, second]),
        };
        decode::accepted(None, &self.ask_in_either_set(Subject::Clock, request).await?.payload)
    }
}
