//! The card's frames that wait for their turn or for their ACK.

use std::collections::VecDeque;

use tokio::time::Instant;

use crate::Frame;

struct Queued {
    frame: Frame,
    /// Whether it continues the batch of the frame before it.
    continues: bool,
}

/// The frame that awaits its ACK.
pub(super) struct InFlight {
    pub(super) frame: Frame,
    pub(super) sends: u8,
    pub(super) deadline: Instant,
}

#[derive(Default)]
pub(super) struct Outbox {
    pub(super) in_flight: Option<InFlight>,
    queue: VecDeque<Queued>,
    /// Unsolicited frames that wait for the end of the exchange.
    held: Vec<Frame>,
}

impl Outbox {
    /// The manual gives no capacity. This one has room for several batches of the longest kind.
    const CAPACITY: usize = 1024;

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.in_flight.as_ref().map(|sent| sent.deadline)
    }

    pub(super) fn is_full(&self) -> bool {
        self.queue.len() + self.held.len() >= Self::CAPACITY
    }

    pub(super) fn push(&mut self, frame: Frame, continues: bool) {
        self.queue.push_back(Queued { frame, continues });
    }

    pub(super) fn hold(&mut self, frame: Frame) {
        self.held.push(frame);
    }

    pub(super) fn release_held(&mut self) {
        self.queue.extend(self.held.drain(..).map(|frame| Queued { frame, continues: false }));
    }

    pub(super) fn pop(&mut self) -> Option<Frame> {
        self.queue.pop_front().map(|queued| queued.frame)
    }

    /// The next frame, if it belongs to the batch that is being sent.
    pub(super) fn pop_of_same_batch(&mut self) -> Option<Frame> {
        self.queue.front().filter(|queued| queued.continues)?;
        self.pop()
    }

    pub(super) fn clear(&mut self) -> impl Iterator<Item = Frame> + use<> {
        let Self { in_flight, queue, held } = std::mem::take(self);
        let queue = queue.into_iter().map(|queued| queued.frame);
        in_flight.map(|sent| sent.frame).into_iter().chain(queue).chain(held)
    }
}
