//! The simulated radio modules that a card talks to.

use std::{
    fmt,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;

use super::identity::Identity;
use super::response::Response;
use super::script::{Request, Script};
use crate::{Address, Route};

/// A meter, a sensor or a repeater, to be [added](super::Network::add) to a network.
///
/// A new module is in range of every card. It sends radio ACKs, relays frames, and answers service
/// and RSSI requests, but it replies to nothing else until it is told how.
///
/// ```
/// use wavecard::sim::{Module, Response};
///
/// let mut pulses = 0u32;
/// let meter = Module::new("051606304A44".parse()?).responding(move |request| {
///     pulses += 10;
///     match request.payload() {
///         [0x01] => Response::frame(pulses.to_be_bytes()),
///         _ => Response::none(),
///     }
/// });
/// # Ok::<(), wavecard::InvalidArgument>(())
/// ```
#[must_use = "a module does nothing until it is added to a network"]
pub struct Module {
    pub(super) address: Address,
    pub(super) script: Option<Script>,
    pub(super) silent: bool,
    pub(super) route: Route,
    pub(super) cards: Option<Box<[Address]>>,
    pub(super) polling_group: u8,
    pub(super) multicast_group: u8,
    pub(super) identity: Identity,
    pub(super) periodic: Option<Box<(Duration, Bytes)>>,
}

impl Module {
    /// A module with this address, of type `16` (WaveFlow).
    pub fn new(address: Address) -> Self {
        Self {
            address,
            script: None,
            silent: false,
            route: Route::DIRECT,
            cards: None,
            polling_group: 0,
            multicast_group: 0xFF,
            identity: Identity::new(0x16, 0x0104),
            periodic: None,
        }
    }

    /// The module's address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// Gives the same reply to every request.
    pub fn replying(self, payload: impl AsRef<[u8]>) -> Self {
        let response = Response::frame(payload);
        self.responding(move |_| response.clone())
    }

    /// Asks `script` what to do with each request, message, poll and broadcast.
    ///
    /// The script runs on the network's task, so it must not block. It may use the network's
    /// handles. If it panics, the module does not reply.
    pub fn responding(self, script: impl FnMut(&Request) -> Response + Send + 'static) -> Self {
        Self { script: Some(Arc::new(Mutex::new(script))), ..self }
    }

    /// Makes the module dead: it sends no radio ACKs, replies or unsolicited frames, and relays
    /// nothing.
    pub fn silent(self) -> Self {
        Self { silent: true, ..self }
    }

    /// Makes the module reachable only through exactly these repeaters, listed in order from the
    /// card. They must be on the network too.
    pub fn behind(self, route: Route) -> Self {
        Self { route, ..self }
    }

    /// Puts the module out of the reach of every card but these.
    pub fn heard_by(self, cards: impl IntoIterator<Item = Address>) -> Self {
        Self { cards: Some(cards.into_iter().collect()), ..self }
    }

    /// Sets the group for selective polling. The default is 0.
    pub fn polling_group(self, group: u8) -> Self {
        Self { polling_group: group, ..self }
    }

    /// Sets the group for broadcasts. By default the module hears only those sent to all.
    pub fn multicast_group(self, group: u8) -> Self {
        Self { multicast_group: group, ..self }
    }

    /// Sets the type code that GET_TYPE reports.
    pub fn module_type(mut self, code: u8) -> Self {
        self.identity.module_type = code;
        self
    }

    /// Sets the version that GET_FW_VERSION reports. The default, `0x0104`, is 1.04.
    pub fn firmware(mut self, version: u16) -> Self {
        self.identity.firmware = version;
        self
    }

    /// Sets the raw levels at which the card hears the module, and the module the card.
    /// Full scale is `0x2F`; the defaults are `0x24` and `0x22`.
    pub fn rssi(mut self, local: u8, remote: u8) -> Self {
        (self.identity.local_rssi, self.identity.remote_rssi) = (local, remote);
        self
    }

    /// Sends `payload` as an unsolicited frame to every card that hears the module, at the end of
    /// each `period`.
    pub fn speaking_every(self, period: Duration, payload: impl AsRef<[u8]>) -> Self {
        let periodic = (period, Bytes::copy_from_slice(payload.as_ref()));
        Self { periodic: Some(Box::new(periodic)), ..self }
    }

    /// Whether the module is alive and belongs to the part of the site that `card` covers.
    pub(super) fn is_heard_by(&self, card: Address) -> bool {
        !self.silent && self.cards.as_ref().is_none_or(|cards| cards.contains(&card))
    }

    /// Whether a frame that has come through `repeaters` is in range.
    pub(super) fn in_range_after(&self, repeaters: &[Address]) -> bool {
        self.route.is_direct() || *self.route == *repeaters
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module")
            .field("address", &self.address)
            .field("behind", &self.route)
            .field("silent", &self.silent)
            .finish_non_exhaustive()
    }
}
