//! Each family's encoding of a sample, and the replies that hold current values.

use super::reader::Reader;
use crate::modules::{
    Channel, Condition, Decimal, Kind, Malformed, Measurement, Reading, Unit, Value, Weights,
};

/// From absolute zero to a temperature that no probe survives.
const POSSIBLE_CELSIUS: std::ops::RangeInclusive<f32> = -273.15..=1000.0;
const FULL_SCALE: u32 = 0x0FFF;

/// Decodes current values: `81`, and from a WaveFlow also `85` (four inputs) and `86` (any number).
///
/// A WaveFlow's `81` holds only inputs A and B, however many are [in
/// use](crate::modules::Status::channels).
///
/// # Errors
///
/// If the payload does not have this kind's layout.
pub fn reading(kind: Kind, weights: Weights, payload: &[u8]) -> Result<Reading, Malformed> {
    let codes: &[u8] = if kind == Kind::Flow { &[0x81, 0x85, 0x86] } else { &[0x81] };
    let (code, mut reader) = Reader::open(payload, codes)?;
    let status = reader.status(kind)?;
    let in_use = status.channels().len();
    let given = match code {
        0x81 if kind == Kind::Flow || kind.is_therm() => 2,
        _ => in_use,
    };
    // With fewer inputs, the meaning of the last two fields is not known for sure.
    reader.require(code != 0x85 || in_use == 4, "four indexes from fewer inputs")?;
    let mut measurements = Vec::with_capacity(given);
    for &channel in &Channel::ALL[..given] {
        measurements.push(measure(kind, weights, channel, reader.sample(kind)?));
    }
    if code == 0x86 {
        // Each input's month end and four logged indexes, then the log's date and period.
        reader.take(20 * in_use + 7)?;
    }
    reader.finish()?;
    let inactive = measurements.pop_if(|_| kind == Kind::Flow && in_use < given);
    Ok(Reading { measurements, inactive, status })
}

/// Whether a sample is all ones, as a slot of a log is until it is filled.
pub(super) fn is_blank(kind: Kind, raw: u32) -> bool {
    raw.count_ones() as usize == 8 * kind.sample_size()
}

/// Decodes a sample from a log. `unfilled` says that its slot is known to be empty. From a
/// WaveFlow, all ones always means an empty slot, but from other families it can be a measurement.
pub(super) fn measure_logged(
    kind: Kind,
    weights: Weights,
    channel: Channel,
    raw: u32,
    unfilled: bool,
) -> Measurement {
    let mut measurement = measure(kind, weights, channel, raw);
    if unfilled || kind == Kind::Flow && is_blank(kind, raw) {
        measurement.value = Value::Condition(Condition::Empty);
    }
    measurement
}

pub(super) fn measure(kind: Kind, weights: Weights, channel: Channel, raw: u32) -> Measurement {
    let (unit, number) = match kind {
        // Backflow counts down, so an index can pass below zero.
        Kind::Flow => match (weights.get(channel), i64::from(raw.cast_signed())) {
            (Some(weight), pulses) => {
                (Unit::Litres, Ok(Decimal::new(weight.millilitres(pulses), 3)))
            }
            (None, pulses) => (Unit::Pulses, Ok(Decimal::new(pulses, 0))),
        },
        Kind::ThermDallas => (Unit::Celsius, dallas(raw as i16)),
        Kind::ThermPt100 | Kind::ThermPt1000 => (Unit::Celsius, platinum(raw)),
        Kind::SenseVoltage => (Unit::Volts, analogue(raw).map(|raw| Decimal::ratio(raw, 819))),
        Kind::SenseCurrent => (Unit::Milliamperes, loop_current(raw)),
        Kind::Tank => {
            (Unit::Percent, analogue(raw).map(|raw| Decimal::ratio(100 * raw, FULL_SCALE.into())))
        }
    };
    Measurement { channel, value: number.map_or_else(Value::Condition, Value::Number), unit }
}

fn dallas(sixteenths: i16) -> Result<Decimal, Condition> {
    match sixteenths {
        0x4FFF => Err(Condition::NoProbe),
        _ if !POSSIBLE_CELSIUS.contains(&(f32::from(sixteenths) / 16.0)) => Err(Condition::Invalid),
        _ => Ok(Decimal::new(i64::from(sixteenths) * 625, 4)),
    }
}

fn platinum(raw: u32) -> Result<Decimal, Condition> {
    // This is the only kind of sample that is little-endian.
    let celsius = f32::from_bits(raw.swap_bytes());
    match raw {
        u32::MAX => Err(Condition::NoProbe),
        _ if !POSSIBLE_CELSIUS.contains(&celsius) => Err(Condition::Invalid),
        // The shortest digits that give this float back: 21.3, not 21.299999237060547.
        _ => celsius.to_string().parse().map_err(|_| Condition::Invalid),
    }
}

fn loop_current(raw: u32) -> Result<Decimal, Condition> {
    match raw {
        0xEEEE => Err(Condition::SensorFault),
        0xFFFF => Err(Condition::OverRange),
        // 4 + raw / 256, and 1 / 256 is 0.00390625.
        _ => analogue(raw).map(|raw| Decimal::new((4 * 256 + raw) * 390_625, 8)),
    }
}

fn analogue(raw: u32) -> Result<i64, Condition> {
    if raw <= FULL_SCALE { Ok(raw.into()) } else { Err(Condition::Invalid) }
}
