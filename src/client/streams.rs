//! Streams of the frames that the card sends unsolicited, and of the link's state.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::stream::{self, Fuse, FusedStream, Stream, StreamExt};
use tokio::sync::broadcast::error::RecvError;

use super::Client;
use crate::dispatcher::{LinkState, Topic};
use crate::protocol::{Frame, PollReport, ReceivedBroadcast, ReceivedFrame, Reply};

/// A boxed stream. It is `Sync`, so that a service can hold one in a struct that its tasks share.
type Items<T> = Fuse<Pin<Box<dyn Stream<Item = T> + Send + Sync>>>;

fn boxed<T>(items: impl Stream<Item = T> + Send + Sync + 'static) -> Items<T> {
    let items: Pin<Box<dyn Stream<Item = T> + Send + Sync>> = Box::pin(items);
    items.fuse()
}

/// A subscriber fell behind and missed this many items. Its stream goes on with the oldest item
/// that is still buffered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the subscriber fell behind and missed {0} items")]
pub struct Lagged(pub u64);

/// A stream of one kind of frame.
///
/// Each subscriber gets every item from the time that it subscribed. The first of each kind also
/// gets those that came since the client opened. A subscriber never holds up the card: one that
/// falls [too far](super::Builder::channel_capacity) behind gets [`Lagged`] and carries on. The
/// stream outlives reconnections and ends when the client closes. It does not keep the client open.
///
/// Taking the next item is cancel-safe.
#[must_use = "streams do nothing unless polled"]
pub struct Subscription<T>(Items<Result<T, Lagged>>);

impl<T: Clone + Send + Sync + 'static> Subscription<T> {
    fn to(topic: &Topic<T>) -> Self {
        let items = stream::unfold(topic.subscribe(), |receiver| async {
            let mut receiver = receiver?;
            let item = match receiver.recv().await {
                Ok(item) => Ok(item),
                Err(RecvError::Lagged(missed)) => Err(Lagged(missed)),
                Err(RecvError::Closed) => return None,
            };
            Some((item, Some(receiver)))
        });
        Self(boxed(items))
    }
}

/// A stream of the link's state: the present one, then each change, and last
/// [`LinkState::Closed`]. A slow reader gets only the latest.
///
/// Taking the next item is cancel-safe.
#[must_use = "streams do nothing unless polled"]
pub struct LinkStates(Items<LinkState>);

macro_rules! boxed_stream {
    ($name:ident $(<$param:ident>)?, $item:ty) => {
        impl $(<$param>)? Stream for $name $(<$param>)? {
            type Item = $item;

            fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<$item>> {
                self.0.poll_next_unpin(cx)
            }
        }

        impl $(<$param>)? FusedStream for $name $(<$param>)? {
            fn is_terminated(&self) -> bool {
                self.0.is_done()
            }
        }

        impl $(<$param>)? fmt::Debug for $name $(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

boxed_stream!(Subscription<T>, Result<T, Lagged>);
boxed_stream!(LinkStates, LinkState);

impl Client {
    /// The radio frames that no caller took: alarms, other cards' requests and late replies.
    ///
    /// ```
    /// # async fn watch(client: wavecard::Client) {
    /// use futures::StreamExt;
    ///
    /// let mut frames = client.frames();
    /// while let Some(item) = frames.next().await {
    ///     match item {
    ///         Ok(frame) => println!("{} says {:02X?}", frame.from, &frame.payload[..]),
    ///         Err(lagged) => eprintln!("{lagged}"),
    ///     }
    /// }
    /// # }
    /// ```
    pub fn frames(&self) -> Subscription<ReceivedFrame> {
        Subscription::to(&self.shared().topics.frames)
    }

    /// The card's report on each polled module, whoever started the poll.
    pub fn poll_reports(&self) -> Subscription<PollReport> {
        Subscription::to(&self.shared().topics.polling)
    }

    /// Other cards' broadcasts.
    pub fn broadcasts(&self) -> Subscription<ReceivedBroadcast> {
        Subscription::to(&self.shared().topics.broadcasts)
    }

    /// Each reply to this card's broadcasts, whoever started them.
    pub fn broadcast_replies(&self) -> Subscription<Reply> {
        Subscription::to(&self.shared().topics.broadcast_replies)
    }

    /// Every other frame that no caller took: unknown commands, malformed DATA, responses that
    /// match no request, and the parts of an abandoned multiframe reply.
    pub fn strays(&self) -> Subscription<Frame> {
        Subscription::to(&self.shared().topics.strays)
    }

    /// The state of the link, and its changes.
    pub fn link_states(&self) -> LinkStates {
        let mut states = self.shared().link_state.subscribe();
        states.mark_changed();
        let items = stream::unfold(Some(states), |states| async {
            let mut states = states?;
            // The sender may be gone, but only after it has said `Closed`.
            drop(states.changed().await);
            let state = states.borrow_and_update().clone();
            let rest = (!matches!(state, LinkState::Closed)).then_some(states);
            Some((state, rest))
        });
        LinkStates(boxed(items))
    }
}
