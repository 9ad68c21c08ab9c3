//! Why a module gave no reading.

use super::Product;
use crate::{Bytes, Error, ErrorKind, InvalidArgument, ModuleType, hex};

/// A payload that is too short, does not have the expected layout, or holds an impossible value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the module's payload is malformed ({reason}): {}", hex::display(raw))]
pub struct Malformed {
    reason: &'static str,
    raw: Bytes,
}

impl Malformed {
    pub(super) fn new(reason: &'static str, raw: &[u8]) -> Self {
        Self { reason, raw: Bytes::copy_from_slice(raw) }
    }

    pub(super) fn reason(&self) -> &'static str {
        self.reason
    }

    /// The payload as it arrived; the frames of a multiframe reply follow one another.
    pub fn raw(&self) -> &Bytes {
        &self.raw
    }
}

/// Why an operation on a module failed.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum ModuleError {
    /// The exchange failed, or an argument was refused in the host. See [`Error::kind`].
    #[error(transparent)]
    Client(#[from] Error),
    /// The module answered, but not as its family does.
    #[error(transparent)]
    Malformed(#[from] Malformed),
    /// The module is of no [`Kind`](super::Kind) that this crate can read.
    #[error("the module is not a WaveFlow, WaveTherm, WaveSense or WaveTank: {0}")]
    Unsupported(ModuleType),
    /// The module's family does not have this feature, so no request was sent for it.
    #[error("a {product} has no {feature}")]
    #[non_exhaustive]
    Lacks {
        /// What the module is.
        product: Product,
        /// What it lacks, in words.
        feature: &'static str,
    },
    /// The module understood the request and refused it.
    #[error("the module refused the request")]
    Refused,
    /// The module accepted a change, but does not show it when it is asked again.
    #[error("the module accepted the change, but its settings read back otherwise")]
    NotApplied,
    /// Logging is off, so whatever the log still holds cannot be given times.
    #[error("the module's logging is off, so its samples have no known times")]
    NotLogging,
    /// Between pages the clock was set or the log restarted, or the pages did not fit together.
    #[error("the module's log changed too much while it was read; read it again")]
    LogUnstable,
}

impl ModuleError {
    /// Whether the module, or a repeater on its route, did not answer. If so, the card itself is
    /// working.
    pub fn is_silent(&self) -> bool {
        self.client_error().is_some_and(|error| error.kind() == ErrorKind::Silent)
    }

    /// The client's error, if that is what this is.
    pub fn client_error(&self) -> Option<&Error> {
        match self {
            Self::Client(error) => Some(error),
            _ => None,
        }
    }
}

impl From<InvalidArgument> for ModuleError {
    fn from(refusal: InvalidArgument) -> Self {
        Self::Client(refusal.into())
    }
}
