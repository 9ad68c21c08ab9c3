//! Opening, reopening and closing a serial port, a TCP stream, or a stream that the caller supplies.

mod close;
mod error;
#[cfg(unix)]
mod lock;
mod platform;
mod port;
mod serial;

use std::{fmt, io, time::Duration};

use futures::future::BoxFuture;
use tokio::net::TcpStream;

pub(crate) use error::OpenError;
pub(crate) use port::{Port, Stream};
use serial::Serial;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) type Connect =
    Box<dyn FnMut() -> BoxFuture<'static, io::Result<Box<dyn Stream>>> + Send>;

/// Where the bytes come from.
pub(crate) enum Transport {
    Serial(String),
    Tcp(String),
    Custom(Connect),
    /// One stream, which cannot be opened again.
    Once(Option<Box<dyn Stream>>),
}

/// The kinds of transport, which differ in what they can do and in what tends to go wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Medium {
    Serial,
    Stream,
}

impl Transport {
    /// Reads a device path, `tcp://HOST:PORT`, or pyserial's `socket://HOST:PORT`. The error says
    /// what is wrong with it.
    ///
    /// A bare `HOST:PORT` is taken for a device, since the name of a device may hold colons too.
    pub(crate) fn parse(port: &str) -> Result<Self, &'static str> {
        let is_any = |scheme: &str, names: [&str; 2]| {
            names.iter().any(|name| scheme.eq_ignore_ascii_case(name))
        };
        match port.split_once("://") {
            None if port.is_empty() => Err("it is empty"),
            None => Ok(Self::Serial(port.to_owned())),
            Some((scheme, peer)) if is_any(scheme, ["tcp", "socket"]) => {
                let peer = peer.trim_end_matches('/');
                is_host_and_port(peer)
                    .then(|| Self::Tcp(peer.to_owned()))
                    .ok_or("write it as tcp://HOST:PORT, with a port number up to 65535")
            }
            Some((scheme, _)) if is_any(scheme, ["rfc2217", "telnet"]) => Err(
                "telnet and RFC 2217 are not supported, and would take the 0xFF that starts each \
                 frame for a command; put the bridge in raw mode and give tcp://HOST:PORT",
            ),
            Some(_) => Err("give a device path or tcp://HOST:PORT"),
        }
    }

    pub(crate) fn medium(&self) -> Medium {
        match self {
            Self::Serial(_) => Medium::Serial,
            Self::Tcp(_) | Self::Custom(_) | Self::Once(_) => Medium::Stream,
        }
    }

    pub(crate) fn can_reopen(&self) -> bool {
        !matches!(self, Self::Once(_))
    }

    pub(crate) async fn open(&mut self, baud: u32) -> Result<Port, OpenError> {
        let stream = match self {
            Self::Serial(path) => {
                return Serial::open(path, baud).await.map(Port::Serial).map_err(
                    |error| match error {
                        OpenError::NotFound if is_host_and_port(path) && !path.contains('/') => {
                            OpenError::MissingScheme(path.clone())
                        }
                        other => other,
                    },
                );
            }
            Self::Tcp(peer) => within_limit(connect_tcp(peer)).await?,
            Self::Custom(connect) => within_limit(connect()).await?,
            Self::Once(stream) => {
                stream.take().ok_or_else(|| OpenError::Other(io::ErrorKind::NotConnected.into()))?
            }
        };
        Ok(Port::Stream(stream))
    }
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.medium().fmt(f)
    }
}

fn is_host_and_port(text: &str) -> bool {
    text.rsplit_once(':')
        .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
}

async fn within_limit<T>(connect: impl Future<Output = io::Result<T>>) -> Result<T, OpenError> {
    let finished = tokio::time::timeout(CONNECT_TIMEOUT, connect).await;
    finished.map_err(|_| OpenError::TimedOut)?.map_err(OpenError::Other)
}

async fn connect_tcp(peer: &str) -> io::Result<Box<dyn Stream>> {
    let stream = TcpStream::connect(peer).await?;
    // An ACK is seven bytes, and the card will not wait for Nagle's algorithm.
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}
