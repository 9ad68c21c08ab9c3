//! The record of what a card did.

use std::{
    collections::VecDeque,
    fmt,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;
use tokio::time::Instant;

use crate::{Address, Frame, hex};

/// Something that happened on a card's serial line or radio.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event {
    time: Duration,
    kind: EventKind,
}

impl Event {
    /// When it happened, counted from the card's start.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// What happened.
    pub fn kind(&self) -> &EventKind {
        &self.kind
    }
}

/// What an [`Event`] reports.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// The host wrote this frame. It may still be lost or damaged on the line.
    Written(Frame),
    /// This frame reached the card whole, whether or not the card was listening.
    Received(Frame),
    /// The card sent this frame, for the first time or again. It may still be lost or damaged on
    /// the line.
    Sent(Frame),
    /// This frame reached the host's end of the line undamaged.
    Delivered(Frame),
    /// The card gave up on this frame, or had no room for it.
    Abandoned(Frame),
    /// The card transmitted this request by radio. Each radio retry is a further event.
    Transmitted(Frame),
    /// A radio frame meant for this card was not received.
    #[non_exhaustive]
    Lost {
        /// Its sender.
        from: Address,
        /// Its payload.
        payload: Bytes,
        /// Why it was lost.
        cause: Loss,
    },
}

/// Why a radio frame was not received.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Loss {
    /// It missed its reply window or its polling slot.
    Late,
    /// Its sender or a repeater is dead or out of range, or the card is in a test mode.
    Unheard,
    /// It is too long for its route, or is a multiframe reply where the protocol allows none.
    TooLong,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:10.3} ", self.time.as_secs_f64())?;
        match &self.kind {
            EventKind::Written(frame) => write!(f, "host wrote     {frame}"),
            EventKind::Received(frame) => write!(f, "card got       {frame}"),
            EventKind::Sent(frame) => write!(f, "card sent      {frame}"),
            EventKind::Delivered(frame) => write!(f, "host got       {frame}"),
            EventKind::Abandoned(frame) => write!(f, "card abandoned {frame}"),
            EventKind::Transmitted(frame) => write!(f, "radio sent     {frame}"),
            EventKind::Lost { from, payload, cause } => {
                write!(f, "radio lost     {} from {from} ({cause:?})", hex::display(payload))
            }
        }
    }
}

pub(super) type Observer = Arc<Mutex<dyn FnMut(&Event) + Send>>;

/// A card's recent events, and those that its observers have yet to see.
pub(super) struct Log {
    started: Instant,
    pub(super) recent: VecDeque<Event>,
    pub(super) observers: Vec<Observer>,
    pub(super) unobserved: Vec<(Observer, Event)>,
}

impl Log {
    const KEPT: usize = 256;

    pub(super) fn new(started: Instant) -> Self {
        Self { started, recent: VecDeque::new(), observers: Vec::new(), unobserved: Vec::new() }
    }

    pub(super) fn record(&mut self, now: Instant, kind: EventKind) {
        // A step runs at its scheduled time, which can be just before the host's latest write.
        // Taking the later of the two keeps the log's times from going backwards.
        let latest = self.recent.back().map_or(Duration::ZERO, Event::time);
        let event = Event { time: latest.max(now - self.started), kind };
        self.unobserved.extend(self.observers.iter().map(|each| (each.clone(), event.clone())));
        if self.recent.len() == Self::KEPT {
            self.recent.pop_front();
        }
        self.recent.push_back(event);
    }
}
