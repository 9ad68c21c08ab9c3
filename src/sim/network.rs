//! The handle to a simulated site.

use std::{fmt, sync::Arc};

use super::driver::{Owner, Shared};
use super::timing::Speed;
use super::{Link, Module, Speaker};
use crate::Address;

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

    /// Lets two stations hear each other, replacing any link that they had. A station is a card or
    /// a module, and may be added later.
    ///
    /// Adding the first link turns terrain on for the whole network. Frames then travel only over
    /// links, and a module's [`behind`](Module::behind) only sets the route of its
    /// unsolicited frames.
    pub fn link(&self, one: Address, other: Address, link: Link) {
        self.shared().change(|world, _| world.terrain.add_link(one, other, link));
    }

    /// Removes a link, and returns whether it was there.
    pub fn unlink(&self, one: Address, other: Address) -> bool {
        self.shared().change(|world, _| world.terrain.remove_link(one, other)).is_some()
    }

    /// The link between two stations, if they have one.
    pub fn link_between(&self, one: Address, other: Address) -> Option<Link> {
        self.shared().read(|world| world.terrain.link(one, other))
    }

    /// Seeds the random choice of which transmissions the links lose. The default is 0.
    pub fn seed_losses(&self, seed: u64) {
        self.shared().change(|world, _| world.terrain.seed(seed));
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
