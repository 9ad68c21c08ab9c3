//! Ctrl-C, SIGTERM and SIGHUP.

use std::sync::Arc;

use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::failure::{Failure, Outcome};

#[derive(Debug, Clone)]
pub(crate) struct Interrupt(CancellationToken);

impl Interrupt {
    /// Installs the signal handlers. The first signal requests a graceful shutdown, and a second
    /// Ctrl-C or SIGTERM ends the process. SIGHUP does not count towards those two, since a closing
    /// terminal may send it twice.
    pub(crate) fn catch() -> Self {
        Self::catch_with_reload(None)
    }

    /// Like [`Self::catch`], but if `reload` is given, SIGHUP notifies it instead of requesting a
    /// shutdown.
    pub(crate) fn catch_with_reload(reload: Option<Arc<Notify>>) -> Self {
        let token = CancellationToken::new();
        let mut signals = Signals::new(reload.is_some());
        let interrupt = Self(token.clone());
        tokio::spawn(async move {
            let mut stops = 0;
            while stops < 2 {
                let signal = signals.next().await;
                stops += u8::from(signal == Signal::Stop);
                match (signal, &reload) {
                    (Signal::HangUp, Some(reload)) => reload.notify_one(),
                    _ => token.cancel(),
                }
            }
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Signal {
    /// Ctrl-C or SIGTERM, which somebody sent on purpose.
    Stop,
    #[cfg_attr(not(unix), allow(dead_code, reason = "only Unix has SIGHUP"))]
    HangUp,
}

#[cfg(unix)]
struct Signals(Vec<(Signal, tokio::signal::unix::Signal)>);

#[cfg(unix)]
impl Signals {
    fn new(wants_hang_up: bool) -> Self {
        use tokio::signal::unix::{SignalKind, signal};
        let mut kinds =
            vec![(Signal::Stop, SignalKind::interrupt()), (Signal::Stop, SignalKind::terminate())];
        // This must be read before a handler replaces the disposition that the process inherited.
        let status = std::fs::read("/proc/self/status").unwrap_or_default();
        if wants_hang_up
            || !ignores_hang_up(
                &String::from_utf8_lossy(&status),
                *crate::terminal::STDERR_IS_TERMINAL,
            )
        {
            kinds.push((Signal::HangUp, SignalKind::hangup()));
        }
        // A signal that cannot be caught keeps its default, which also ends the process.
        Self(kinds.into_iter().filter_map(|(it, kind)| Some((it, signal(kind).ok()?))).collect())
    }

    async fn next(&mut self) -> Signal {
        use std::task::Poll;
        std::future::poll_fn(|cx| {
            let mut streams = self.0.iter_mut();
            streams
                .find_map(|(signal, stream)| stream.poll_recv(cx).is_ready().then_some(*signal))
                .map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// Whether SIGHUP is ignored, as under `nohup`, given the text of Linux's `/proc/self/status`.
///
/// Other systems tell only through `sigaction`. There the terminal is the best clue, since `nohup`
/// always moves standard error away from it.
#[cfg(unix)]
fn ignores_hang_up(status: &str, stderr_is_terminal: bool) -> bool {
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        // SIGHUP is signal 1, and so the lowest bit.
        Some(mask) => mask & 1 == 1,
        None => !stderr_is_terminal,
    }
}

#[cfg(not(unix))]
struct Signals;

#[cfg(not(unix))]
impl Signals {
    fn new(_wants_hang_up: bool) -> Self {
        Self
    }

    async fn next(&mut self) -> Signal {
        match tokio::signal::ctrl_c().await {
            Ok(()) => Signal::Stop,
            Err(_) => std::future::pending().await,
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::ignores_hang_up;

    #[test]
    fn the_signal_mask_decides_with_or_without_a_terminal() {
        for terminal in [false, true] {
            assert!(ignores_hang_up("SigBlk:\t0000\nSigIgn:\t0000000000001001\n", terminal));
            assert!(!ignores_hang_up("SigBlk:\t0001\nSigIgn:\t0000000000001000\n", terminal));
        }
    }

    #[test]
    fn without_a_signal_mask_a_hang_up_is_caught_only_on_a_terminal() {
        assert!(!ignores_hang_up("", true));
        assert!(ignores_hang_up("", false));
    }
}
