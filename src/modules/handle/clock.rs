//! A module's clock.

use super::Module;
use crate::InvalidArgument;
use crate::modules::question::Dialect;
use crate::modules::{DateTime, ModuleError, decode};

impl Module {
    /// The time on the module's clock. Most give it to the minute. This works on any type.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn clock(&mut self) -> Result<DateTime, ModuleError> {
        let request = |dialect| vec![if dialect == Dialect::Common { 0x12 } else { 0x14 }];
        Ok(decode::clock(&self.ask_in_dialect(request).await?.payload)?)
    }

    /// Sets the module's clock. Most take it to the minute. This works on any type.
    ///
    /// A log holds only its newest sample's time. Once the next sample is taken, the older ones
    /// seem moved by as much as the clock was, so read the log first.
    ///
    /// # Errors and cancel safety
    ///
    /// [`Refused`](ModuleError::Refused), and [`InvalidArgument`](crate::ErrorKind::InvalidArgument)
    /// for a year outside 2000 to 2255. Otherwise as for every method of [`Module`].
    pub async fn set_clock(&mut self, time: DateTime) -> Result<(), ModuleError> {
        let year = u8::try_from(time.year() - 2000).map_err(|_| {
            InvalidArgument::new(format!("a module's clock runs from 2000 to 2255, not to {time}"))
        })?;
        let weekday = time.weekday().to_sunday_zero_offset();
        let [day, month, weekday, hour, minute, second] =
            [time.day(), time.month(), weekday, time.hour(), time.minute(), time.second()]
                .map(i8::cast_unsigned);
        let request = |dialect| match dialect {
            Dialect::Common => vec![0x13, day, month, year, weekday, hour, minute],
            Dialect::FlowV2 => vec![0x15, day, month, year, weekday, hour, minute, second],
        };
        decode::accepted(None, &self.ask_in_dialect(request).await?.payload)
    }
}
