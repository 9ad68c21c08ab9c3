//! Which stations hear each other, how well, and how often a frame is lost between them.

use std::collections::BTreeMap;

use super::rng::Rng;
use crate::Address;

/// The radio path between two stations, which is the same both ways.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The raw level at which each hears the other. Full scale is `0x2F`.
    pub level: u8,
    /// The chance that one transmission is lost, from 0 to 1.
    pub loss: f64,
}

impl Link {
    /// A link that loses nothing.
    pub const fn new(level: u8) -> Self {
        Self { level, loss: 0.0 }
    }

    /// Sets [`loss`](Self::loss).
    #[must_use]
    pub const fn with_loss(self, loss: f64) -> Self {
        Self { loss, ..self }
    }
}

pub(super) struct Terrain {
    /// The links, keyed by their two ends with the lower address first. This is `None` on a network
    /// without terrain.
    links: Option<BTreeMap<[Address; 2], Link>>,
    rng: Rng,
}

fn ends(one: Address, other: Address) -> [Address; 2] {
    [one.min(other), one.max(other)]
}

impl Terrain {
    pub(super) fn disabled() -> Self {
        Self { links: None, rng: Rng::new(0) }
    }

    pub(super) fn is_disabled(&self) -> bool {
        self.links.is_none()
    }

    pub(super) fn link(&self, one: Address, other: Address) -> Option<Link> {
        self.links.as_ref()?.get(&ends(one, other)).copied()
    }

    pub(super) fn add_link(&mut self, one: Address, other: Address, link: Link) {
        self.links.get_or_insert_default().insert(ends(one, other), link);
    }

    pub(super) fn remove_link(&mut self, one: Address, other: Address) -> Option<Link> {
        self.links.as_mut()?.remove(&ends(one, other))
    }

    pub(super) fn seed(&mut self, seed: u64) {
        self.rng = Rng::new(seed);
    }

    /// Decides at random whether one transmission between two stations is lost.
    pub(super) fn loses(&mut self, one: Address, other: Address) -> bool {
        self.link(one, other).is_some_and(|link| self.rng.chance(link.loss))
    }
}
