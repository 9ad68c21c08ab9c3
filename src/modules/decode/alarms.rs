//! Alarm frames. They do not name the sender's family, although the meaning of each bit depends on
//! it.

use super::reader::Reader;
use super::values::measure;
use crate::modules::Cause::*;
use crate::modules::Channel::{A, B, C, D};
use crate::modules::status::raised;
use crate::modules::{Alarm, Kind, Malformed, Weights};

const ALARM: u8 = 0x40;
const VALVE_ALARM: u8 = 0x41;
const LEAKS: u8 = 0b1100_0000;
pub(in crate::modules) const ALARM_CODES: [u8; 2] = [ALARM, VALVE_ALARM];

/// Decodes `40`, or a WaveFlow's `41` about its valve.
///
/// # Errors
///
/// If the payload does not have this kind's layout, or the date does not exist.
pub fn alarm(kind: Kind, payload: &[u8]) -> Result<Alarm, Malformed> {
    let codes: &[u8] = if kind == Kind::Flow { &ALARM_CODES } else { &[ALARM] };
    let (code, mut reader) = Reader::open(payload, codes)?;
    let (bits, time) = (reader.byte()?, reader.date()?);
    let (mut flow, mut periods, mut mean) = (None, None, None);
    let flags = if code == VALVE_ALARM {
        let meanings = [(0, ValveWireCut), (1, ValveFault), (2, CreditLow), (3, CreditZero)];
        raised(bits, &meanings.map(|(bit, cause)| (bit, cause, None)))
    } else if kind == Kind::Flow {
        if !reader.is_empty() {
            // With another cause, the field may hold the battery counter or the backflow flags.
            flow = Some(reader.word()?).filter(|_| bits & LEAKS != 0);
        }
        let input = Some([C, A, B, D][usize::from(bits & 0b11)]);
        let meanings = [
            (2, ReedFault, input),
            (3, Backflow, input),
            (4, LowBattery, None),
            (5, WireCut, input),
            (6, ResidualLeak, input),
            (7, ExtremeLeak, input),
        ];
        raised(bits, &meanings)
    } else {
        let mut probe = None;
        if !reader.is_empty() {
            let channel = match (kind.is_therm(), reader.byte()?) {
                (false, _) | (true, 1) => Some(A),
                (true, 2) => Some(B),
                (true, _) => None,
            };
            periods = Some(reader.word()?);
            let raw = reader.sample(kind)?;
            mean = channel.map(|channel| measure(kind, Weights::NONE, channel, raw));
            probe = channel.filter(|_| kind.is_therm());
        }
        let meanings = [
            (0, LowThreshold, probe),
            (1, HighThreshold, probe),
            (2, LowBattery, None),
            (3, SensorFault, None),
        ];
        raised(bits, &meanings)
    };
    reader.finish()?;
    Ok(Alarm { kind, time, flags, bits, flow, periods, mean })
}
