//! Where the examples get their client.
#![allow(dead_code, reason = "each example uses its own part")]

use wavecard::Client;
use wavecard::sim::Site;

pub(crate) type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The first argument: a device path or `tcp://HOST:PORT`.
pub(crate) fn port() -> Option<String> {
    std::env::args().nth(1)
}

/// Opens the [`port`]. If none is given, it connects to a simulated site that runs at 20 times real
/// speed.
pub(crate) async fn open() -> Result<Client> {
    Ok(match port() {
        Some(port) => Client::open(port).await?,
        None => Client::builder().attach(Site::demo(20.0).card.connect()?).await?,
    })
}
