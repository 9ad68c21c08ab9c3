//! Reading a module's current values.

use std::time::Duration;

use super::id::{VARIANT, WEIGHTS};
use super::{Conversation, question};
use crate::campaign::script::Question;
use crate::modules::{
    FlowVariant, Kind, Malformed, ModuleError, PulseWeight, Reading, Weights, decode,
};

/// The precision that a PT probe measures fastest at.
const FASTEST_PRECISION: u8 = 0;
/// Two DALLAS probes take 800 ms each, and the reply needs its air time.
const DALLAS_SLOT: Duration = Duration::from_millis(1800);
/// PT probes take up to 3 s.
const PT_SLOT: Duration = Duration::from_millis(3200);

impl Conversation {
    pub(in crate::modules) async fn values(&mut self) -> Result<Reading, ModuleError> {
        let (kind, weights) = self.kind_and_weights().await?;
        let (first, attempts) = match kind {
            Kind::ThermDallas => (Question { slot: Some(DALLAS_SLOT), ..question(&[0x01]) }, 1),
            // In direct range this is sent as a poll, which the card does not repeat on the air, so
            // it gets a second attempt.
            _ if kind.is_pt() => {
                let attempts = if self.target.route().is_direct() { 2 } else { 1 };
                (Question { slot: Some(PT_SLOT), ..question(&[0x01, FASTEST_PRECISION]) }, attempts)
            }
            _ => (question(&[0x01]), 1),
        };
        let reply = self.ask_with_retries(first, attempts).await?;
        let reading = self.decode_reading(kind, weights, &reply.payload)?;
        let all_inputs = match reading.status.channels().len() {
            4 => 0x05,
            // The only reply that is known to hold input C when D is not in use.
            3 => 0x06,
            _ => return Ok(reading),
        };
        Ok(self.decode_reading(kind, weights, &self.ask(question(&[all_inputs])).await?.payload)?)
    }

    fn decode_reading(
        &self,
        kind: Kind,
        weights: Weights,
        payload: &[u8],
    ) -> Result<Reading, Malformed> {
        let mut reading = decode::reading(kind, weights, payload)?;
        reading.status.variant = self.variant;
        Ok(reading)
    }

    /// The kind and the pulse weights, which are all that is needed to decode samples. They are
    /// asked if they are not known.
    pub(in crate::modules) async fn kind_and_weights(
        &mut self,
    ) -> Result<(Kind, Weights), ModuleError> {
        let kind = self.kind().await?;
        if !self.profile.is_complete() {
            let asked: Vec<_> = WEIGHTS.chain([VARIANT]).map(|id| (id, 1)).collect();
            let (values, _) = self.ask_parameters(&asked, 1).await?;
            let weight = |input: usize| PulseWeight::from_byte(*values.get(input)?.first()?);
            self.profile.weights = Some(Weights::new(std::array::from_fn(weight)));
            self.variant = values.last().map(|value| FlowVariant::from_parameter(value));
        }
        Ok((kind, self.profile.weights.unwrap_or_default()))
    }
}
