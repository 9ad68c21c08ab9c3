//! Generates plausible sites from a seed. Gateways, repeaters and meters are placed on a plane, and
//! hear each other within a fixed range.

use std::f64::consts::TAU;
use std::ops::Range;
use std::time::Duration;

use super::rng::Rng;
use super::{Card, Link, Meter, MeterKind, Module, Network};
use crate::{Address, Route};

/// All distances are multiples of the radio range. At this spacing, neighbouring gateways cover
/// some of the same meters.
const GATEWAY_SPACING: f64 = 1.5;
/// An installer puts a repeater near the edge of what is covered, and clear of the other stations.
const REPEATER_DISTANCE: Range<f64> = 0.7..0.9;
const CLEARANCE: f64 = 0.65;
/// How many random places are tried before one is accepted whether it is suitable or not.
const PLACEMENT_ATTEMPTS: usize = 200;
/// The time that a meter takes to reply, in seconds.
const REPLY_TIME: Range<f64> = 0.15..0.45;

/// What a generated site is to have. The same plan always gives the same site.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let site = wavecard::sim::SitePlan::new(7).meters(50).repeaters(3).loss(0.1).build();
/// assert_eq!((site.cards.len(), site.meters.len()), (1, 50));
/// # }
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use = "a plan does nothing until it is built"]
pub struct SitePlan {
    seed: u64,
    gateways: u8,
    repeaters: u8,
    meters: u16,
    relayed: f64,
    dead: f64,
    loss: f64,
    speed: f64,
}

/// A site with terrain, whose meters are WaveFlows that take 0.15 to 0.45 s to reply.
#[derive(Debug, Clone)]
#[must_use]
#[non_exhaustive]
pub struct GeneratedSite {
    /// The radio network, which knows the [links](Network::link_between).
    pub network: Network,
    /// The gateways.
    pub cards: Vec<Card>,
    /// The WaveTalks.
    pub repeaters: Vec<Address>,
    /// All the meters, in an order unrelated to their places. Each live one is within three
    /// repeaters of a gateway.
    pub meters: Vec<Meter>,
    /// The addresses of the meters that are dead.
    pub dead: Vec<Address>,
}

/// A gateway or a repeater.
#[derive(Clone, Copy)]
struct Mast {
    address: Address,
    place: Place,
    /// The number of repeaters on the shortest path from a gateway, counting this one. It is 0 for
    /// a gateway.
    depth: usize,
}

#[derive(Clone, Copy)]
struct Place(f64, f64);

impl Place {
    fn distance(self, other: Self) -> f64 {
        (self.0 - other.0).hypot(self.1 - other.1)
    }

    fn at_distance(self, distance: f64, rng: &mut Rng) -> Self {
        let (sine, cosine) = (TAU * rng.fraction()).sin_cos();
        Self(self.0 + distance * cosine, self.1 + distance * sine)
    }
}

impl SitePlan {
    /// One gateway, 4 repeaters and 100 meters, of which a fifth need a repeater and 5 % are dead.
    pub const fn new(seed: u64) -> Self {
        let (relayed, dead, loss, speed) = (0.2, 0.05, 0.0, 1.0);
        Self { seed, gateways: 1, repeaters: 4, meters: 100, relayed, dead, loss, speed }
    }

    /// Sets the number of gateways, which is at least one.
    pub fn gateways(self, gateways: u8) -> Self {
        Self { gateways: gateways.max(1), ..self }
    }

    /// Sets the number of repeaters. Without any, all meters are in direct range.
    pub const fn repeaters(self, repeaters: u8) -> Self {
        Self { repeaters, ..self }
    }

    /// Sets the number of meters.
    pub const fn meters(self, meters: u16) -> Self {
        Self { meters, ..self }
    }

    /// Sets the share of the meters that no gateway hears directly.
    pub const fn relayed(self, share: f64) -> Self {
        Self { relayed: share, ..self }
    }

    /// Sets the share of the meters that are dead.
    pub const fn dead(self, share: f64) -> Self {
        Self { dead: share, ..self }
    }

    /// Sets every link's chance of losing a transmission. The default is 0.
    pub const fn loss(self, chance: f64) -> Self {
        Self { loss: chance, ..self }
    }

    /// Sets the network's [speed](Network::with_speed).
    pub const fn speed(self, speed: f64) -> Self {
        Self { speed, ..self }
    }

