//! The JSON form of readings, alarms and health, which MQTT and the HTTP API share.

use serde_json::{Value as Json, json};

use crate::format::json_number;
use crate::store::{Alarm, Health, Reading, Value};

pub(crate) fn reading(reading: &Reading) -> Json {
    let value = |value: &Value| {
        json!({
            "channel": value.channel,
            "value": value.number.map(json_number),
            "unit": value.unit,
            "condition": value.condition,
            "pulses": value.pulses,
        })
    };
    json!({
        "id": reading.id,
        "address": reading.address,
        "name": reading.name,
        "type": reading.kind,
        "time": reading.time,
        "source": reading.source.name(),
        "gateway": reading.gateway,
        "flags": reading.flags,
        "values": reading.values.iter().map(value).collect::<Vec<_>>(),
        "module_time": reading.module_time,
    })
}

pub(crate) fn alarm(
    Alarm { id, address, name, time, module_time, flags, gateway }: &Alarm,
) -> Json {
    json!({
        "id": id,
        "address": address,
        "name": name,
        "time": time,
        "flags": flags,
        "module_time": module_time,
        "gateway": gateway,
    })
}

pub(crate) fn health(
    Health { time, battery_percent, clock_offset, log_schedule }: &Health,
) -> Json {
    json!({
        "time": time,
        "battery_percent": battery_percent,
        "clock_utc_offset_s": clock_offset,
        "log_schedule": log_schedule,
    })
}
