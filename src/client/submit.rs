//! Handing a call's jobs to the dispatcher and waiting for them.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::open::MAX_DURATION;
use crate::dispatcher::{Caller, Cause, Completion, Error, Job, Priority, Shared, Ticket};
use crate::exchange::{Filter, Plan};
use crate::protocol::param::{Entry, Wakeup, WakeupType};
use crate::protocol::{Command, Frame, Route, Target};

#[derive(Debug, Default)]
pub(super) struct Options {
    pub(super) timeout: Option<Duration>,
    pub(super) priority: Priority,
    pub(super) filter: Option<Filter>,
    pub(super) transfer_limit: Option<Duration>,
    pub(super) slot: Option<Duration>,
    pub(super) group: Option<u8>,
    pub(super) short_preamble: bool,
    pub(super) stop: Option<CancellationToken>,
}

/// A started call. All its jobs share one time-out.
pub(super) struct Submitter {
    pub(super) shared: Arc<Shared>,
    pub(super) options: Options,
    deadline: Option<Instant>,
}

impl Submitter {
    pub(super) fn new(shared: Arc<Shared>, options: Options) -> Self {
        let deadline = options.timeout.and_then(|limit| Instant::now().checked_add(limit));
        Self { shared, options, deadline }
    }

    pub(super) fn plan(&self, request: Frame, route: Route) -> Plan {
        let transfer_limit =
            self.options.transfer_limit.unwrap_or(self.shared.settings.transfer_limit);
        Plan {
            route,
            filter: self.options.filter.clone(),
            transfer_limit: transfer_limit.min(MAX_DURATION),
            ..Plan::new(request)
        }
    }

    /// Runs a request that takes no route, and returns the frames of its exchange.
    pub(super) async fn exchange(&self, request: Frame) -> Result<Vec<Frame>, Error> {
        self.submit(self.plan(request, Route::DIRECT), Vec::new()).await.into_frames()
    }

    /// Sends `payload` to a module.
    pub(super) async fn send(&self, command: Command, to: Target, payload: &[u8]) -> Completion {
        if let Err(refusal) = to.route().check_payload(payload) {
            return Error::from(refusal).into();
        }
        let request = Frame::addressed(command, to.address(), payload);
        self.submit(self.plan(request, to.route()), self.preamble_override()).await
    }

    pub(super) fn preamble_override(&self) -> Vec<Entry> {
        let short = self.options.short_preamble.then_some(Wakeup::Short);
        short.into_iter().flat_map(|short| Entry::new(WakeupType, short)).collect()
    }

    /// Returns whether this kept the request from being sent.
    fn withdraw(&self, ticket: &Ticket) -> bool {
        let in_time = ticket.claim();
        if in_time {
            self.shared.queue.withdraw(ticket, self.options.priority);
        }
        in_time
    }

    pub(super) async fn submit(&self, plan: Plan, overrides: Vec<Entry>) -> Completion {
        let timed_out = || Error::new(Cause::TimedOut(self.options.timeout.unwrap_or_default()));
        if self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return timed_out().into();
        }
        let uses_radio = plan.request.command().uses_radio();
        let (sender, receiver) = oneshot::channel();
        let mut pending = PendingJob { submitter: self, ticket: Ticket::default(), receiver };
        let caller = Caller { ticket: pending.ticket.clone(), completion: sender };
        let job = Job { plan, overrides, caller, origin: tracing::Span::current() };
        let served = async {
            let mut served = pin!(async {
                self.shared.queue.push(job, self.options.priority).await;
                (&mut pending.receiver).await
            });
            let Some(stop) = &self.options.stop else { return served.await };
            match stop.run_until_cancelled(&mut served).await {
                Some(served) => served,
                None if self.withdraw(&pending.ticket) => Ok(Error::new(Cause::Stopped).into()),
                None => served.await,
            }
        };
        let served = match self.deadline {
            Some(deadline) => tokio::time::timeout_at(deadline, served).await.ok(),
            None => Some(served.await),
        };
        let unserved = match served {
            Some(Ok(completion)) => return completion,
            Some(Err(_)) => Error::new(Cause::Closed),
            None => timed_out(),
        };
        let was_sent = !self.withdraw(&pending.ticket);
        pending
            .stop_waiting()
            .unwrap_or_else(|| unserved.transmitted(was_sent && uses_radio).into())
    }
}

/// A caller's wait for its job. If that is dropped, the job is withdrawn or its reply published.
struct PendingJob<'a> {
    submitter: &'a Submitter,
    ticket: Ticket,
    receiver: oneshot::Receiver<Completion>,
}

impl PendingJob<'_> {
    /// Returns the result if the dispatcher has already sent it. After this call, the dispatcher
    /// publishes the job's frames to subscribers instead.
    fn stop_waiting(&mut self) -> Option<Completion> {
        self.receiver.close();
        self.receiver.try_recv().ok()
    }
}

impl Drop for PendingJob<'_> {
    fn drop(&mut self) {
        self.submitter.withdraw(&self.ticket);
        if let Some(unwanted) = self.stop_waiting() {
            self.submitter.shared.publish_unwanted(unwanted.frames);
        }
    }
}