    /// Starts the site.
    ///
    /// # Panics
    ///
    /// If there is no tokio runtime with a timer.
    pub fn build(self) -> GeneratedSite {
        let (network, rng) = (Network::with_speed(self.speed), &mut Rng::new(self.seed));
        network.seed_losses(self.seed);
        let masts = self.masts(rng);
        let link = |address, place: Place, masts: &[Mast], rng: &mut Rng| {
            for mast in masts.iter().filter(|mast| mast.place.distance(place) < 1.0) {
                // The random term stands for obstacles such as walls and trees.
                let level = 47.0 - 37.0 * mast.place.distance(place) - 8.0 * rng.fraction();
                network.link(address, mast.address, Link::new(level as u8).with_loss(self.loss));
            }
        };
        for (earlier, mast) in masts.iter().enumerate() {
            link(mast.address, mast.place, &masts[..earlier], rng);
        }
        let (gateways, repeaters) = masts.split_at(self.gateways.into());
        repeaters.iter().for_each(|repeater| network.add(Module::repeater(repeater.address)));

        let (is_relayed, is_dead) =
            (self.choose_meters(self.relayed, rng), self.choose_meters(self.dead, rng));
        let (mut meters, mut dead) = (Vec::new(), Vec::new());
        for (number, (is_relayed, is_dead)) in
            (0..=u16::MAX).zip(is_relayed.into_iter().zip(is_dead))
        {
            let reply_time = Duration::from_secs_f64(random_in(REPLY_TIME, rng));
            let meter = Meter::new(MeterKind::Flow, address(0x16, number)).reply_time(reply_time);
            let meter = meter.values([(10_000 + rng.below(900_000)) as f64]);
            let place = match is_relayed && !repeaters.is_empty() {
                true => place_meter(repeaters, gateways, rng),
                false => place_meter(gateways, &[], rng),
            };
            link(meter.address(), place, &masts, rng);
            network.add(if is_dead { meter.module().silent() } else { meter.module() });
            dead.extend(is_dead.then_some(meter.address()));
            meters.push(meter);
        }
        let cards =
            gateways.iter().map(|it| network.card(it.address).seed(self.seed).start()).collect();
        let repeaters = repeaters.iter().map(|repeater| repeater.address).collect();
        GeneratedSite { network, cards, repeaters, meters, dead }
    }

    /// Picks this `share` of the meters at random, and returns for each meter whether it was
    /// picked.
    fn choose_meters(self, share: f64, rng: &mut Rng) -> Vec<bool> {
        let chosen = (share * f64::from(self.meters)).round() as u16;
        let mut is_chosen: Vec<bool> = (0..self.meters).map(|number| number < chosen).collect();
        rng.shuffle(&mut is_chosen);
        is_chosen
    }

    /// Places the gateways and then the repeaters, and returns them in that order.
    fn masts(self, rng: &mut Rng) -> Vec<Mast> {
        let gateway = |number: u8| {
            let place = Place(GATEWAY_SPACING * f64::from(number), 0.0);
            Mast { address: address(0x18, number.into()), place, depth: 0 }
        };
        let mut masts: Vec<Mast> = (0..self.gateways).map(gateway).collect();
        for number in 0..self.repeaters {
            let parents: Vec<_> =
                masts.iter().filter(|it| it.depth < Route::MAX_REPEATERS).collect();
            let place = first_good(
                || {
                    let parent = parents[rng.below(parents.len())];
                    parent.place.at_distance(random_in(REPEATER_DISTANCE, rng), rng)
                },
                |place| masts.iter().all(|mast| mast.place.distance(place) > CLEARANCE),
            );
            let in_range = masts.iter().filter(|mast| mast.place.distance(place) < 1.0);
            let depth = 1 + in_range.map(|mast| mast.depth).min().unwrap_or(0);
            masts.push(Mast { address: address(0x15, number.into()), place, depth });
        }
        masts
    }
}

/// A place in range of one of `near`, and if possible of none of `far`.
fn place_meter(near: &[Mast], far: &[Mast], rng: &mut Rng) -> Place {
    first_good(
        // The square root spreads the meters evenly over the disc.
        || near[rng.below(near.len())].place.at_distance(0.99 * rng.fraction().sqrt(), rng),
        |place| far.iter().all(|mast| mast.place.distance(place) >= 1.0),
    )
}

fn first_good(mut draw: impl FnMut() -> Place, is_good: impl Fn(Place) -> bool) -> Place {
    (0..PLACEMENT_ATTEMPTS).map(|_| draw()).find(|&place| is_good(place)).unwrap_or_else(draw)
}

fn random_in(range: Range<f64>, rng: &mut Rng) -> f64 {
    range.start + (range.end - range.start) * rng.fraction()
}

fn address(product: u8, number: u16) -> Address {
    let [high, low] = number.to_be_bytes();
    Address::new([0x05, product, 0x06, 0x40, high, low])
}
