//! The handle with which a module sends unsolicited frames.

use std::panic::RefUnwindSafe;
use std::sync::{Arc, Weak};
use std::time::Duration;

use bytes::Bytes;

use super::signal::UnsolicitedFrame;
use crate::{Address, Route};

/// What carries a speaker's frames. It is a trait because the network holds the modules' scripts,
/// which in turn are given speakers.
pub(super) trait Carrier: Send + Sync + RefUnwindSafe {
    fn carry(&self, delay: Duration, to_card: Address, frame: UnsolicitedFrame);
}

/// A handle that sends unsolicited frames from one module to one card.
///
/// It does not keep the network running, so a script may hold it.
#[derive(Debug, Clone)]
pub struct Speaker {
    carrier: Weak<dyn Carrier>,
    from: Address,
    to_card: Address,
    route: Option<Route>,
}

impl Speaker {
    pub(super) fn new(
        carrier: &Arc<impl Carrier + 'static>,
        from: Address,
        to_card: Address,
    ) -> Self {
        Self { carrier: Arc::downgrade(carrier) as _, from, to_card, route: None }
    }

    /// Returns a speaker for the same module that sends to `card`. `route` leads from the card to
    /// the module, so the frames travel it in reverse.
    pub(super) fn with_recipient(&self, card: Address, route: Route) -> Self {
        Self { to_card: card, route: Some(route), ..self.clone() }
    }

    /// Sends `payload` at once, as [`Network::speak`](super::Network::speak) does.
    pub fn speak(&self, payload: impl AsRef<[u8]>) {
        self.speak_after(Duration::ZERO, payload);
    }

    /// Sends `payload` after `delay`, which is divided by the network's speed.
    pub fn speak_after(&self, delay: Duration, payload: impl AsRef<[u8]>) {
        let payload = Bytes::copy_from_slice(payload.as_ref());
        let frame = UnsolicitedFrame { from: self.from, route: self.route, payload };
        if let Some(carrier) = self.carrier.upgrade() {
            carrier.carry(delay, self.to_card, frame);
        }
    }
}
