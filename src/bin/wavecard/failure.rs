//! Why the command ends early, and with which exit status.

use std::io;

use wavecard::modules::ModuleError;
use wavecard::{ErrorKind, InvalidArgument};

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    /// The port, the card or the output failed.
    Device(String),
    /// Bad usage or input, found before anything was transmitted.
    Usage(String),
    /// A module did not answer.
    Silent(String),
    /// Some modules of a list did not answer. The summary has already reported them.
    SomeSilent,
    Interrupted,
    PipeClosed,
}

impl Failure {
    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::Usage(message.to_string())
    }

    /// The subcommand finished, but one of its ports could not be opened.
    pub(crate) fn missing_port() -> Self {
        Self::Device("not every port could be opened".to_owned())
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self {
            Self::PipeClosed => 0,
            Self::Device(_) => 1,
            Self::Usage(_) => 2,
            Self::Silent(_) | Self::SomeSilent => 3,
            Self::Interrupted => 130,
        }
    }

    /// The error message to print, or `None` if this failure needs none.
    pub(crate) fn message(&self) -> Option<&str> {
        match self {
            Self::Device(message) | Self::Usage(message) | Self::Silent(message) => Some(message),
            Self::SomeSilent | Self::Interrupted | Self::PipeClosed => None,
        }
    }
}

/// Whether the card itself said no, as an older one does for a setting that it lacks.
pub(crate) fn is_refusal(error: &wavecard::Error) -> bool {
    matches!(error.kind(), ErrorKind::Refused | ErrorKind::Unsupported)
}

impl From<wavecard::Error> for Failure {
    fn from(error: wavecard::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidArgument => Self::Usage(error.to_string()),
            // Only a signal closes the client while a call runs.
            ErrorKind::Closed => Self::Interrupted,
            ErrorKind::Silent => Self::Silent(error.to_string()),
            _ => Self::Device(error.to_string()),
        }
    }
}

impl From<ModuleError> for Failure {
    fn from(error: ModuleError) -> Self {
        match error {
            ModuleError::Client(error) => error.into(),
            other => Self::Device(other.to_string()),
        }
    }
}

impl From<InvalidArgument> for Failure {
    fn from(refusal: InvalidArgument) -> Self {
        Self::usage(refusal)
    }
}

/// Converts a failure to write the results. Do not use it for input errors, which must name their
/// file.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::Device(format!("cannot write the results: {error}")),
        }
    }
}
