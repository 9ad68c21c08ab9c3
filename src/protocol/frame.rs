//! A serial frame without its framing.

use std::fmt;

use bytes::Bytes;

use super::{Command, InvalidArgument, hex};

/// One serial frame: a command and its DATA.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Frame {
    command: Command,
    data: Bytes,
}

impl Frame {
    /// The most DATA that a frame holds.
    pub const MAX_DATA: usize = 250;

    /// SYNC, STX, LENGTH, CMD, two bytes of CRC and ETX.
    const FRAMING: usize = 7;

    /// A frame with this command and DATA.
    ///
    /// # Errors
    ///
    /// If `data` is longer than [`Frame::MAX_DATA`].
    pub fn new(
        command: impl Into<Command>,
        data: impl AsRef<[u8]>,
    ) -> Result<Self, InvalidArgument> {
        let data = data.as_ref();
        if data.len() > Self::MAX_DATA {
            return Err(InvalidArgument::new(format!(
                "{} bytes of DATA are too many: a frame holds at most {}",
                data.len(),
                Self::MAX_DATA
            )));
        }
        Ok(Self::from_parts(command.into(), Bytes::copy_from_slice(data)))
    }

    /// Builds a frame from DATA whose length is already known to fit.
    #[inline]
    pub(crate) fn from_parts(command: Command, data: impl Into<Bytes>) -> Self {
        let data = data.into();
        debug_assert!(data.len() <= Self::MAX_DATA);
        Self { command, data }
    }

    /// The CMD field.
    pub const fn command(&self) -> Command {
        self.command
    }

    /// The DATA field.
    pub const fn data(&self) -> &Bytes {
        &self.data
    }

    /// The number of bytes that the frame takes on the wire, SYNC included.
    pub(crate) const fn wire_len(&self) -> usize {
        self.data.len() + Self::FRAMING
    }
}

/// The manual's name for the command, then DATA in hex.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.command)?;
        if !self.data.is_empty() {
            write!(f, " {}", hex::display(&self.data))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Frame({self})")
    }
}
