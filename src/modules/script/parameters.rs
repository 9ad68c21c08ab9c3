//! A module's parameters, and the status among them.

use super::writable::{self, MODE, STATUS, WEIGHTS};
use super::{Conversation, question};
use crate::campaign::script::Question;
use crate::modules::status::TWO_PROBES;
use crate::modules::{CommandSet, Malformed, ModuleError, Status, decode};
use crate::{Bytes, InvalidArgument};

const MAX_PARAMETERS: usize = 9;
/// The code, the mode and the count of the longer kind of reply.
const REPLY_HEADER: usize = 4;

impl Conversation {
    pub(in crate::modules) async fn read_parameters(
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
        let reply = self.ask_in_either_set(|commands| read_request(commands, parameters)).await?;
        Ok(decode::asked_parameters(parameters, &reply.payload)?)
    }

    pub(in crate::modules) async fn write_parameter(
        &mut self,
        id: u8,
        value: &[u8],
    ) -> Result<(), ModuleError> {
        writable::check(self.kind().await?, id, value)?;
        if writable::depends_on_status(id) {
            writable::check_against(self.status().await?, id, value)?;
        }
        self.write(id, value).await
    }

    pub(in crate::modules) async fn status(&mut self) -> Result<Status, ModuleError> {
        let kind = self.kind().await?;
        let ([mode, bits], _) = self.read_bytes([MODE, STATUS]).await?;
        Ok(Status { kind, mode, bits })
    }

    pub(in crate::modules) async fn clear_status(&mut self) -> Result<Status, ModuleError> {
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
        let reply =
            self.ask_in_either_set(|commands| read_request(commands, &asked)).await?.payload;
        let values = decode::asked_parameters(&asked, &reply)?.concat().try_into();
        Ok((values.map_err(|_| Malformed::new("a parameter is missing", &reply))?, reply))
    }

    async fn write(&mut self, id: u8, value: &[u8]) -> Result<(), ModuleError> {
        if WEIGHTS.contains(&id) {
            // Before the write, which may take effect even if it fails or is dropped.
            self.profile.weights = None;
        }
        let request = |commands| {
            // The mask of zero leaves the operating mode alone.
            let head: &[u8] =
                if commands == CommandSet::Common { &[0x11] } else { &[0x19, 0, 0, 0, 0] };
            question(&[head, &[1, id, value.len() as u8], value].concat())
        };
        decode::accepted(Some(id), &self.ask_in_either_set(request).await?.payload)
    }
}

/// The request for at most nine parameters, each an id and a size.
pub(super) fn read_request(commands: CommandSet, parameters: &[(u8, u8)]) -> Question {
    let code = if commands == CommandSet::Common { 0x10 } else { 0x18 };
    let list = parameters.iter().flat_map(|&(id, size)| [id, size]);
    question(&[code, parameters.len() as u8].into_iter().chain(list).collect::<Vec<_>>())
}
