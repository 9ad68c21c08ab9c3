//! A module's parameters, and the status among them.

use super::id::{MODE, STATUS, VARIANT, WEIGHTS};
use super::{Asker, Conversation, Subject, question, writable};
use crate::campaign::script::{Question, ReceivedReply};
use crate::modules::status::{INPUT_FAULTS, TWO_PROBES};
use crate::modules::{CommandSet, FlowVariant, Kind, Malformed, ModuleError, Status, decode};
use crate::{Bytes, InvalidArgument};

const MAX_PARAMETERS: usize = 9;
/// The bytes that the code, the mode and the count take in the longer form of the reply.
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
        Ok(self.ask_parameters(parameters, 0).await?.0)
    }

    /// The values of at most nine parameters, each given as an id and a size, and the reply that
    /// they came in. `followed_by` is the number of questions that are likely to come next.
    pub(super) async fn ask_parameters(
        &mut self,
        parameters: &[(u8, u8)],
        followed_by: u8,
    ) -> Result<(Vec<Bytes>, ReceivedReply), ModuleError> {
        let request = |commands| {
            let code = if commands == CommandSet::Common { 0x10 } else { 0x18 };
            let list = parameters.iter().flat_map(|&(id, size)| [id, size]);
            let payload: Vec<_> = [code, parameters.len() as u8].into_iter().chain(list).collect();
            Question { followed_by, ..question(&payload) }
        };
        let reply = self.ask_with_either_command_set(Subject::Parameters, request).await?;
        Ok((decode::asked_parameters(parameters, &reply.payload)?, reply))
    }

    pub(in crate::modules) async fn write_parameter(
        &mut self,
        id: u8,
        value: &[u8],
    ) -> Result<(), ModuleError> {
        writable::check(self.kind().await?, id, value)?;
        if let Asker::Client(client, _) = &self.asker {
            writable::check_wake_up_period(client.card().timing.preamble, id, value)?;
        }
        if writable::depends_on_status(id) {
            writable::check_against_status(self.status().await?, id, value)?;
        }
        self.write(&[(id, value)]).await
    }

    pub(in crate::modules) async fn status(&mut self) -> Result<Status, ModuleError> {
        let kind = self.kind().await?;
        let ([mode, bits], _) = self.read_bytes([MODE, STATUS]).await?;
        // The variant is asked for only if a raised flag's meaning depends on it.
        let variant = match kind {
            Kind::Flow if bits & INPUT_FAULTS != 0 => Some(self.variant().await?),
            _ => self.variant,
        };
        Ok(Status { kind, mode, bits, variant })
    }

    /// A WaveFlow's variant, which is asked if it is not yet known.
    pub(super) async fn variant(&mut self) -> Result<FlowVariant, ModuleError> {
        if let Some(variant) = self.variant {
            return Ok(variant);
        }
        let (values, _) = self.ask_parameters(&[(VARIANT, 1)], 1).await?;
        Ok(*self.variant.insert(FlowVariant::from_parameter(&values.concat())))
    }

    /// Clears the status bits that are set in `bits`, and returns the status as it was before.
    pub(in crate::modules) async fn clear_status(
        &mut self,
        bits: u8,
    ) -> Result<Status, ModuleError> {
        let status = self.status().await?;
        let cleared = if status.kind.is_therm() { bits & !TWO_PROBES } else { bits };
        self.write(&[(STATUS, &[status.bits & !cleared])]).await.map(|()| status)
    }

    /// As [`clear_status`](Self::clear_status), for the flags of a status that was read earlier.
    pub(in crate::modules) async fn clear_flags_of(
        &mut self,
        seen: Status,
    ) -> Result<Status, ModuleError> {
        // The same bit is another flag in another family.
        let kind = self.kind().await?;
        if kind != seen.kind {
            let why = format!("the status to clear is a {}'s, but this is a {kind}", seen.kind);
            return Err(crate::InvalidArgument::new(why).into());
        }
        self.clear_status(seen.bits).await
    }

    /// One-byte parameters that every module has, and the reply that they came in.
    pub(super) async fn read_bytes<const N: usize>(
        &mut self,
        ids: [u8; N],
    ) -> Result<([u8; N], Bytes), ModuleError> {
        let (values, ReceivedReply { payload: reply, .. }) =
            self.ask_parameters(&ids.map(|id| (id, 1)), 0).await?;
        let values = values.concat().try_into();
        Ok((values.map_err(|_| Malformed::new("a parameter is missing", &reply))?, reply))
    }

    /// Writes each id's value, unchecked.
    pub(super) async fn write(&mut self, values: &[(u8, &[u8])]) -> Result<(), ModuleError> {
        let ids: Vec<u8> = values.iter().map(|&(id, _)| id).collect();
        if ids.iter().any(|id| WEIGHTS.contains(id)) {
            // Forget the weights first, since the write may take effect even if it fails or is
            // dropped.
            self.profile.weights = None;
        }
        let request = |commands| {
            // The mask of zero leaves the operating mode alone.
            let head: &[u8] =
                if commands == CommandSet::Common { &[0x11] } else { &[0x19, 0, 0, 0, 0] };
            let mut payload = [head, &[values.len() as u8]].concat();
            for &(id, value) in values {
                payload.extend([id, value.len() as u8].iter().chain(value));
            }
            question(&payload)
        };
        decode::write_result(
            &ids,
            &self.ask_with_either_command_set(Subject::Parameters, request).await?.payload,
        )
    }
}

/// Returns `None` if `value` is empty or all `FF`, which is how a module reports a parameter that
/// it lacks.
pub(super) fn value_if_present(value: &[u8]) -> Option<&[u8]> {
    Some(value).filter(|value| value.iter().any(|&byte| byte != 0xFF))
}
