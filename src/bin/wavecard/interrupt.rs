//! Ctrl-C, and the polite request to terminate.

use tokio_util::sync::CancellationToken;

use crate::failure::{Failure, Outcome};

#[derive(Debug, Clone)]
pub(crate) struct Interrupt(CancellationToken);

impl Interrupt {
    /// From now on the first signal asks for an orderly end, and the second ends the process.
    pub(crate) fn catch() -> Self {
        let token = CancellationToken::new();
        let mut signals = Signals::new();
        let interrupt = Self(token.clone());
        tokio::spawn(async move {
            signals.next().await;
            token.cancel();
            signals.next().await;
            std::process::exit(130);
        });
        interrupt
    }

    pub(crate) async fn raised(&self) {
        self.0.cancelled().await;
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Runs `work` unless a signal comes first.
    pub(crate) async fn guard<T, E: Into<Failure>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Outcome<T> {
        self.0.run_until_cancelled(work).await.ok_or(Failure::Interrupted)?.map_err(Into::into)
    }
}

#[cfg(unix)]
struct Signals(Vec<tokio::signal::unix::Signal>);

#[cfg(unix)]
impl Signals {
    fn new() -> Self {
        use tokio::signal::unix::{SignalKind, signal};
        let mut kinds = vec![SignalKind::interrupt(), SignalKind::terminate()];
        // Under `nohup` there is no terminal, and a hang-up must stay ignored.
        if *crate::output::STDERR_IS_TERMINAL {
            kinds.push(SignalKind::hangup());
        }
        // A signal that cannot be caught keeps its default, which also ends the process.
        Self(kinds.into_iter().filter_map(|kind| signal(kind).ok()).collect())
    }

    async fn next(&mut self) {
        use std::task::Poll;
        std::future::poll_fn(|cx| {
            match self.0.iter_mut().any(|signal| signal.poll_recv(cx).is_ready()) {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        })
        .await;
    }
}

#[cfg(not(unix))]
struct Signals;

#[cfg(not(unix))]
impl Signals {
    fn new() -> Self {
        Self
    }

    async fn next(&mut self) {
        if tokio::signal::ctrl_c().await.is_err() {
            std::future::pending().await
        }
    }
}
