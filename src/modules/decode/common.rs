//! The replies that all families share.

use super::reader::Reader;
use crate::modules::{DateTime, Malformed, ModuleError};
use crate::{Bytes, Firmware, Identity};

/// Decodes `A0`, the module's type.
///
/// # Errors
///
/// If the payload is short or has another code.
pub fn identity(payload: &[u8]) -> Result<Identity, Malformed> {
    let (_, mut reader) = Reader::open(payload, &[0xA0])?;
    Identity::from_bytes(reader.take(4)?).ok_or_else(|| reader.malformed("no type"))
}

/// Decodes `A8`, the module's firmware.
///
/// # Errors
///
/// If the payload is short or has another layout.
pub fn firmware(payload: &[u8]) -> Result<Firmware, Malformed> {
    let (_, mut reader) = Reader::open(payload, &[0xA8])?;
    Firmware::from_bytes(reader.take(5)?).ok_or_else(|| reader.malformed("no version mark"))
}

/// Decodes the module's clock: `92`, or `94` with seconds. A wrong weekday is no error.
///
/// # Errors
///
/// If the payload has another layout, or the date does not exist.
pub fn clock(payload: &[u8]) -> Result<DateTime, Malformed> {
    let (code, mut reader) = Reader::open(payload, &[0x92, 0x94])?;
    let date = reader.date()?;
    let time = if code == 0x94 { reader.seconds(date)? } else { date };
    reader.finish().map(|()| time)
}

/// Decodes `90` or `98` into each parameter's id and value.
///
/// # Errors
///
/// If the payload has another layout.
pub fn parameters(payload: &[u8]) -> Result<Vec<(u8, Bytes)>, Malformed> {
    let (code, mut reader) = Reader::open(payload, &[0x90, 0x98])?;
    if code == 0x98 {
        let _mode = reader.word()?;
    }
    let mut values = Vec::new();
    for _ in 0..reader.byte()? {
        let [id, size] = reader.array()?;
        values.push((id, Bytes::copy_from_slice(reader.take(size.into())?)));
    }
    reader.finish().map(|()| values)
}

/// The values of the `asked` ids and sizes, in that order. A later WaveFlow gives an empty value
/// for a parameter that it lacks.
pub(in crate::modules) fn asked_parameters(
    asked: &[(u8, u8)],
    payload: &[u8],
) -> Result<Vec<Bytes>, Malformed> {
    let given = parameters(payload)?;
    let value = |&(id, size): &(u8, u8)| match given.iter().find(|(given, _)| *given == id) {
        Some((_, value)) if value.is_empty() || value.len() == size.into() => Ok(value.clone()),
        _ => Err(Malformed::new("not the parameters that were asked for", payload)),
    };
    asked.iter().map(value).collect()
}

/// Checks the reply to a write of the parameters `ids`. With no ids, it checks the reply to setting
/// the clock or the alarms.
pub(in crate::modules) fn write_result(ids: &[u8], payload: &[u8]) -> Result<(), ModuleError> {
    let (code, mut reader) = Reader::open(payload, &[0x91, 0x93, 0x95, 0x99, 0xA3])?;
    if code == 0x99 {
        let _mode = reader.word()?;
    }
    let mut results = Vec::new();
    if ids.is_empty() {
        results.push(reader.byte()?);
    } else {
        let count = reader.byte()?;
        reader.require(usize::from(count) == ids.len(), "not the parameters that were written")?;
    }
    for &id in ids {
        let [listed, result] = reader.array()?;
        reader.require(listed == id, "not the parameter that was written")?;
        results.push(result);
    }
    reader.finish()?;
    results.into_iter().try_for_each(|result| match result {
        0x00 => Ok(()),
        0xFF => Err(ModuleError::Refused),
        _ => Err(reader.malformed("an unknown result").into()),
    })
}
