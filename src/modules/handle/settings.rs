//! A module's clock, parameters and status.

use super::{Module, with_time_limit};
use crate::Bytes;
use crate::modules::{DateTime, ModuleError, Status};

impl Module {
    /// The time on the module's clock. Most give it to the minute. A WaveTalk has none.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn clock(&mut self) -> Result<DateTime, ModuleError> {
        Ok(with_time_limit(self.timeout, self.conversation.clock()).await?.time)
    }

    /// Sets the module's clock. Most take it to the minute. A WaveTalk has none.
    ///
    /// A log stores only the time of its newest sample. Once the next sample is taken, the times of
    /// the older ones shift by as much as the clock was changed, so read the log first.
    ///
    /// # Errors and cancel safety
    ///
    /// [`Refused`](ModuleError::Refused), and
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) for a year outside 2000 to 2255.
    /// Otherwise as for every method of [`Module`].
    pub async fn set_clock(&mut self, time: DateTime) -> Result<(), ModuleError> {
        with_time_limit(self.timeout, self.conversation.set_clock(time)).await
    }

    /// Reads 1 to 9 parameters, each given as its id and its size in bytes.
    ///
    /// A module does not refuse an unknown id or a wrong size: the value then reads as all `FF`,
    /// or from a later WaveFlow as empty.
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) if there are too many, or their
    /// values would not fit in one frame. Otherwise as for every method of [`Module`].
    pub async fn read_parameters(
        &mut self,
        parameters: &[(u8, u8)],
    ) -> Result<Vec<Bytes>, ModuleError> {
        with_time_limit(self.timeout, self.conversation.read_parameters(parameters)).await
    }

    /// Writes one parameter.
    ///
    /// A module stores any value and reports success, so the checks are made here. Only parameters
    /// that are documented for its family are written. To keep the log from being erased or
    /// misdated, the log mode and the number of inputs or probes cannot be changed, nor can the
    /// schedule while the module is logging. To keep the module reachable, the card's
    /// [preamble](crate::param::WakeupLength) must be 100 ms longer than its wake-up period, or be
    /// the longest, of 10 s.
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) for a write that fails those checks,
    /// and [`Refused`](ModuleError::Refused). Otherwise as for every method of [`Module`].
    pub async fn write_parameter(
        &mut self,
        id: u8,
        value: impl AsRef<[u8]> + Send,
    ) -> Result<(), ModuleError> {
        with_time_limit(self.timeout, self.conversation.write_parameter(id, value.as_ref())).await
    }

    /// The operating mode and the status flags. A [`Reading`](crate::modules::Reading) has them
    /// too.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn status(&mut self) -> Result<Status, ModuleError> {
        with_time_limit(self.timeout, self.conversation.status()).await
    }

    /// Clears all status flags, and returns the status as it was just before.
    ///
    /// # Errors and cancel safety
    ///
    /// [`Refused`](ModuleError::Refused). Otherwise as for every method of [`Module`].
    pub async fn clear_status(&mut self) -> Result<Status, ModuleError> {
        with_time_limit(self.timeout, self.conversation.clear_status(u8::MAX)).await
    }
}
