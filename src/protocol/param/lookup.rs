//! Finding a parameter by its name, by its number, or from a request.

use std::str::FromStr;

use super::key::{Access, Key};
use super::table::KEYS;
use crate::protocol::invalid::quoted;
use crate::protocol::{Command, Frame, InvalidArgument};

impl Key {
    /// Every parameter and radio setting.
    pub fn all() -> impl ExactSizeIterator<Item = Key> + Clone {
        KEYS.iter().copied()
    }

    pub(crate) fn with_id(id: u8) -> Option<Self> {
        Self::all().find(|key| key.id() == Some(id))
    }

    /// The parameter that `request` reads.
    pub(crate) fn read_by(request: &Frame) -> Option<Self> {
        Self::all().find(|key| match key.0.access {
            Access::Id(id) => {
                request.command() == Command::REQ_READ_RADIO_PARAM && request.data()[..] == [id]
            }
            Access::Commands { read, .. } => request.command() == read,
        })
    }

    /// The parameter that `request` writes, and the bytes that it writes there.
    pub(crate) fn written_by(request: &Frame) -> Option<(Self, &[u8])> {
        if request.command() == Command::REQ_WRITE_RADIO_PARAM {
            let (&id, value) = request.data().split_first()?;
            return Some((Self::with_id(id)?, value));
        }
        let writes = |key: &Key| matches!(key.0.access, Access::Commands { write, .. } if write == request.command());
        Some((Self::all().find(writes)?, request.data()))
    }
}

impl FromStr for Key {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let wanted = text.trim().replace('-', "_").to_ascii_uppercase();
        Self::all().find(|key| key.0.names.contains(&wanted.as_str())).ok_or_else(|| {
            let names = Self::all().map(Self::name).collect::<Vec<_>>().join(", ");
            InvalidArgument::new(format!("{} is not a parameter; these are: {names}", quoted(text)))
        })
    }
}
