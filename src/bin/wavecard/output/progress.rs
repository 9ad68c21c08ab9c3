//! The progress bar, which is drawn only when standard error is a terminal.

use std::time::Duration;

use futures::{Stream, StreamExt};
use indicatif::{ProgressBar, ProgressStyle};

use crate::format::rough_duration;
use crate::terminal::{SCREEN, STDERR_IS_TERMINAL};

const WAIT_NOTICE_AFTER: Duration = Duration::from_secs(20);
/// How often the time left is redrawn.
const REFRESH: Duration = Duration::from_millis(250);

/// Runs `work`. If it takes long and standard error is a terminal, prints a notice that says why.
pub(crate) async fn with_wait_notice<T>(work: impl Future<Output = T>) -> T {
    let mut work = std::pin::pin!(work);
    if let Ok(done) = tokio::time::timeout(WAIT_NOTICE_AFTER, &mut work).await {
        return done;
    }
    if *STDERR_IS_TERMINAL {
        super::say(
            "still waiting: a card is silent for as long as its radio works; Ctrl-C twice gives up",
        );
    }
    work.await
}

/// A bar that clears itself when it is dropped.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    pub(crate) fn new(noun: &str) -> Self {
        let template = format!("{{wide_bar}} {{pos}}/{{len}} {noun}{{msg}}");
        let style = ProgressStyle::with_template(&template).unwrap_or(ProgressStyle::default_bar());
        Self(SCREEN.add(ProgressBar::new(0).with_style(style)))
    }

    pub(crate) fn show(&self, Position { done, total, remark }: Position) {
        self.0.set_length(total as u64);
        self.0.set_position(done as u64);
        self.0.set_message(remark.map_or(String::new(), |remark| format!(", {remark}")));
    }

    /// Passes each item to `each` as it arrives, and keeps the bar up to date meanwhile.
    pub(crate) async fn follow<S: Stream + Unpin, E>(
        self,
        items: &mut S,
        position: impl Fn(&S) -> Position,
        mut each: impl AsyncFnMut(S::Item) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut redraw = tokio::time::interval(REFRESH);
        redraw.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                biased;
                _ = redraw.tick() => self.show(position(items)),
                item = items.next() => match item {
                    Some(item) => each(item).await?,
                    None => return Ok(()),
                },
            }
        }
    }
}

pub(crate) struct Position {
    pub(crate) done: usize,
    pub(crate) total: usize,
    pub(crate) remark: Option<String>,
}

impl Position {
    pub(crate) fn with_time_left(done: usize, total: usize, left: Duration) -> Self {
        Self { done, total, remark: Some(format!("{} left", rough_duration(left))) }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
        SCREEN.remove(&self.0);
    }
}
