//! Recognising our own frames on a line that returns them, as two-wire adapters do.
//!
//! The card never sends a request, so the first one that comes back shows the echo. From then on
//! every frame that we send is expected back once, in order. That matters most for our ACKs, which
//! look just like the card's.

use std::collections::VecDeque;

use crate::protocol::Frame;

/// This is more frames than can be in flight at once, so beyond it the oldest echo has been lost.
const MAX_EXPECTED: usize = 2048;

#[derive(Debug, Default)]
pub(super) struct Echo {
    latest_request: Option<Frame>,
    /// The frames that have yet to come back. `None` until the line has shown that it echoes.
    expected: Option<VecDeque<Frame>>,
}

impl Echo {
    pub(super) fn is_present(&self) -> bool {
        self.expected.is_some()
    }

    pub(super) fn on_sent(&mut self, frame: &Frame) {
        if frame.command().is_known_request() {
            self.latest_request = Some(frame.clone());
        }
        if let Some(expected) = &mut self.expected {
            expected.drain(..expected.len().saturating_sub(MAX_EXPECTED - 1));
            expected.push_back(frame.clone());
        }
    }

    /// Returns whether `frame` is one of ours.
    pub(super) fn take(&mut self, frame: &Frame) -> bool {
        if let Some(expected) = &mut self.expected
            && let Some(place) = expected.iter().position(|sent| sent == frame)
        {
            // The echoes of the frames before it were lost.
            expected.drain(..=place);
            return true;
        }
        let is_ours = self.latest_request.as_ref() == Some(frame);
        if is_ours {
            self.expected.get_or_insert_default();
        }
        is_ours
    }
}
