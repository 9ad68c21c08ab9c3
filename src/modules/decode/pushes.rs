//! Decodes what a WaveFlow sends unasked. A push is the ordinary reply to a request, which the
//! module has been configured to send without receiving that request.

use super::short_log::EMPTY;
use super::{reading, short_log};
use crate::modules::{Kind, Malformed, ModuleError, Pushed, Status, Weights};

/// The length of a reply with the code, the mode, the status and four indexes.
const FOUR_INDEXES_BYTES: usize = 19;
const TWO_INDEXES_BYTES: usize = 11;

/// Whether `payload` starts with the code of a WaveFlow's push. Other families use these codes too.
pub fn may_be_push(payload: &[u8]) -> bool {
    matches!(payload, [code, _, ..] if matches!(code & 0x7F, 0x01 | 0x03 | 0x05 | 0x06 | 0x07))
}

/// Decodes a WaveFlow's push: `81`, `83`, `85`, `86` or `87`, with or without the code's top bit.
///
/// # Errors
///
/// As for [`reading`] and [`short_log`].
pub fn push(weights: Weights, payload: &[u8]) -> Result<Pushed, ModuleError> {
    let mut reply = payload.to_vec();
    reply.iter_mut().take(1).for_each(|code| *code |= 0x80);
    // With fewer than four inputs, the meaning of the last two fields is uncertain. A and B are in
    // their usual places, so decode just those, as an `81` reply.
    if let [code @ 0x85, mode, bits, ..] = &mut reply[..]
        && Status::new(Kind::Flow, *mode, *bits).channels().len() < 4
        && payload.len() == FOUR_INDEXES_BYTES
    {
        *code = 0x81;
        reply.truncate(TWO_INDEXES_BYTES);
    }
    let pushed = match &reply[..] {
        [0x83 | 0x87, rest @ ..] if rest == EMPTY => Ok(Pushed::EmptyLog),
        [0x83 | 0x87, ..] => short_log(Kind::Flow, weights, &reply).map(Pushed::Log),
        _ => reading(Kind::Flow, weights, &reply).map(Pushed::Reading).map_err(Into::into),
    };
    pushed.map_err(|error| match error {
        ModuleError::Malformed(fault) => Malformed::new(fault.reason(), payload).into(),
        other => other,
    })
}
