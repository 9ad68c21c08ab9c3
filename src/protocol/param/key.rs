//! Parameters and their values when the choice is made at run time.

use std::{cmp::Ordering, fmt, hash};

use bytes::Bytes;

use super::coding::AnyCoding;
use super::{Parameter, Writable};
use crate::protocol::invalid::quoted;
use crate::protocol::{Command, Frame, InvalidArgument};

pub(super) struct Spec {
    /// The parameter's index in [`Key::all`].
    pub(super) position: u8,
    /// The manual's name, then other spellings.
    pub(super) names: &'static [&'static str],
    pub(super) access: Access,
    pub(super) coding: &'static dyn AnyCoding,
    pub(super) role: Role,
}

pub(super) enum Access {
    Id(u8),
    Commands { read: Command, write: Command },
}

#[derive(PartialEq)]
pub(super) enum Role {
    Stored,
    PerRequest,
    ReadOnly,
}

/// Names a [`Parameter`] at run time. It parses from the manual's name, in any case.
#[derive(Clone, Copy)]
pub struct Key(pub(super) &'static Spec);

impl Key {
    /// The manual's name.
    pub fn name(self) -> &'static str {
        self.0.names[0]
    }

    /// The parameter's number. A radio setting has commands of its own instead.
    pub const fn id(self) -> Option<u8> {
        match self.0.access {
            Access::Id(id) => Some(id),
            Access::Commands { .. } => None,
        }
    }

    /// The values that it takes, in words.
    pub fn valid_values(self) -> &'static str {
        self.0.coding.valid()
    }

    /// Reads a value in human units, such as `1.5s`, `on` or `14dBm`.
    ///
    /// # Errors
    ///
    /// If the parameter is read-only, or the card cannot hold exactly this value.
    pub fn parse_value(self, text: &str) -> Result<Entry, InvalidArgument> {
        self.check_writable()?;
        let wire = self.0.coding.text_to_wire(text).ok_or_else(|| self.refusal(&quoted(text)))?;
        Ok(Entry { key: self, wire: wire.into() })
    }

    fn refusal(self, value: &str) -> InvalidArgument {
        InvalidArgument::new(format!("{self} takes {}, not {value}", self.valid_values()))
    }

    fn check_writable(self) -> Result<(), InvalidArgument> {
        match self.0.role {
            Role::ReadOnly => Err(InvalidArgument::new(format!("{self} is read-only"))),
            Role::Stored | Role::PerRequest => Ok(()),
        }
    }

    /// Whether it belongs in a [`Config`](super::Config).
    pub fn is_stored(self) -> bool {
        self.0.role == Role::Stored
    }

    pub(crate) fn read_request(self) -> Frame {
        match self.0.access {
            Access::Id(id) => Frame::read_parameter(id),
            Access::Commands { read, .. } => Frame::empty(read),
        }
    }

    /// The value in the DATA of a successful read.
    ///
    /// Editions of the manual disagree on whether the parameter's number precedes the value. No
    /// value has two sizes that differ by one, so the size decides.
    pub(crate) fn value_in(self, data: &[u8]) -> Option<Entry> {
        let has_status = self.read_request().command().response().is_some_and(Command::has_status);
        let value = data.get(usize::from(has_status)..)?;
        self.entry(value).or_else(|| self.entry(value.strip_prefix(&[self.id()?])?))
    }

    pub(crate) fn entry(self, wire: &[u8]) -> Option<Entry> {
        self.0.coding.fits(wire).then(|| Entry { key: self, wire: Bytes::copy_from_slice(wire) })
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0.position == other.0.position
    }
}

impl Eq for Key {}

/// The order of [`Key::all`].
impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.position.cmp(&other.0.position)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl hash::Hash for Key {
    fn hash<H: hash::Hasher>(&self, state: &mut H) {
        self.0.position.hash(state);
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A parameter with a value. It displays the value in the units that [`Key::parse_value`] reads.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Entry {
    key: Key,
    wire: Bytes,
}

impl Entry {
    /// `parameter` with this value.
    ///
    /// # Errors
    ///
    /// If the card cannot hold exactly this value. The message gives the valid range.
    pub fn new<P: Writable>(_parameter: P, value: P::Value) -> Result<Self, InvalidArgument> {
        match (P::CODING.encode)(&value) {
            Some(wire) => Ok(Self { key: P::KEY, wire: wire.into() }),
            None => Err(P::KEY.refusal(&(P::CODING.show)(&value))),
        }
    }

    /// The parameter.
    pub fn key(&self) -> Key {
        self.key
    }

    /// The value, if this entry is for `parameter`.
    pub fn get<P: Parameter>(&self, _parameter: P) -> Option<P::Value> {
        (P::CODING.decode)(&self.wire).filter(|_| self.key == P::KEY)
    }

    /// The value as the card holds it.
    pub fn as_bytes(&self) -> &[u8] {
        &self.wire
    }

    pub(crate) fn write_request(&self) -> Result<Frame, InvalidArgument> {
        self.key.check_writable()?;
        Ok(match self.key.0.access {
            Access::Id(id) => Frame::write_parameter(id, &self.wire),
            Access::Commands { write, .. } => Frame::from_parts(write, self.wire.clone()),
        })
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.key.0.coding.wire_to_text(&self.wire).unwrap_or_default())
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {self}", self.key)
    }
}
