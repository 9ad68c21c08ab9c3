//! A module's parameters, and the status among them.

use super::Module;
use super::writable::{self, MODE, STATUS, WEIGHTS};
use crate::modules::question::Dialect;
use crate::modules::status::TWO_PROBES;
use crate::modules::{Malformed, ModuleError, Status, decode};
use crate::{Bytes, InvalidArgument};

const MAX_PARAMETERS: usize = 9;
/// The code, the mode and the count of the longer kind of reply.
const REPLY_HEADER: usize = 4;

impl Module {
    /// Reads 1 to 9 parameters, each given as its id and its size in bytes.
    ///
    /// A module does not refuse an unknown id or a wrong size: the value then reads as all `FF`,
    /// or from a later WaveFlow as empty.
    ///
    /// # Errors and cancel safety
    ///
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) if there are too many, or their values
    /// would not fit in one frame. Otherwise as for every method of [`Module`].
    pub async fn read_parameters(
        &mut self,
        parameters: &[(u8, u8)],
    ) -> Result<Vec<Bytes>, ModuleError> {
        let listed: usize = parameters.iter().map(|&(_, size)| 2 + usize::from(size)).sum();
        let room = self.target.route().max_payload() - REPLY_HEADER;
        if !(1..=MAX_PARAMETERS).contains(&parameters.len()) || listed > room {
            let limits =
                format!("1 to {MAX_PARAMETERS} parameters, of {room} bytes with their ids");
            return Err(InvalidArgument::new(format!("one request reads {limits}")).into());
        }
        let reply = self.ask_in_dialect(|dialect| dialect.read_parameters(parameters)).await?;
        Ok(decode::asked_parameters(parameters, &reply.payload)?)
    }

    /// Writes one parameter.
    ///
    /// A module stores any value and reports success, so the checks are made here. Only parameters
    /// that are documented for its family are written. So that no log is erased or misdated, the
    /// log mode and the number of inputs or probes cannot be changed, nor can the schedule while
    /// the module is logging.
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
        let value = value.as_ref();
        writable::check(self.kind().await?, id, value)?;
        if writable::depends_on_status(id) {
            writable::check_against(self.status().await?, id, value)?;
        }
        self.write(id, value).await
    }

    /// The operating mode and the status flags. A [`Reading`](crate::modules::Reading) has them too.
    ///
    /// # Errors and cancel safety
    ///
    /// As for every method of [`Module`].
    pub async fn status(&mut self) -> Result<Status, ModuleError> {
        let kind = self.kind().await?;
        let ([mode, bits], _) = self.read_bytes([MODE, STATUS]).await?;
        Ok(Status { kind, mode, bits })
    }

    /// Lowers all status flags, and gives the status as it was just before.
    ///
    /// # Errors and cancel safety
    ///
    /// [`Refused`](ModuleError::Refused). Otherwise as for every method of [`Module`].
    pub async fn clear_status(&mut self) -> Result<Status, ModuleError> {
        let status = self.status().await?;
        let kept = if status.kind.is_therm() { status.bits & TWO_PROBES } else { 0 };
        self.write(STATUS, &[kept]).await.map(|()| status)
    }

    /// One-byte parameters that every module has, and the reply that they came in.
    pub(super) async fn read_bytes<const N: usize>(
        &mut self,
        ids: [u8; N],
    ) -> Result<([u8; N], Bytes), ModuleError> {
        let asked = ids.map(|id| (id, 1));
        let reply = self.ask_in_dialect(|dialect| dialect.read_parameters(&asked)).await?.payload;
        let values = decode::asked_parameters(&asked, &reply)?.concat().try_into();
        Ok((values.map_err(|_| Malformed::new("a parameter is missing", &reply))?, reply))
    }

    async fn write(&mut self, id: u8, value: &[u8]) -> Result<(), ModuleError> {
        if WEIGHTS.contains(&id) {
            // Before the write, which may take effect even if it fails or is dropped.
            self.profile.weights = None;
        }
        let request = |dialect| {
            // The mask of zero leaves the operating mode alone.
            let head: &[u8] =
                if dialect == Dialect::Common { &[0x11] } else { &[0x19, 0, 0, 0, 0] };
            [head, &[1, id, value.len() as u8], value].concat()
        };
        decode::accepted(Some(id), &self.ask_in_dialect(request).await?.payload)
    }
}
