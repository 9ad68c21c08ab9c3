//! Following each radio frame from the serial line to the caller or subscriber that gets it.

use std::collections::{HashMap, HashSet};
use std::future::ready;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use tokio::task::JoinHandle;
use wavecard::sim::{Card, EventKind};
use wavecard::{Address, Bytes, Client, Command, Error, Frame, Reply, hex};

use super::readings::METERS;
use crate::rig::REPEATERS;
use crate::rig::*;

/// The client cannot recognise a copy as a repeat later than this after the first. It is the time
/// of the card's three resends plus the client's margin, less the 200 ms for which damage can hide
/// a frame.
const REPEAT_WINDOW: Duration = ms(1700);

/// One payload that has reached the host.
struct Arrival {
    /// Reports on polls and broadcasts are always published, whether or not a caller gets them too.
    always_published: bool,
    first_copy: Duration,
    connection: u32,
    /// How often the payload may be delivered: once, and once more for each copy that came too late
    /// or on another connection.
    most_times: usize,
}

#[derive(Default)]
struct LedgerState {
    arrivals: HashMap<Bytes, Arrival>,
    connections: HashMap<Address, u32>,
    /// For each card, the payload of its last frame, unless that has arrived undamaged.
    undelivered: HashMap<Address, Bytes>,
    /// Payloads of which a damaged copy was on its way around a reconnection. A copy that has only
    /// lost its SYNC byte is still readable, so each connection may have had one.
    damaged_at_reconnection: HashSet<Bytes>,
    handed_over: HashMap<Bytes, usize>,
    reported: HashMap<Bytes, usize>,
    loss_warnings: Vec<String>,
}

#[derive(Default)]
pub(super) struct Ledger(Mutex<LedgerState>);

/// The payload of a frame that carries data from a module.
fn payload_of(frame: &Frame) -> Option<Bytes> {
    let data = frame.data();
    let (sender, start) = match frame.command() {
        Command::RECEIVED_FRAME => (0, 6),
        Command::RECEIVED_FRAME_RELAYED => (0, 7 + 6 * usize::from(data[6])),
        Command::RECEIVED_FRAME_POLLING if data[0] == 0 => (1, 7),
        Command::RECEIVED_BROADCAST_RESPONSE | Command::RECEIVED_MULTIFRAME => (3, 9),
        _ => return None,
    };
    let has_token =
        METERS.iter().chain(&REPEATERS).all(|it| !data[sender..].starts_with(&it.to_bytes()));
    has_token.then(|| data.slice(start..))
}

impl Ledger {
    pub(super) fn watching(cards: &[Card]) -> Arc<Self> {
        let ledger = Arc::<Self>::default();
        for card in cards {
            let (ledger, address) = (Arc::clone(&ledger), card.address());
            card.observe(move |event| match event.kind() {
                EventKind::Sent(frame) => ledger.sent(address, frame),
                EventKind::Delivered(frame) => ledger.arrived(address, event.time(), frame),
                _ => {}
            });
        }
        ledger
    }

    fn sent(&self, card: Address, frame: &Frame) {
        self.0.lock().unwrap().undelivered.extend(payload_of(frame).map(|payload| (card, payload)));
    }

    fn arrived(&self, card: Address, time: Duration, frame: &Frame) {
        let Some(payload) = payload_of(frame) else { return };
        let state = &mut *self.0.lock().unwrap();
        let connection = state.connections[&card];
        state.undelivered.remove(&card);
        let always_published = matches!(
            frame.command(),
            Command::RECEIVED_FRAME_POLLING | Command::RECEIVED_BROADCAST_RESPONSE
        );
        let first = Arrival { always_published, first_copy: time, connection, most_times: 1 };
        let arrival = state.arrivals.entry(payload).or_insert(first);
        if arrival.connection != connection || time > arrival.first_copy + REPEAT_WINDOW {
            (arrival.connection, arrival.most_times) = (connection, arrival.most_times + 1);
        }
    }

    pub(super) fn connected(&self, card: &Card) {
        let state = &mut *self.0.lock().unwrap();
        *state.connections.entry(card.address()).or_default() += 1;
        state.damaged_at_reconnection.extend(state.undelivered.remove(&card.address()));
    }

    fn handed_over(&self, payload: Bytes) {
        *self.0.lock().unwrap().handed_over.entry(payload).or_default() += 1;
    }

    fn reported(&self, payload: Bytes) {
        *self.0.lock().unwrap().reported.entry(payload).or_default() += 1;
    }

    /// Records the frames that a caller got, including the partial ones in an error.
    pub(super) fn returned(&self, result: Result<&[Reply], &Error>) {
        let frames = result.unwrap_or_else(Error::partial).iter().flat_map(|reply| &reply.frames);
        frames.for_each(|payload| self.handed_over(payload.clone()));
    }

    pub(super) fn warned(&self, loss_warnings: &[String]) {
        self.0.lock().unwrap().loss_warnings.extend_from_slice(loss_warnings);
    }

    /// Notes what `client` publishes, until it closes.
    pub(super) fn subscribe(self: &Arc<Self>, client: &Client) -> JoinHandle<()> {
        let frames = client.frames().map(|it| Some(it.unwrap()).filter(|it| !it.repeat));
        let strays = client.strays().map(|frame| payload_of(&frame.unwrap()));
        let unasked = futures::stream::select(frames.map(|it| Some(it?.payload)), strays);
        let polled = client.poll_reports().map(|report| report.unwrap().payload);
        let replies = client.broadcast_replies().map(|reply| Some(reply.unwrap().payload));
        let reports = futures::stream::select(polled, replies);
        let (ledger, same) = (Arc::clone(self), Arc::clone(self));
        let unasked = unasked.filter_map(ready).map(move |payload| ledger.handed_over(payload));
        let reports = reports.filter_map(ready).map(move |payload| same.reported(payload));
        tokio::spawn(futures::stream::select(unasked, reports).collect())
    }

    /// Checks that each frame went to exactly one place, and gives their number.
    pub(super) fn assert_balanced(&self) -> usize {
        let state = self.0.lock().unwrap();
        for (payload, arrival) in &state.arrivals {
            let times = |counts: &HashMap<Bytes, usize>| counts.get(payload).copied().unwrap_or(0);
            let (handed_over, reported) = (times(&state.handed_over), times(&state.reported));
            let shown = hex::display(payload).to_string();
            let is_named = || state.loss_warnings.iter().any(|line| line.contains(&shown));
            let counted = if arrival.always_published { reported } else { handed_over };
            assert!(counted > 0 || is_named(), "lost frame: {shown}");
            let unseen = usize::from(state.damaged_at_reconnection.contains(payload));
            assert!(
                handed_over.max(reported) <= arrival.most_times + unseen,
                "doubled frame: {shown}"
            );
        }
        state.arrivals.len()
    }
}
