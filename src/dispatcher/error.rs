//! The error that callers get.

use std::{fmt, io, sync::Arc};

use super::cause::{Advice, Cause};
use crate::exchange::{Failure, Hop};
use crate::protocol::{Command, InvalidArgument, Reply};
use crate::transport::OpenError;

/// Why a call failed.
///
/// Branch on [`kind`](Self::kind). Before repeating a request that changes a module, check
/// [`may_have_transmitted`](Self::may_have_transmitted). The message is one line that names the
/// cause and, where there is one, the remedy.
#[derive(Debug, Clone)]
pub struct Error {
    cause: Arc<Cause>,
    transmitted: bool,
    partial: Option<Arc<[Reply]>>,
}

/// The kinds of [`Error`] that a caller handles differently.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument was rejected by the client, and nothing was sent.
    InvalidArgument,
    /// A module or a repeater did not answer. [`Error::silent_hop`] says which.
    Silent,
    /// The card understood the request and refused it, as it does for a parameter that it lacks.
    /// For a radio request it calls that a transmission error, so the request may have gone out.
    Refused,
    /// The card does not know the command.
    Unsupported,
    /// The card does not answer.
    Mute,
    /// Frames are damaged on the serial line, or the card's answer makes no sense.
    Garbled,
    /// All or part of the card's answer never arrived. [`Error::partial`] holds what did.
    Incomplete,
    /// There is no serial port of that name.
    PortNotFound,
    /// This user may not open the serial port.
    PermissionDenied,
    /// Another process holds the serial port, or another host uses the card through a bridge.
    PortInUse,
    /// The port could not be opened, or was lost and is not back yet.
    LinkDown,
    /// The caller's own [time-out](crate::Call::timeout), or the limit of a
    /// [shutdown](crate::Client::shutdown), ran out.
    TimedOut,
    /// The client has been closed.
    Closed,
    /// A campaign was stopped, or reached its deadline, before this target had had all its tries.
    Stopped,
}

impl Error {
    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match &*self.cause {
            Cause::Invalid(_) => ErrorKind::InvalidArgument,
            Cause::Exchange { failure, .. } => match failure {
                Failure::Silent(_) => ErrorKind::Silent,
                Failure::Refused(_) | Failure::TransmissionError(_) => ErrorKind::Refused,
                Failure::Unsupported(_) => ErrorKind::Unsupported,
                Failure::Mute(_) => ErrorKind::Mute,
                Failure::NotUnderstood(_) | Failure::Garbled(_) => ErrorKind::Garbled,
                Failure::Lost(_) | Failure::Gap { .. } | Failure::Overflow => ErrorKind::Incomplete,
            },
            Cause::Open { error: OpenError::NotFound | OpenError::MissingScheme(_), .. } => {
                ErrorKind::PortNotFound
            }
            Cause::Open { error: OpenError::PermissionDenied, .. } => ErrorKind::PermissionDenied,
            Cause::Open { error: OpenError::InUse, .. } | Cause::OtherHost => ErrorKind::PortInUse,
            Cause::NoCard { garbled: true, .. } => ErrorKind::Garbled,
            Cause::NoCard { garbled: false, .. } => ErrorKind::Mute,
            Cause::Open { .. }
            | Cause::PortLost { .. }
            | Cause::CardReset
            | Cause::Down(_)
            | Cause::UnfinishedShutdown { busy: false, .. } => ErrorKind::LinkDown,
            Cause::TimedOut(_) | Cause::UnfinishedShutdown { busy: true, .. } => {
                ErrorKind::TimedOut
            }
            Cause::Closed => ErrorKind::Closed,
            Cause::Stopped => ErrorKind::Stopped,
            #[cfg(feature = "modules")]
            Cause::EndlessDiscovery(_) => ErrorKind::Incomplete,
        }
    }

    /// Whether the request may have gone on the air. `false` is certain, so a retry is safe.
    pub fn may_have_transmitted(&self) -> bool {
        self.transmitted
    }

    /// For [`ErrorKind::Silent`], the module or repeater that did not answer. `None` if the card
    /// did not say which hop of a route failed.
    pub fn silent_hop(&self) -> Option<Hop> {
        match &*self.cause {
            Cause::Exchange { failure: Failure::Silent(silent), .. } => silent.hop(),
            _ => None,
        }
    }

    /// The frames of a multiframe reply, or the replies to a broadcast, that arrived before the
    /// failure or around a gap.
    pub fn partial(&self) -> &[Reply] {
        self.partial.as_deref().unwrap_or_default()
    }

    /// The system's error, if a port could not be opened or was lost for a reason that has no
    /// [kind](Self::kind) of its own. The message includes it, so it is not given as the source.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.cause.io_error()
    }

    /// Whether the card refused the request, as an older one does for a parameter that it lacks.
    pub(crate) fn is_refusal(&self) -> bool {
        matches!(self.kind(), ErrorKind::Refused | ErrorKind::Unsupported)
    }

    pub(crate) fn transmitted(self, transmitted: bool) -> Self {
        Self { transmitted, ..self }
    }

    pub(crate) fn with_partial(self, partial: Vec<Reply>) -> Self {
        Self { partial: (!partial.is_empty()).then(|| partial.into()), ..self }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        InvalidArgument::new(message).into()
    }

    /// Wraps a failure that is not caused by the serial line, so its message gives no advice on
    /// that.
    pub(crate) fn exchange(failure: Failure) -> Self {
        Self::new(Cause::Exchange { failure, advice: Advice(None) })
    }

    /// The card's answer to `request` arrived whole, and does not have the manual's layout.
    pub(crate) fn malformed(request: Command) -> Self {
        Self::exchange(Failure::Garbled(request)).transmitted(request.uses_radio())
    }

    pub(crate) fn new(cause: Cause) -> Self {
        Self { cause: Arc::new(cause), transmitted: false, partial: None }
    }

    /// The cause to give a request that finds the link down because of this error.
    pub(super) fn to_link_down(&self) -> Cause {
        Cause::Down(Arc::clone(&self.cause))
    }

    pub(crate) fn cause(&self) -> &Cause {
        &self.cause
    }
}

impl From<InvalidArgument> for Error {
    fn from(refusal: InvalidArgument) -> Self {
        Self::new(Cause::Invalid(refusal))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

impl std::error::Error for Error {}
