//! Home Assistant's MQTT discovery, which presents each module as a device.

use serde_json::{Map, Value as Json, json};
use wavecard::modules::{Cause, Kind};

use super::topics::Topics;
use crate::store::{Module, Value};

/// The flags that a family's readings can have.
fn flags(kind: Kind) -> &'static [Cause] {
    use Cause::*;
    match kind {
        Kind::Flow => &[LowBattery, WireCut, ReedFault, ResidualLeak, ExtremeLeak, Backflow],
        Kind::ThermDallas | Kind::ThermPt100 | Kind::ThermPt1000 => {
            &[LowBattery, HighThreshold, LowThreshold, Reset]
        }
        _ => &[LowBattery, SensorFault, HighThreshold, LowThreshold, Reset],
    }
}

/// The discovery payload, or `None` until the module's type is known.
pub(super) fn device(topics: &Topics, module: &Module) -> Option<Json> {
    let (product, id) = (module.state.record.product()?, topics.device(module.address));
    let topic = |leaf| topics.of_module(module.address, leaf);
    let mut components = Map::new();
    let mut add = |key: String, leaf, mut component: Json| {
        component["unique_id"] = json!(format!("{id}_{key}"));
        component["state_topic"] = json!(topic(leaf));
        components.insert(key, component);
    };
    let values = module.latest.as_ref().map_or(&[][..], |reading| &reading.values);
    for value in values {
        let (key, component) = sensor(value, values.len() > 1);
        add(key, "state", component);
    }
    if let Some(kind) = module.state.record.profile.kind {
        for &cause in flags(kind) {
            add(cause.to_string().replace(' ', "_"), "state", flag(cause));
        }
        add("time".into(), "state", reading_time());
        add("alarm".into(), "alarm", alarm());
    }
    if module.state.health.as_ref().is_some_and(|health| health.battery_percent.is_some()) {
        add("battery".into(), "health", battery());
    }
    Some(json!({
        "device": {
            "identifiers": [id],
            "name": module.name.clone().unwrap_or_else(|| module.address.to_string()),
            "manufacturer": "Coronis",
            "model": product.to_string(),
            "serial_number": module.address,
        },
        "origin": { "name": "wavecard", "sw_version": env!("CARGO_PKG_VERSION") },
        "availability": [{ "topic": topics.of_site("status") }, { "topic": topic("availability") }],
        "availability_mode": "all",
        "qos": 1,
        "components": components,
    }))
}

/// The key and the component for one channel. Both depend on the unit, so that pulse counts never
/// enter a history of litres.
fn sensor(Value { channel, unit, .. }: &Value, has_siblings: bool) -> (String, Json) {
    // With `total_increasing`, Home Assistant would take a small fall of the index for a reset, and
    // count the whole index as consumption.
    let (name, device_class, state_class) = match unit.as_str() {
        "L" => ("Water", Some("water"), Some("total")),
        "°C" => ("Temperature", Some("temperature"), Some("measurement")),
        "V" => ("Voltage", Some("voltage"), Some("measurement")),
        "mA" => ("Current", Some("current"), Some("measurement")),
        "%" => ("Level", None, Some("measurement")),
        "pulses" => ("Pulses", None, None),
        _ => ("Value", None, None),
    };
    // In Jinja, `value_json.values` would be the dictionary's `values` method.
    let template = format!(
        "{{{{ value_json['values'] | selectattr('channel', 'eq', '{channel}') \
         | selectattr('unit', 'eq', '{unit}') | map(attribute='value') | first | default(None) }}}}"
    );
    let mut component = json!({
        "platform": "sensor",
        "name": if has_siblings { format!("{name} {channel}") } else { name.to_owned() },
        "unit_of_measurement": unit,
        "value_template": template,
    });
    for (key, class) in [("device_class", device_class), ("state_class", state_class)] {
        class.into_iter().for_each(|class| component[key] = json!(class));
    }
    (format!("{name}_{channel}").to_lowercase(), component)
}

/// A binary sensor that is on if any input has the flag.
fn flag(cause: Cause) -> Json {
    let class = match cause {
        Cause::LowBattery => "battery",
        Cause::WireCut => "tamper",
        Cause::ResidualLeak | Cause::ExtremeLeak => "moisture",
        _ => "problem",
    };
    let mut name = cause.to_string();
    let template = format!("{{{{ 'ON' if '{name}' in value_json.flags | join(',') else 'OFF' }}}}");
    name[..1].make_ascii_uppercase();
    json!({
        "platform": "binary_sensor",
        "name": name,
        "device_class": class,
        "value_template": template,
    })
}

fn reading_time() -> Json {
    json!({
        "platform": "sensor",
        "name": "Last reading",
        "device_class": "timestamp",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.time }}",
    })
}

fn alarm() -> Json {
    json!({
        "platform": "event",
        "name": "Alarm",
        "event_types": ["alarm"],
        "value_template":
            "{{ {'event_type': 'alarm', 'flags': value_json.flags, 'time': value_json.time} | tojson }}",
    })
}

fn battery() -> Json {
    json!({
        "platform": "sensor",
        "name": "Battery",
        "device_class": "battery",
        "state_class": "measurement",
        "unit_of_measurement": "%",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.battery_percent }}",
    })
}
