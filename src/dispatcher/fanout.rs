//! Publishing frames to subscribers, each kind on its own channel.

use std::sync::Mutex;

use bytes::Bytes;
use tokio::sync::broadcast::{self, Receiver, Sender, WeakSender};
use tracing::warn;

use super::{LOSS, lock};
use crate::protocol::indication::Indication;
use crate::protocol::{
    Address, Command, Frame, PollReport, ReceivedBroadcast, ReceivedFrame, Reply, Route, hex,
};

/// The subscribers' side of one channel. Only the dispatcher's side keeps the channel open.
#[derive(Debug)]
pub(crate) struct Topic<T> {
    /// Exists from the start, so that the first subscriber gets what came before it.
    first: Mutex<Option<Receiver<T>>>,
    sender: WeakSender<T>,
}

impl<T: Clone> Topic<T> {
    fn new(capacity: usize) -> (Sender<T>, Self) {
        let (sender, first) = broadcast::channel(capacity);
        let topic = Self { first: Mutex::new(Some(first)), sender: sender.downgrade() };
        (sender, topic)
    }

    /// `None` once the client is closed and nothing was kept.
    pub(crate) fn subscribe(&self) -> Option<Receiver<T>> {
        lock(&self.first).take().or_else(|| Some(self.sender.upgrade()?.subscribe()))
    }

    fn drain(&self) -> impl Iterator<Item = T> {
        let mut receiver = self.subscribe();
        std::iter::from_fn(move || {
            let receiver = receiver.as_mut()?;
            // The first try may only say that it has lagged.
            receiver.try_recv().or_else(|_| receiver.try_recv()).ok()
        })
    }
}

#[derive(Debug)]
pub(crate) struct Topics {
    pub(crate) frames: Topic<ReceivedFrame>,
    pub(crate) polling: Topic<PollReport>,
    pub(crate) broadcasts: Topic<ReceivedBroadcast>,
    pub(crate) broadcast_replies: Topic<Reply>,
    pub(crate) strays: Topic<Frame>,
}

impl Topics {
    /// The card has had its ACK for these, so it will not send them again.
    pub(super) fn log_unread(&self) {
        let frames = self.frames.drain().map(|frame| (frame.from, frame.payload));
        let broadcasts = self.broadcasts.drain().map(|frame| (frame.from, frame.payload));
        for (from, payload) in frames.chain(broadcasts) {
            warn!(target: LOSS, "opening did not finish, but {from} sent {}", hex::display(&payload));
        }
    }
}

#[derive(Debug)]
pub(super) struct Fanout {
    frames: Sender<ReceivedFrame>,
    polling: Sender<PollReport>,
    broadcasts: Sender<ReceivedBroadcast>,
    broadcast_replies: Sender<Reply>,
    strays: Sender<Frame>,
    reverse_routes: bool,
}

pub(super) fn channels(capacity: usize, reverse_routes: bool) -> (Fanout, Topics) {
    let frames = Topic::new(capacity);
    let polling = Topic::new(capacity);
    let broadcasts = Topic::new(capacity);
    let broadcast_replies = Topic::new(capacity);
    let strays = Topic::new(capacity);
    let fanout = Fanout {
        frames: frames.0,
        polling: polling.0,
        broadcasts: broadcasts.0,
        broadcast_replies: broadcast_replies.0,
        strays: strays.0,
        reverse_routes,
    };
    let topics = Topics {
        frames: frames.1,
        polling: polling.1,
        broadcasts: broadcasts.1,
        broadcast_replies: broadcast_replies.1,
        strays: strays.1,
    };
    (fanout, topics)
}

/// Whether subscribers get frames of this kind even when a caller gets them too.
pub(super) fn is_always_published(frame: &Frame) -> bool {
    matches!(
        frame.command(),
        Command::RECEIVED_FRAME_POLLING | Command::RECEIVED_BROADCAST_RESPONSE
    )
}

impl Fanout {
    /// Publishes a new frame. Returns `false` if it fitted no channel but the strays'.
    pub(super) fn publish(&self, frame: &Frame) -> bool {
        match Indication::parse(frame) {
            Some(Indication::Polled { address, payload }) => {
                send(&self.polling, PollReport { address, payload });
            }
            Some(Indication::BroadcastReply(part)) => {
                send(&self.broadcast_replies, Reply::new(part.from, vec![part.payload]));
            }
            other => {
                if !self.publish_unsolicited(other, false) {
                    send(&self.strays, frame.clone());
                    return false;
                }
            }
        }
        true
    }

    /// Only an unsolicited frame may be new though it equals the last. Other repeats say nothing.
    pub(super) fn publish_repeat(&self, frame: &Frame) {
        self.publish_unsolicited(Indication::parse(frame), true);
    }

    fn publish_unsolicited(&self, indication: Option<Indication>, repeat: bool) -> bool {
        match indication {
            Some(Indication::Received { from, via, payload }) => {
                let via = if self.reverse_routes { via.reversed() } else { via };
                send(&self.frames, ReceivedFrame { from, via, payload, repeat });
            }
            Some(Indication::Broadcast { from, payload }) => {
                send(
                    &self.broadcasts,
                    ReceivedBroadcast { from, payload, repeat, answer_to: from },
                );
            }
            _ => return false,
        }
        true
    }

    /// Publishes what a module said in its polling slot instead of the answer.
    pub(super) fn publish_interjection(&self, from: Address, payload: Bytes) {
        send(&self.frames, ReceivedFrame { from, via: Route::DIRECT, payload, repeat: false });
    }
}

fn send<T>(channel: &Sender<T>, item: T) {
    // This fails only when every subscriber has left, which is their choice.
    drop(channel.send(item));
}
