//! The site of the seeded runs, and what befalls it.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use tokio::time::sleep;
use wavecard::sim::{Behaviour, Card, EventKind, Mode, Module, Network, Request, Response};
use wavecard::{Address, Bytes, Command, Target};

use crate::rig::*;

pub(super) const NEAR: [Address; 5] = [A, B, meter(3), meter(4), meter(5)];
/// Sometimes answers after the card has stopped listening, though within the client's guard.
pub(super) const TARDY: Address = meter(6);
pub(super) const LOGGER: Address = meter(7);
pub(super) const GROUP: u8 = 4;

pub(super) fn far(repeaters: usize) -> Target {
    meter(10 + repeaters as u32).via(REPEATERS.into_iter().take(repeaters)).unwrap()
}

/// Each module has levels and a type of its own, so that those answers name it too.
pub(super) fn mark(module: Address) -> u8 {
    module.to_bytes()[5]
}

pub(super) struct Site {
    network: Network,
    pub(super) card: Card,
    tokens: AtomicU64,
    heard: Arc<Mutex<HashMap<Vec<u8>, u32>>>,
    /// The payloads of the replies to broadcasts that the card gave up on.
    abandoned: Arc<Mutex<HashSet<Bytes>>>,
}

impl Site {
    pub(super) fn new(seed: u64, behaviour: Behaviour) -> Self {
        let network = network();
        let heard = Arc::<Mutex<HashMap<Vec<u8>, u32>>>::default();
        let targets =
            NEAR.into_iter().chain([TARDY, LOGGER]).map(Target::from).chain((1..=3).map(far));
        for target in targets {
            let (module, heard, mut rng) =
                (target.address(), Arc::clone(&heard), fastrand::Rng::with_seed(seed));
            let respond = move |request: &Request| {
                let payload = answer(module, request.payload());
                *heard.lock().unwrap().entry(payload.clone()).or_default() += 1;
                match module {
                    LOGGER if request.mode() == Mode::Exchange => {
                        Response::multiframe((0..4).map(|n| [&payload[..], &[n]].concat()))
                    }
                    TARDY => Response::frame(payload).after(ms(rng.u64(0..3300))),
                    _ => Response::frame(payload),
                }
            };
            let module =
                Module::new(module).module_type(mark(module)).rssi(mark(module), mark(module) + 20);
            let group = if NEAR[..3].contains(&target.address()) { GROUP } else { 0 };
            network.add(module.behind(target.route()).multicast_group(group).responding(respond));
        }
        let card = network.card(CARD).behaviour(behaviour).seed(seed).start();
        let abandoned = Arc::<Mutex<HashSet<Bytes>>>::default();
        let record = Arc::clone(&abandoned);
        card.observe(move |event| {
            if let EventKind::Abandoned(frame) = event.kind()
                && frame.command() == Command::RECEIVED_BROADCAST_RESPONSE
            {
                record.lock().unwrap().insert(frame.data().slice(9..));
            }
        });
        Self { network, card, tokens: AtomicU64::new(0), heard, abandoned }
    }

    /// Whether the card gave up on every reply to this broadcast.
    pub(super) fn abandoned_all_replies(&self, token: &[u8]) -> bool {
        let abandoned = self.abandoned.lock().unwrap();
        NEAR[..3].iter().all(|&member| abandoned.contains(&answer(member, token)[..]))
    }

    /// A payload that no other request has.
    pub(super) fn token(&self) -> [u8; 8] {
        self.tokens.fetch_add(1, Ordering::Relaxed).to_be_bytes()
    }

    /// How many requests some module heard more than once.
    pub(super) fn run_twice(&self) -> usize {
        let heard = self.heard.lock().unwrap();
        let tokens =
            heard.iter().filter(|&(_, &times)| times > 1).map(|(payload, _)| &payload[7..]);
        tokens.collect::<HashSet<_>>().len()
    }

    pub(super) async fn raise_alarms(&self, mut rng: fastrand::Rng) {
        loop {
            sleep(ms(rng.u64(0..30_000))).await;
            self.network.speak(
                NEAR[rng.usize(..NEAR.len())],
                CARD,
                [&ALARM[..1], &self.token()].concat(),
            );
        }
    }

    pub(super) async fn pull_the_cable(&self, mut rng: fastrand::Rng) {
        loop {
            sleep(ms(rng.u64(0..400_000))).await;
            self.card.unplug();
            sleep(ms(rng.u64(0..8000))).await;
            self.card.plug();
        }
    }
}
