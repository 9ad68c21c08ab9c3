//! Serde forms that read well in JSON and TOML: addresses and bytes as upper-case hex.

use bytes::Bytes;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{Address, Command, Frame, Route, hex};

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}

impl Serialize for Route {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Route {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(Vec::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

struct Payload(Bytes);

impl Serialize for Payload {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&hex::display(&self.0))
    }
}

impl<'de> Deserialize<'de> for Payload {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = hex::parse(&String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        Ok(Self(bytes.into()))
    }
}

/// Makes a module for `#[serde(with)]` on a field that holds payloads.
macro_rules! payload_field {
    ($name:ident: $field:ty as $text:ty, $wrap:expr, $unwrap:expr) => {
        pub(crate) mod $name {
            use super::*;

            #[allow(clippy::ptr_arg, reason = "serde passes the field's own type")]
            pub(crate) fn serialize<S: Serializer>(
                field: &$field,
                to: S,
            ) -> Result<S::Ok, S::Error> {
                let wrap: fn($field) -> $text = $wrap;
                wrap(field.clone()).serialize(to)
            }

            pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
                from: D,
            ) -> Result<$field, D::Error> {
                <$text>::deserialize(from).map($unwrap)
            }
        }
    };
}

payload_field!(payload: Bytes as Payload, Payload, |text| text.0);
payload_field!(
    optional_payload: Option<Bytes> as Option<Payload>,
    |field| field.map(Payload),
    |text| text.map(|text| text.0)
);
payload_field!(
    payloads: Vec<Bytes> as Vec<Payload>,
    |field| field.into_iter().map(Payload).collect(),
    |texts| texts.into_iter().map(|text| text.0).collect()
);

#[derive(Serialize, Deserialize)]
struct FrameFields {
    command: Command,
    data: Payload,
}

impl Serialize for Frame {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        FrameFields { command: self.command(), data: Payload(self.data().clone()) }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Frame {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let FrameFields { command, data } = FrameFields::deserialize(deserializer)?;
        Self::new(command, data.0).map_err(D::Error::custom)
    }
}
