//! The site of the seeded runs: its modules, and one to three cards.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use wavecard::sim::{Behaviour, Card, EventKind, Mode, Module, Network, Request, Response};
use wavecard::{Address, Bytes, Command, Target, campaign, modules};

use super::ledger::Ledger;
use crate::freezer::Freezer;
use crate::rig::*;

pub(super) const NEAR: [Address; 5] = [A, B, meter(3), meter(4), meter(5)];
/// Sometimes answers after the card has stopped listening, though within the client's guard.
pub(super) const SOMETIMES_LATE: Address = meter(6);
pub(super) const LOGGER: Address = meter(7);
pub(super) const ALSO_DEAD: Address = meter(0xDEAE);
pub(super) const BROADCAST_GROUP: u8 = 4;
pub(super) const POLLING_GROUP: u8 = 7;

pub(super) type Token = [u8; 8];

pub(super) fn far(repeaters: usize) -> Target {
    meter(10 + repeaters as u32).via(REPEATERS.into_iter().take(repeaters)).unwrap()
}

/// A byte that identifies `module`. Its type and RSSI levels are derived from this, so that those
/// answers show which module sent them.
pub(super) fn id_byte(module: Address) -> u8 {
    module.to_bytes()[5]
}

#[track_caller]
pub(super) fn assert_answers(payload: &[u8], module: Address, token: Token) {
    assert!(payload.starts_with(&answer(module, &token)), "wrong answer: {payload:02X?}");
}

/// What the modules have heard and done.
#[derive(Default)]
struct RadioLog {
    serial: AtomicU64,
    heard: Mutex<HashMap<(Address, Vec<u8>), u32>>,
    /// The polls in which some module sent an alarm instead of its answer.
    interrupted_polls: Mutex<HashSet<Vec<u8>>>,
}

impl RadioLog {
    fn token(&self) -> Token {
        self.serial.fetch_add(1, Ordering::Relaxed).to_be_bytes()
    }

    fn alarm(&self) -> Vec<u8> {
        [&ALARM[..1], &self.token()].concat()
    }

    /// Each frame ends in a token of its own, so that it can be followed to wherever it goes.
    fn respond(&self, module: Address, request: &Request, rng: &mut fastrand::Rng) -> Response {
        let asked = request.payload().to_vec();
        if asked.len() != size_of::<Token>() {
            return Response::none();
        }
        *self.heard.lock().unwrap().entry((module, asked.clone())).or_default() += 1;
        let frame = |part: u8| [&answer(module, &asked)[..], &[part], &self.token()].concat();
        match (module, request.mode()) {
            (LOGGER, Mode::Exchange) => Response::multiframe((0..4).map(frame)),
            (SOMETIMES_LATE, _) => Response::frame(frame(0)).after(ms(rng.u64(0..3300))),
            (_, Mode::Poll) if rng.u8(..8) == 0 => {
                self.interrupted_polls.lock().unwrap().insert(asked.clone());
                Response::frame(self.alarm())
            }
            _ => Response::frame(frame(0)),
        }
    }
}

pub(super) struct Site {
    network: Network,
    pub(super) cards: Vec<Card>,
    pub(super) behaviour: Behaviour,
    pub(super) has_terrain: bool,
    pub(super) freezer: Freezer,
    pub(super) ledger: Arc<Ledger>,
    /// The memory of plain campaigns. `records` is the memory of those for readings and logs.
    pub(super) contacts: RefCell<campaign::Memory>,
    pub(super) records: RefCell<modules::Memory>,
    radio_log: Arc<RadioLog>,
    /// The requests that a campaign may send more than once.
    repeatable: Mutex<HashSet<Vec<u8>>>,
    /// How often hosts have written a radio request with each token.
    sends: Arc<Mutex<HashMap<Token, usize>>>,
    /// The answers to broadcasts that a card gave up on.
    abandoned: Arc<Mutex<Vec<Bytes>>>,
}

