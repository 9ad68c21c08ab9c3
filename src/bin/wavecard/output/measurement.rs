//! A measurement in each of the output formats.

use serde_json::{Value as Json, json};
use wavecard::modules::{Measurement, Value};

use crate::format::json_number;

/// Adds `channel`, `value`, `unit` and `condition` to `object`.
pub(crate) fn add_json(object: &mut Json, measurement: Option<&Measurement>) {
    let value = measurement.map(|it| it.value);
    object["channel"] = json!(measurement.map(|it| it.channel.to_string()));
    object["value"] = json!(value.and_then(Value::number).map(json_number));
    object["unit"] = json!(measurement.map(|it| it.unit.to_string()));
    object["condition"] = json!(value.and_then(Value::condition).map(|it| it.to_string()));
}

/// The same four fields as cells.
pub(crate) fn cells(measurement: Option<&Measurement>) -> [String; 4] {
    let Some(Measurement { channel, value, unit, .. }) = measurement else {
        return Default::default();
    };
    let (number, condition) = match value {
        Value::Number(number) => (number.to_string(), String::new()),
        Value::Condition(condition) => (String::new(), condition.to_string()),
    };
    [channel.to_string(), number, unit.to_string(), condition]
}

pub(crate) fn text(measurement: &Measurement) -> String {
    match measurement.value {
        Value::Number(number) => {
            format!("{}  {:>14} {:6}", measurement.channel, number.to_string(), measurement.unit)
        }
        Value::Condition(condition) => format!("{}  {condition:>14} {:6}", measurement.channel, ""),
    }
}
