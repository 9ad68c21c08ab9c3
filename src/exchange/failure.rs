//! The ways in which an exchange goes wrong.

use std::fmt;

use crate::protocol::indication::Silence;
use crate::protocol::{Address, Command, Target};

/// The place on a route where a request went unanswered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Hop {
    /// The module that the request was for.
    Target(Address),
    /// A repeater on the way.
    Repeater {
        /// Its place on the route, counted from 1.
        position: u8,
        /// Its address.
        address: Address,
    },
}

impl fmt::Display for Hop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Target(address) => write!(f, "module {address}"),
            Self::Repeater { position, address } => write!(f, "repeater {position} ({address})"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Silent(Silent),
    #[error("the card refused {0}")]
    Refused(Command),
    #[error("the card reported a transmission error for {0}, which may have gone out all the same")]
    TransmissionError(Command),
    #[error("the card does not support {0}: it answered every send with ERROR")]
    Unsupported(Command),
    #[error("the card did not understand {0}: it rejected every send with NAK")]
    NotUnderstood(Command),
    #[error("the card does not answer {0}")]
    Mute(Command),
    #[error("the card listens, but its answer to {0} never arrived")]
    Lost(Command),
    #[error("the card's answer to {0} cannot be read")]
    Garbled(Command),
    #[error("only {received} of {total} frames arrived from the card")]
    Gap { received: usize, total: usize },
    #[error("the reply is longer than the 255 frames that the card can hold")]
    Overflow,
}

/// A target that gave no answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Silent {
    pub(crate) target: Target,
    pub(crate) silence: Silence,
}

impl Failure {
    pub(crate) fn silent(target: Target, silence: Silence) -> Self {
        Self::Silent(Silent { target, silence })
    }
}

impl Silent {
    pub(crate) fn hop(&self) -> Option<Hop> {
        let route = self.target.route();
        match self.silence {
            Silence::Repeater(position) => {
                let &address = route.get(usize::from(position).checked_sub(1)?)?;
                Some(Hop::Repeater { position, address })
            }
            // The card reports a missing radio ACK only for its own hop, to the first repeater.
            Silence::NoAcknowledgement if !route.is_direct() => {
                Some(Hop::Repeater { position: 1, address: route[0] })
            }
            Silence::Unspecified if !route.is_direct() => None,
            _ => Some(Hop::Target(self.target.address())),
        }
    }
}

impl fmt::Display for Silent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (target, module) = (self.target, self.target.address());
        match (self.hop(), self.silence) {
            (Some(repeater @ Hop::Repeater { .. }), _) => {
                write!(f, "{repeater} did not answer on the way to {module}")
            }
            (None, _) => {
                write!(f, "{target} did not answer, and the card did not say at which hop")
            }
            (_, Silence::NoAcknowledgement) => {
                write!(f, "module {target} did not answer (no radio acknowledgement)")
            }
            _ => write!(f, "module {target} did not answer"),
        }
    }
}