impl Site {
    pub(super) fn new(
        seed: u64,
        behaviour: Behaviour,
        gateways: u32,
        terrain: Option<f64>,
    ) -> Self {
        let (network, radio_log) = (network(), Arc::<RadioLog>::default());
        let targets = NEAR
            .into_iter()
            .chain([SOMETIMES_LATE, LOGGER])
            .map(Target::from)
            .chain((1..=3).map(far));
        for target in targets {
            let (address, radio_log) = (target.address(), Arc::clone(&radio_log));
            let mut rng = fastrand::Rng::with_seed(seed ^ u64::from(id_byte(address)) << 32);
            let group = if NEAR[..3].contains(&address) { BROADCAST_GROUP } else { 0 };
            let module = Module::new(address)
                .module_type(id_byte(address))
                .rssi(id_byte(address), super::survey::level_at(address))
                .behind(target.route())
                .multicast_group(group)
                .polling_group(POLLING_GROUP)
                .responding(move |request| radio_log.respond(address, request, &mut rng));
            network.add(module);
        }
        let card = |number: u32| {
            let card = network.card(meter(0xC000 + number)).behaviour(behaviour);
            card.seed(seed + (u64::from(number) << 32)).start()
        };
        let cards: Vec<Card> = (0..gateways).map(card).collect();
        super::readings::install(&network, &cards);
        network.seed_losses(seed);
        terrain.into_iter().for_each(|loss| super::survey::lay_out(&network, &cards, loss));
        let abandoned = Arc::<Mutex<Vec<Bytes>>>::default();
        let sends = Arc::<Mutex<HashMap<Token, usize>>>::default();
        for card in &cards {
            let (abandoned, sends) = (Arc::clone(&abandoned), Arc::clone(&sends));
            card.observe(move |event| match event.kind() {
                EventKind::Abandoned(frame)
                    if frame.command() == Command::RECEIVED_BROADCAST_RESPONSE =>
                {
                    abandoned.lock().unwrap().push(frame.data().slice(9..));
                }
                EventKind::Written(frame) => {
                    if let Some(&token) = frame.data().last_chunk() {
                        *sends.lock().unwrap().entry(token).or_default() += 1;
                    }
                }
                _ => {}
            });
        }
        let ledger = Ledger::watching(&cards);
        let (freezer, repeatable, contacts, records) = Default::default();
        Self {
            network,
            cards,
            behaviour,
            has_terrain: terrain.is_some(),
            freezer,
            ledger,
            contacts,
            records,
            radio_log,
            repeatable,
            sends,
            abandoned,
        }
    }

    /// A payload that no other request has.
    pub(super) fn token(&self) -> Token {
        self.radio_log.token()
    }

    pub(super) fn campaign_token(&self) -> Token {
        let token = self.token();
        self.repeatable.lock().unwrap().insert(token.to_vec());
        token
    }

    pub(super) fn sends_of(&self, token: Token) -> usize {
        self.sends.lock().unwrap().get(&token).copied().unwrap_or(0)
    }

    pub(super) fn raise_alarm(&self, module: Address, card: &Card) {
        self.network.speak(module, card.address(), self.radio_log.alarm());
    }

    /// Whether a module sent an alarm in its slot of this poll, instead of its answer.
    pub(super) fn alarm_took_a_slot(&self, token: Token) -> bool {
        self.radio_log.interrupted_polls.lock().unwrap().contains(&token[..])
    }

    /// Whether the card gave up on every reply to this broadcast.
    pub(super) fn abandoned_all_replies(&self, token: Token) -> bool {
        let abandoned = self.abandoned.lock().unwrap();
        let is_abandoned = |start: Vec<u8>| abandoned.iter().any(|it| it.starts_with(&start));
        NEAR[..3].iter().all(|&member| is_abandoned(answer(member, &token)))
    }

    /// How many requests some module heard more than once, though only one was made.
    pub(super) fn run_twice(&self) -> usize {
        let (heard, repeatable) =
            (self.radio_log.heard.lock().unwrap(), self.repeatable.lock().unwrap());
        let twice = heard.iter().filter(|&(_, &times)| times > 1).map(|((_, token), _)| token);
        twice.filter(|&token| !repeatable.contains(token)).collect::<HashSet<_>>().len()
    }
}
