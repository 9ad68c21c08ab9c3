//! Publishing frames to subscribers, each kind on its own channel.

use std::sync::Mutex;

use bytes::Bytes;
use tokio::sync::broadcast::{self, Receiver, Sender};
use tracing::warn;

use super::{LOSS, lock};
use crate::protocol::indication::Indication;
use crate::protocol::{
    Address, Command, Frame, PollReport, ReceivedBroadcast, ReceivedFrame, Reply, Route, hex,
};

/// The broadcast channel for one kind of frame.
#[derive(Debug)]
pub(crate) struct Topic<T> {
    /// A receiver that is created with the channel, so that the first subscriber also gets the
    /// items that were sent before it subscribed.
    first: Mutex<Option<Receiver<T>>>,
    /// `None` once the client is closed.
    sender: Mutex<Option<Sender<T>>>,
    /// Describes an item's radio data for the log. It is used when nobody can receive the item any
    /// more.
    describe: fn(&T) -> Option<String>,
}

impl<T: Clone> Topic<T> {
    fn new(capacity: usize, describe: fn(&T) -> Option<String>) -> Self {
        let (sender, first) = broadcast::channel(capacity);
        Self { first: Mutex::new(Some(first)), sender: Mutex::new(Some(sender)), describe }
    }

    /// Returns `None` if the client is closed and the first receiver has already been taken.
    pub(crate) fn subscribe(&self) -> Option<Receiver<T>> {
        lock(&self.first).take().or_else(|| Some(lock(&self.sender).as_ref()?.subscribe()))
    }

    fn send(&self, item: T) {
        match &*lock(&self.sender) {
            // This fails only when every subscriber has left, which is their choice.
            Some(sender) => drop(sender.send(item)),
            None => self.log("a call was dropped after the client had closed", &item),
        }
    }

    fn log_unread(&self) {
        let Some(mut receiver) = self.subscribe() else { return };
        // The first `try_recv` may only report that the receiver has lagged, so it is tried twice.
        while let Ok(item) = receiver.try_recv().or_else(|_| receiver.try_recv()) {
            self.log("opening did not finish", &item);
        }
    }

    fn log(&self, why: &str, item: &T) {
        (self.describe)(item).inspect(|what| warn!(target: LOSS, "{why}, but {what}"));
    }

    fn close(&self) {
        lock(&self.sender).take();
    }
}

#[derive(Debug)]
pub(crate) struct Topics {
    pub(crate) frames: Topic<ReceivedFrame>,
    pub(crate) polling: Topic<PollReport>,
    pub(crate) broadcasts: Topic<ReceivedBroadcast>,
    pub(crate) broadcast_replies: Topic<Reply>,
    pub(crate) strays: Topic<Frame>,
    reverse_routes: bool,
}

/// Whether subscribers get frames of this kind even when a caller gets them too.
pub(super) fn is_always_published(frame: &Frame) -> bool {
    matches!(
        frame.command(),
        Command::RECEIVED_FRAME_POLLING | Command::RECEIVED_BROADCAST_RESPONSE
    )
}

/// Whether `frame` holds what a module said, and is not just the card's report on a request.
pub(super) fn came_over_the_air(frame: &Frame) -> bool {
    !matches!(
        Indication::parse(frame),
        None | Some(Indication::ReceptionError(_) | Indication::EndOfMessage)
    )
}

impl Topics {
    pub(super) fn new(capacity: usize, reverse_routes: bool) -> Self {
        fn sent(from: Address, payload: &[u8]) -> Option<String> {
            Some(format!("{from} sent {}", hex::display(payload)))
        }
        Self {
            frames: Topic::new(capacity, |it| sent(it.from, &it.payload)),
            polling: Topic::new(capacity, |it| sent(it.address, it.payload.as_ref()?)),
            broadcasts: Topic::new(capacity, |it| sent(it.from, &it.payload)),
            broadcast_replies: Topic::new(capacity, |it| sent(it.from, &it.payload)),
            strays: Topic::new(capacity, |it| {
                came_over_the_air(it).then(|| format!("the card sent {it}"))
            }),
            reverse_routes,
        }
    }

    /// Publishes a new frame. Returns `false` if it fitted no channel but the strays'.
    pub(super) fn publish(&self, frame: &Frame) -> bool {
        match Indication::parse(frame) {
            Some(Indication::Polled { address, payload }) => {
                self.polling.send(PollReport { address, payload });
            }
            Some(Indication::BroadcastReply(part)) => {
                self.broadcast_replies.send(Reply::new(part.from, vec![part.payload]));
            }
            other => {
                if !self.publish_unsolicited(other, false) {
                    self.strays.send(frame.clone());
                    return false;
                }
            }
        }
        true
    }

    /// Publishes a repeated frame, marked as such, if it is unsolicited. Only such a frame can be
    /// new although it equals the previous one, so other repeats are dropped.
    pub(super) fn publish_repeat(&self, frame: &Frame) {
        self.publish_unsolicited(Indication::parse(frame), true);
    }

    fn publish_unsolicited(&self, indication: Option<Indication>, repeat: bool) -> bool {
        match indication {
            Some(Indication::Received { from, via, payload }) => {
                let via = if self.reverse_routes { via.reversed() } else { via };
                self.frames.send(ReceivedFrame { from, via, payload, repeat });
            }
            Some(Indication::Broadcast { from, payload }) => {
                self.broadcasts.send(ReceivedBroadcast { from, payload, repeat, answer_to: from });
            }
            _ => return false,
        }
        true
    }

    /// Publishes what a module said in its polling slot instead of the answer.
    pub(super) fn publish_non_answer(&self, from: Address, payload: Bytes) {
        self.frames.send(ReceivedFrame { from, via: Route::DIRECT, payload, repeat: false });
    }

    /// Logs the frames that no subscriber has read. They have been acknowledged, so the card will
    /// not send them again.
    pub(super) fn log_unread(&self) {
        self.frames.log_unread();
        self.polling.log_unread();
        self.broadcasts.log_unread();
        self.broadcast_replies.log_unread();
        self.strays.log_unread();
    }

    /// Ends each subscription after what it already holds.
    pub(super) fn close(&self) {
        self.frames.close();
        self.polling.close();
        self.broadcasts.close();
        self.broadcast_replies.close();
        self.strays.close();
    }
}
