//! The handle to a simulated site.

use std::{
    fmt,
    sync::{Arc, Weak},
    time::Duration,
};

use bytes::Bytes;

use super::driver::{Owner, Shared};
use super::signal::UnsolicitedFrame;
use super::timing::Speed;
use super::{CardBuilder, Module};
use crate::{Address, Route};

/// A radio network of [`Module`]s and [`Card`](super::Card)s.
///
/// Clones refer to the same network. It runs on one task, from the start of its first card until
/// it and all its cards, connections and servers are dropped. A script or an observer that owns
/// one of those keeps it running until the runtime ends.
#[derive(Clone)]
pub struct Network {
    owner: Arc<Owner>,
}

impl Network {
    /// An empty network that runs at the speed of real hardware.
    pub fn new() -> Self {
        Self::with_speed(1.0)
    }

    /// An empty network that runs `factor` times as fast, within 0.001 to 1,000,000.
    ///
    /// The factor divides the times of the radio, the modules and the wire. It leaves the card's
    /// 500 ms wait for an ACK alone, since hosts are not sped up. Tests that stay in memory are
    /// better served by tokio's paused clock.
    pub fn with_speed(factor: f64) -> Self {
        Self { owner: Arc::new(Owner::new(Speed::new(factor))) }
    }

    /// Adds a module, replacing any module that has the same address.
    pub fn add(&self, module: Module) {
        // The replaced module is dropped outside the lock, because its script may own a value whose
        // `Drop` takes that lock.
        let _replaced = self.shared().change(|world, now| world.add_module(now, module));
    }

    /// Removes a module from the network, and returns whether it was there.
    pub fn remove(&self, address: Address) -> bool {
        self.shared().change(|world, _| world.remove_module(address)).is_some()
    }

    /// Returns a builder for a card with this radio address.
    pub fn card(&self, address: Address) -> CardBuilder {
        CardBuilder::new(self.clone(), address)
    }

    /// Makes a module send an unsolicited frame, as when it raises an alarm.
    ///
    /// The frame reaches the card at once, through the module's repeaters if it has any. A sender
    /// that was never added counts as in range. A card whose radio is busy still passes the frame
    /// on, and its exchange continues; see [`Switch`](super::Switch) for the alternatives. A frame
    /// that cannot reach the card is recorded there as [`Lost`](super::EventKind::Lost).
    pub fn speak(&self, from: Address, to_card: Address, payload: impl AsRef<[u8]>) {
        self.speaker(from, to_card).speak(payload);
    }

    /// A handle that does what [`Network::speak`] does.
    pub fn speaker(&self, from: Address, to_card: Address) -> Speaker {
        Speaker::new(self.shared(), from, to_card)
    }

    pub(super) fn shared(&self) -> &Arc<Shared> {
        &self.owner.0
    }
}

impl Default for Network {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (modules, cards) = self.shared().read(|it| (it.modules.len(), it.stations.len()));
        f.debug_struct("Network").field("modules", &modules).field("cards", &cards).finish()
    }
}

/// A handle that sends unsolicited frames from one module to one card.
///
/// It does not keep the network running, so a script may hold it.
#[derive(Debug, Clone)]
pub struct Speaker {
    shared: Weak<Shared>,
    from: Address,
    to_card: Address,
    route: Option<Route>,
}

impl Speaker {
    pub(super) fn new(shared: &Arc<Shared>, from: Address, to_card: Address) -> Self {
        Self { shared: Arc::downgrade(shared), from, to_card, route: None }
    }

    /// Returns a speaker for the same module that sends to `card`. `route` leads from the card to
    /// the module, so the frames travel it in reverse.
    pub(super) fn with_recipient(&self, card: Address, route: Route) -> Self {
        Self { to_card: card, route: Some(route), ..self.clone() }
    }

    /// Sends `payload` at once, as [`Network::speak`] does.
    pub fn speak(&self, payload: impl AsRef<[u8]>) {
        self.speak_after(Duration::ZERO, payload);
    }

    /// Sends `payload` after `delay`, which is divided by the network's speed.
    pub fn speak_after(&self, delay: Duration, payload: impl AsRef<[u8]>) {
        let payload = Bytes::copy_from_slice(payload.as_ref());
        let frame = UnsolicitedFrame { from: self.from, route: self.route, payload };
        if let Some(shared) = self.shared.upgrade() {
            shared.change(|world, now| world.speak(now, delay, self.to_card, frame));
        }
    }
}
