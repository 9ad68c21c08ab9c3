//! Freezing the host on the paused clock, as SIGSTOP or a paused virtual machine does.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, advance, sleep};
use wavecard::sim::{Card, Connection};

use crate::rig::ms;

/// Holds the time from which its ports can be read again.
#[derive(Clone, Default)]
pub(crate) struct Freezer(Arc<Mutex<Option<Instant>>>);

impl Freezer {
    /// The clock jumps, and the simulator does all that it had planned for the meantime. As on a
    /// real system, the host finds its timers expired a moment before it learns of the bytes.
    pub(crate) async fn freeze(&self, length: Duration) {
        *self.0.lock().unwrap() = Some(Instant::now() + length + ms(1));
        advance(length).await;
    }

    pub(crate) fn connect(&self, card: &Card) -> io::Result<impl AsyncRead + AsyncWrite + use<>> {
        let (reader, writer) = tokio::io::split(card.connect()?);
        let reader = Reader { reader, freezer: self.clone(), thaw: Box::pin(sleep(ms(0))) };
        Ok(tokio::io::join(reader, writer))
    }
}

struct Reader {
    reader: tokio::io::ReadHalf<Connection>,
    freezer: Freezer,
    thaw: Pin<Box<Sleep>>,
}

impl AsyncRead for Reader {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let thaw = self.freezer.0.lock().unwrap().filter(|&thaw| Instant::now() < thaw);
        if let Some(thaw) = thaw {
            self.thaw.as_mut().reset(thaw);
            ready!(self.thaw.as_mut().poll(cx));
        }
        Pin::new(&mut self.reader).poll_read(cx, buffer)
    }
}
