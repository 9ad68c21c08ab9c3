//! A campaign that runs in a task of its own, and the channel by which its outcomes come.

use std::collections::VecDeque;
use std::task::{Context, Poll, ready};
use std::time::SystemTime;

use tokio::sync::{mpsc, watch};
use tokio::task::AbortHandle;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::planner::Finished;
use super::runner::Runner;
use super::script::Script;
use super::{Assignment, Contact, Options, Progress};
use crate::Client;

/// How many outcomes may wait for the consumer before the campaign pauses. The steps under way
/// still finish.
const BUFFERED_OUTCOMES: usize = 64;

/// The consumer's handle to the campaign's task. Dropping it aborts the task.
#[derive(Debug)]
pub(crate) struct Running<T> {
    receiver: mpsc::Receiver<T>,
    progress: watch::Receiver<Progress>,
    stop: CancellationToken,
    task: AbortHandle,
    started: Instant,
    /// How many outcomes the stream has yet to yield. This is `None` once it has yielded `None`.
    left: Option<usize>,
}

impl<T: Send + 'static> Running<T> {
    /// `outcome` builds the stream's item from a finished script and the time at which it finished.
    pub(crate) fn spawn<S: Script<Output: Send + Sync> + Send + Sync + 'static>(
        clients: Vec<Client>,
        targets: impl Iterator<Item = (Assignment, Contact, S)>,
        options: Options,
        outcome: fn(Finished<S::Output>, SystemTime) -> T,
    ) -> Self {
        let (started, runner) = (Instant::now(), Runner::new(clients, targets, options));
        let (sender, receiver) = mpsc::channel(BUFFERED_OUTCOMES);
        let (report, progress) = watch::channel(runner.planner.progress(started.elapsed()));
        let (total, stop) = (progress.borrow().total, runner.stop.clone());
        let span = tracing::debug_span!("campaign", targets = total);
        let task = tokio::spawn(run(runner, outcome, sender, report, started).instrument(span));
        Self { receiver, progress, stop, task: task.abort_handle(), started, left: Some(total) }
    }
}

async fn run<S: Script, T>(
    mut runner: Runner<S>,
    outcome: fn(Finished<S::Output>, SystemTime) -> T,
    consumer: mpsc::Sender<T>,
    progress: watch::Sender<Progress>,
    started: Instant,
) {
    let mut outcomes = VecDeque::new();
    loop {
        if outcomes.is_empty() && runner.planner.end_stranded() {
            progress.send_replace(runner.planner.progress(started.elapsed()));
        }
        outcomes.extend(runner.planner.finished.drain(..).map(|it| outcome(it, SystemTime::now())));
        match (outcomes.is_empty(), runner.planner.is_finished()) {
            (true, true) => return,
            (true, false) => runner.start_steps(),
            (false, _) => {}
        }
        // Calls are polled even while the consumer stalls. Otherwise a call could hold room in a
        // client's queue without using it.
        tokio::select! {
            biased;
            room = consumer.reserve(), if !outcomes.is_empty() => {
                let (Ok(room), Some(outcome)) = (room, outcomes.pop_front()) else { return };
                room.send(outcome);
            }
            true = runner.next_event(), if !runner.planner.is_finished() => {
                progress.send_replace(runner.planner.progress(started.elapsed()));
            }
            else => return,
        }
    }
}

impl<T> Running<T> {
    pub(crate) fn progress(&self) -> Progress {
        let last = *self.progress.borrow();
        if last.finished == last.total {
            return last;
        }
        let elapsed = self.started.elapsed();
        let remaining = last.remaining.saturating_sub(elapsed.saturating_sub(last.elapsed));
        Progress { elapsed, remaining, ..last }
    }

    pub(crate) fn stop(&self) {
        self.stop.cancel();
    }

    pub(crate) fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let outcome = ready!(self.receiver.poll_recv(cx));
        self.left = self.left.filter(|_| outcome.is_some()).map(|left| left.saturating_sub(1));
        Poll::Ready(outcome)
    }

    pub(crate) fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.unwrap_or(0), self.left.or(Some(0)))
    }

    /// This is true only after the stream has yielded `None`. If it were true earlier,
    /// `futures::select!` would never report the end of the stream.
    pub(crate) fn is_terminated(&self) -> bool {
        self.left.is_none()
    }
}

impl<T> Drop for Running<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}
