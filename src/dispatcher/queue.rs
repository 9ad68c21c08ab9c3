//! The bounded queue between callers and the dispatcher.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};

use super::cause::Cause;
use super::job::{Job, Ticket};
use super::scheduler::{LANES, Next, Priority, Scheduler};
use super::{Error, lock};
use crate::exchange::Plan;
use crate::protocol::Frame;

#[derive(Debug)]
pub(crate) struct Queue {
    state: Mutex<State>,
    /// Each priority has its own capacity, so that a backlog cannot keep an urgent answer out.
    room: [Arc<Semaphore>; LANES],
    changed: Notify,
}

#[derive(Debug)]
struct State {
    scheduler: Scheduler<(Job, OwnedSemaphorePermit)>,
    /// The error that new jobs fail with while the link is down or the client is closed.
    refusal: Option<Error>,
}

impl Queue {
    pub(super) fn new(capacity: usize, late_reply_guard: Duration) -> Self {
        Self {
            state: Mutex::new(State { scheduler: Scheduler::new(late_reply_guard), refusal: None }),
            room: std::array::from_fn(|_| Arc::new(Semaphore::new(capacity))),
            changed: Notify::new(),
        }
    }

    /// Queues `job` once there is room. If the queue is refusing jobs, the job's caller gets the
    /// error.
    pub(crate) async fn push(&self, job: Job, priority: Priority) {
        // This cannot hang or fail: `refuse` releases the permits, and the semaphores are never
        // closed.
        let room = Arc::clone(&self.room[priority as usize]);
        let Ok(permit) = room.acquire_owned().await else { return };
        let mut state = lock(&self.state);
        match state.refusal.clone() {
            Some(error) => drop(job.caller.completion.send(error.into())),
            None => {
                state.scheduler.push(priority, (job, permit), |(job, _)| &job.plan);
                self.changed.notify_one();
            }
        }
    }

    pub(crate) fn withdraw(&self, ticket: &Ticket, priority: Priority) {
        let mut state = lock(&self.state);
        let withdrawn = state.scheduler.remove(priority, |(job, _)| job.caller.ticket.is(ticket));
        // A job owns the caller's closure, whose drop may call back into the client.
        drop(state);
        drop(withdrawn);
        // Others may have been waiting for this one to go first.
        self.changed.notify_one();
    }

    pub(crate) fn len(&self) -> usize {
        lock(&self.state).scheduler.len()
    }

    pub(super) async fn changed(&self) {
        self.changed.notified().await;
    }

    pub(super) fn pop(&self, now: Instant) -> Next<Job> {
        match lock(&self.state).scheduler.pop(now) {
            Next::Job((job, _permit)) => Next::Job(job),
            Next::Wait(release) => Next::Wait(release),
        }
    }

    pub(super) fn record_replies(&self, plan: &Plan, frames: &[Frame], now: Instant) {
        lock(&self.state).scheduler.record_replies(plan, frames, now);
    }

    pub(super) fn record_unknown_exchange(&self, ended: Instant) {
        lock(&self.state).scheduler.record_unknown_exchange(ended);
    }

    /// Fails every waiting job, and every later one until [`Self::admit`].
    pub(crate) fn refuse(&self, error: Error) {
        let mut state = lock(&self.state);
        if state.is_closed() {
            return;
        }
        state.refusal = Some(error.clone());
        let waiting = state.scheduler.remove_all();
        drop(state);
        for (job, _permit) in waiting {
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
}
