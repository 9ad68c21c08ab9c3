//! Freezing the host on the paused clock, as SIGSTOP or a paused virtual machine does.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::task::yield_now;
use tokio::time::{advance, sleep};
use wavecard::sim::{Card, Connection};

#[derive(Clone, Default)]
pub(crate) struct Freezer(Arc<Mutex<Frozen>>);

/// `Some` while the host is frozen, with the wakers of the readers to wake afterwards.
type Frozen = Option<Vec<Waker>>;

impl Freezer {
    /// The clock jumps, and the simulator does all that it had planned for the meantime. As on a
    /// real system, the host finds its timers expired one turn before it learns of the bytes.
    /// Through a bridge they come later still, by `lag`.
    pub(crate) async fn freeze(&self, length: Duration, lag: Option<Duration>) {
        *self.0.lock().unwrap() = Some(Vec::new());
        advance(length).await;
        match lag {
            Some(lag) => sleep(lag).await,
            None => yield_now().await,
        }
        self.thaw();
    }

    pub(crate) fn thaw(&self) {
        self.0.lock().unwrap().take().into_iter().flatten().for_each(Waker::wake);
    }

    pub(crate) fn connect(&self, card: &Card) -> io::Result<impl AsyncRead + AsyncWrite + use<>> {
        let (reader, writer) = tokio::io::split(card.connect()?);
        let reader = Reader { reader, freezer: self.clone() };
        Ok(tokio::io::join(reader, writer))
    }
}

struct Reader {
    reader: tokio::io::ReadHalf<Connection>,
    freezer: Freezer,
}

impl AsyncRead for Reader {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if let Some(waiting) = &mut *self.freezer.0.lock().unwrap() {
            waiting.push(cx.waker().clone());
            return Poll::Pending;
        }
        Pin::new(&mut self.reader).poll_read(cx, buffer)
    }
}
