//! Why the command ends early, and with which exit status.

use std::{io, process::ExitCode};

use wavecard::modules::ModuleError;
use wavecard::{ErrorKind, InvalidArgument};

use crate::output::escape_for_terminal;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    /// The port, the card or the output failed.
    Device(String),
    /// Bad usage or input, found before anything was transmitted.
    Usage(String),
    /// A module did not answer.
    Silent(String),
    /// Some modules of a list did not answer, as the summary has said.
    SomeSilent,
    Interrupted,
    PipeClosed,
}

impl Failure {
    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::Usage(message.to_string())
    }

    /// The work was done without one of its gateways.
    pub(crate) fn missing_port() -> Self {
        Self::Device("not every port could be opened".to_owned())
    }

    pub(crate) fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::PipeClosed => return ExitCode::SUCCESS,
            Self::SomeSilent => return ExitCode::from(3),
            Self::Interrupted => return ExitCode::from(130),
            Self::Device(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::Silent(message) => (3, message),
        };
        crate::output::say(format_args!("error: {}", escape_for_terminal(&message)));
        ExitCode::from(status)
    }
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

/// For writing results. Input errors name their file instead.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::Device(format!("cannot write the results: {error}")),
        }
    }
}
