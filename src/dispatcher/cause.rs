//! The internal causes of errors, and their messages.

use std::{fmt, io, sync::Arc, time::Duration};

use crate::exchange::Failure;
use crate::protocol::InvalidArgument;
use crate::transport::{Medium, OpenError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error(transparent)]
    Invalid(InvalidArgument),
    #[error("{failure}{advice}")]
    Exchange { failure: Failure, advice: Advice },
    #[error("cannot open {port}: {error}")]
    Open { port: String, error: OpenError },
    #[error("no card answers on {port}{rates}: {heard}{}", Advice(Some(*medium)))]
    NoCard { port: String, rates: String, heard: Heard, garbled: bool, medium: Medium },
    #[error("the port was lost: {error}{}", why_lost(error, *medium, peer_text.as_deref()))]
    PortLost { error: io::Error, medium: Medium, peer_text: Option<String> },
    #[error("the card was reset and has lost its settings")]
    CardReset,
    #[error(
        "another host is using the card, so their answers could be mixed up; let the bridge take \
         one client at a time"
    )]
    OtherHost,
    #[error("the link is down: {0}")]
    Down(Arc<Cause>),
    #[error("no answer within the time-out of {0:?}")]
    TimedOut(Duration),
    #[error("the run was stopped before this was finished")]
    Stopped,
    #[cfg(feature = "modules")]
    #[error("new modules were still answering after {0} broadcasts")]
    EndlessDiscovery(usize),
    #[error("the client is closed")]
    Closed,
    #[error(
        "the client has closed{}{}",
        if *busy { " before the card had finished its exchange" } else { "" },
        settings.as_ref().map_or_else(String::new, |it| format!("; the card may not be back at {it}"))
    )]
    UnfinishedShutdown { busy: bool, settings: Option<String> },
}

impl Cause {
    pub(super) fn io_error(&self) -> Option<&io::Error> {
        match self {
            Self::Open { error: OpenError::Other(error), .. } | Self::PortLost { error, .. } => {
                Some(error)
            }
            Self::Down(reason) => reason.io_error(),
            _ => None,
        }
    }
}

/// What was received on a line where no card answers.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Heard {
    #[error("it is silent, or still in an earlier poll, which by default can take 52 s")]
    Nothing,
    #[error("only unreadable bytes arrive")]
    Noise,
    #[error("only our own bytes come back, as from a loopback plug or an adapter that echoes")]
    Echo,
    #[error("the other end says {0}")]
    Text(String),
}

/// What to check on this kind of line, if the line is suspected.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Advice(pub(super) Option<Medium>);

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            None => "",
            Some(Medium::Serial) => {
                "; check the baud rate, the cable and the power, and that nothing on the way uses \
                 XON/XOFF flow control"
            }
            Some(Medium::Stream) => {
                "; check that the bridge is in raw mode, not telnet, at the card's baud rate, and \
                 without XON/XOFF flow control"
            }
        })
    }
}

fn why_lost(error: &io::Error, medium: Medium, peer_text: Option<&str>) -> String {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    let hung_up =
        matches!(error.kind(), UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe);
    match peer_text {
        Some(words) => format!("; the other end said {words}"),
        None if hung_up && medium == Medium::Stream => {
            "; unless the bridge has stopped, the likely cause is another client taking it over"
                .to_owned()
        }
        None => String::new(),
    }
}
