//! The stored form of a [`Config`]. Users keep these files, so every version must stay readable.

use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::SerializeMap};

use super::{Config, Entry, Key};
use crate::protocol::{InvalidArgument, hex};

const VERSION_FIELD: &str = "version";
const VERSION: u64 = 1;
const RAW_MARK: &str = "raw ";

impl Serialize for Config {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.iter().len() + 1))?;
        map.serialize_entry(VERSION_FIELD, &VERSION)?;
        for entry in self.iter() {
            map.serialize_entry(entry.key().name(), &stored(entry))?;
        }
        map.end()
    }
}

/// Returns the text to store for `entry`. A card may hold a value that we would refuse to write.
/// Such a value is stored as raw bytes, so that the file can still be loaded.
fn stored(entry: &Entry) -> String {
    let text = entry.to_string();
    match entry.key().parse_value(&text) {
        Ok(same) if same == *entry => text,
        _ => format!("{RAW_MARK}{}", hex::display(entry.as_bytes())),
    }
}

fn restored(key: Key, text: &str) -> Result<Entry, InvalidArgument> {
    let raw = text.strip_prefix(RAW_MARK).and_then(|digits| key.entry(&hex::parse(digits).ok()?));
    raw.map_or_else(|| key.parse_value(text), Ok)
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ConfigVisitor)
    }
}

struct ConfigVisitor;

impl<'de> Visitor<'de> for ConfigVisitor {
    type Value = Config;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a card configuration")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Config, A::Error> {
        let mut config = Config::new();
        let mut has_version = false;
        while let Some(field) = map.next_key::<Field>()? {
            has_version |= matches!(field, Field::Version);
            map.next_value_seed(ValueOf { field, config: &mut config })?;
        }
        if !has_version {
            return Err(de::Error::custom(format!("add the line `{VERSION_FIELD} = {VERSION}`")));
        }
        Ok(config)
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
enum Field {
    Version,
    Parameter(Key),
}

impl TryFrom<String> for Field {
    type Error = InvalidArgument;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        if name.eq_ignore_ascii_case(VERSION_FIELD) {
            return Ok(Self::Version);
        }
        name.parse().map(Self::Parameter)
    }
}

/// Checks a value while the deserializer still knows its position in the file, so that errors name
/// the line.
struct ValueOf<'a> {
    field: Field,
    config: &'a mut Config,
}

impl<'de> DeserializeSeed<'de> for ValueOf<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl Visitor<'_> for ValueOf<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.field {
            Field::Version => "a version number",
            Field::Parameter(key) => key.valid_values(),
        })
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        match self.field {
            Field::Version if text.parse() == Ok(VERSION) => Ok(()),
            Field::Version => Err(E::custom(format!(
                "this release reads configurations of version {VERSION}, not {}",
                text.escape_debug()
            ))),
            Field::Parameter(key) => {
                let entry = restored(key, text).map_err(E::custom)?;
                match self.config.insert(entry).map_err(E::custom)? {
                    Some(_) => Err(E::custom(format!("{key} is set twice"))),
                    None => Ok(()),
                }
            }
        }
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.visit_str(&value.to_string())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.visit_str(&value.to_string())
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.visit_str(&value.to_string())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.visit_str(&value.to_string())
    }
}
