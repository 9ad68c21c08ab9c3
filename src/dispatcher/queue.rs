//! The bounded queue between callers and the dispatcher.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};

use super::error::Cause;
use super::job::{Job, Ticket};
use super::{Error, lock};

/// After this much work of one priority in a row, a waiting request of lower priority goes.
const MAX_STREAK: u8 = 64;
/// A local request is 1. A campaign's table should not split a run of those that takes a second.
const RADIO_WORK: u8 = 8;

/// A request's place in the queue. After eight radio requests in a row, or 64 local ones, a lower
/// priority gets one turn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Priority {
    /// An answer that a remote is waiting for.
    Urgent,
    /// An ordinary request.
    #[default]
    Normal,
    /// A step of a campaign.
    Background,
}

#[derive(Debug)]
pub(crate) struct Queue {
    state: Mutex<State>,
    /// Each priority has its own room, so that a backlog cannot keep an urgent answer out.
    room: [Arc<Semaphore>; 3],
    changed: Notify,
}

#[derive(Debug, Default)]
struct State {
    lanes: [VecDeque<(Job, OwnedSemaphorePermit)>; 3],
    /// For each lane, how much work in a row it has done ahead of a lower one.
    streaks: [u8; 3],
    /// What callers get instead of a place, while the link is down or the client closed.
    refusal: Option<Error>,
}

#[derive(Debug)]
pub(super) enum Next {
    Job(Box<Job>),
    /// Nothing may go now. A job that is held back may go at this time.
    Wait(Option<Instant>),
}

impl Queue {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            state: Mutex::default(),
            room: std::array::from_fn(|_| Arc::new(Semaphore::new(capacity))),
            changed: Notify::new(),
        }
    }

    /// Waits for room. On refusal the job's caller gets the error.
    pub(crate) async fn push(&self, job: Job, priority: Priority) {
        let lane = priority as usize;
        // Room frees itself when the queue refuses, and the semaphores are never closed.
        let Ok(permit) = Arc::clone(&self.room[lane]).acquire_owned().await else { return };
        let mut state = lock(&self.state);
        match state.refusal.clone() {
            Some(error) => drop(job.caller.completion.send(error.into())),
            None => {
                state.lanes[lane].push_back((job, permit));
                self.changed.notify_one();
            }
        }
    }

    pub(crate) fn withdraw(&self, ticket: &Ticket, priority: Priority) {
        let mut state = lock(&self.state);
        let lane = &mut state.lanes[priority as usize];
        let place = lane.iter().position(|(job, _)| job.caller.ticket.is(ticket));
        let withdrawn = place.and_then(|place| lane.remove(place));
        // A job owns the caller's closure, whose drop may call back into the client.
        drop(state);
        drop(withdrawn);
    }

    pub(crate) fn len(&self) -> usize {
        lock(&self.state).lanes.iter().map(VecDeque::len).sum()
    }

    pub(super) async fn changed(&self) {
        self.changed.notified().await;
    }

    /// The first job in order of service that `held_until` does not hold back.
    pub(super) fn pop(&self, held_until: impl Fn(&Job) -> Option<Instant>) -> Next {
        let mut state = lock(&self.state);
        let mut earliest: Option<Instant> = None;
        for lane in state.order() {
            let free = state.lanes[lane].iter().position(|(job, _)| {
                let held = held_until(job);
                earliest = earliest.into_iter().chain(held).min();
                held.is_none()
            });
            if let Some((job, _permit)) = free.and_then(|place| state.lanes[lane].remove(place)) {
                let uses_radio = job.plan.request.command().uses_radio();
                state.count_turn(lane, if uses_radio { RADIO_WORK } else { 1 });
                return Next::Job(Box::new(job));
            }
        }
        Next::Wait(earliest)
    }

    /// Fails every waiting job, and every later one until [`Self::admit`].
    pub(crate) fn refuse(&self, error: Error) {
        let mut state = lock(&self.state);
        if state.is_closed() {
            return;
        }
        state.refusal = Some(error.clone());
        let lanes = std::mem::take(&mut state.lanes);
        drop(state);
        for (job, _permit) in lanes.into_iter().flatten() {
            drop(job.caller.completion.send(error.clone().into()));
        }
    }

    pub(super) fn admit(&self) {
        let mut state = lock(&self.state);
        if !state.is_closed() {
            state.refusal = None;
        }
    }
}

impl State {
    fn is_closed(&self) -> bool {
        self.refusal.as_ref().is_some_and(|error| matches!(error.cause(), Cause::Closed))
    }

    fn order(&self) -> [usize; 3] {
        let [second, third] = if self.streaks[1] < MAX_STREAK { [1, 2] } else { [2, 1] };
        if self.streaks[0] < MAX_STREAK { [0, second, third] } else { [second, third, 0] }
    }

    fn count_turn(&mut self, lane: usize, work: u8) {
        let went_ahead = self.lanes[lane + 1..].iter().any(|lower| !lower.is_empty());
        self.streaks[lane] = if went_ahead { self.streaks[lane].saturating_add(work) } else { 0 };
        self.streaks[..lane].fill(0);
    }
}
