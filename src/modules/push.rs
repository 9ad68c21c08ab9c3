//! Readings that WaveFlows send unasked.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures::stream::{FusedStream, Stream, StreamExt};

use super::decode::{self, ShortLog};
use super::{Kind, Memory, ModuleError, Reading};
use crate::{Client, Lagged, ReceivedFrame, Subscription};

/// What a WaveFlow has sent unasked. It has no timestamp, apart from the times of a log's samples.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Pushed {
    /// Its current indexes. Some forms hold only inputs A and B, however many are in use.
    Reading(Reading),
    /// Its short log, as it was sent: newest first, and with its empty slots.
    Log(ShortLog),
    /// A report that its log is empty.
    EmptyLog,
}

/// A frame that a known WaveFlow sent unasked, and what is in it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Push {
    /// The frame, with its sender, and whether it is a [repeat](ReceivedFrame::repeat).
    pub frame: ReceivedFrame,
    /// What it holds, or why it could not be decoded.
    pub result: Result<Pushed, ModuleError>,
}

impl Memory {
    /// Decodes `frame` with its sender's remembered profile, in pulses if that has no weights.
    ///
    /// Returns `None` unless the frame starts with a push's code and its sender is known to be a
    /// WaveFlow. A reply that came too late for its caller cannot be told from a push.
    pub fn decode_push(&self, frame: &ReceivedFrame) -> Option<Result<Pushed, ModuleError>> {
        let record = self.get(frame.from).filter(|it| it.profile.kind == Some(Kind::Flow))?;
        decode::may_be_push(&frame.payload).then(|| {
            let mut pushed =
                decode::push(record.profile.weights.unwrap_or_default(), &frame.payload);
            if let Ok(
                Pushed::Reading(Reading { status, .. }) | Pushed::Log(ShortLog { status, .. }),
            ) = &mut pushed
            {
                status.variant = record.variant;
            }
            pushed
        })
    }
}

/// A stream of the readings that WaveFlows send unasked. It transmits nothing: pushes are not
/// acknowledged, and no sender is asked for its type.
///
/// Frames from senders that the memory does not know as WaveFlows stay on [`Client::frames`], as
/// all frames do. A sender whose pulse weights the memory lacks gives pulses instead of litres.
/// It lags and ends as a [`Subscription`] does, and is cancel-safe.
///
/// ```
/// # async fn watch(client: wavecard::Client, memory: wavecard::modules::Memory) {
/// use futures::StreamExt;
///
/// let mut pushes = wavecard::modules::Pushes::new(&client, memory);
/// while let Some(item) = pushes.next().await {
///     match item {
///         Ok(push) => println!("{}: {:?}", push.frame.from, push.result),
///         Err(lagged) => eprintln!("{lagged}"),
///     }
/// }
/// # }
/// ```
#[derive(Debug)]
#[must_use = "streams do nothing unless polled"]
pub struct Pushes {
    frames: Subscription<ReceivedFrame>,
    memory: Memory,
}

impl Pushes {
    /// Subscribes to the frames of `client`, and decodes them with the profiles in `memory`.
    pub fn new(client: &Client, memory: Memory) -> Self {
        Self { frames: client.frames(), memory }
    }

    /// The memory, so that what later campaigns learn can be added.
    pub fn memory_mut(&mut self) -> &mut Memory {
        &mut self.memory
    }
}

impl Stream for Pushes {
    type Item = Result<Push, Lagged>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        while let Some(frame) = ready!(self.frames.poll_next_unpin(cx)?) {
            if let Some(result) = self.memory.decode_push(&frame) {
                return Poll::Ready(Some(Ok(Push { frame, result })));
            }
        }
        Poll::Ready(None)
    }
}

impl FusedStream for Pushes {
    fn is_terminated(&self) -> bool {
        self.frames.is_terminated()
    }
}
