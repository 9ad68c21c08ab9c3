//! Checks how soon and how often the host resends a request.

use std::time::Duration;

use tokio::time::Instant;

use crate::sim::{BreachKind, timing::ACK_TIMEOUT};
use crate::{Command, Frame};

const MOST_SENDS: u32 = 4;
/// The same bytes after a longer pause are a new request. Field drivers wait up to 1.9 s.
const LONGEST_PAUSE: Duration = Duration::from_millis(2500);

/// The latest request, kept until something suggests that the card received it.
struct Unanswered {
    frame: Frame,
    sent: Instant,
    sends: u32,
}

#[derive(Default)]
pub(super) struct Resends {
    latest: Option<Unanswered>,
    /// Each NAK or ERROR allows one early resend, even if it was meant for an earlier send.
    refusals: u32,
}

impl Resends {
    pub(super) fn host_got(&mut self, frame: &Frame) {
        match frame.command() {
            Command::NAK | Command::ERROR => self.refusals = MOST_SENDS.min(self.refusals + 1),
            // An unsolicited frame does not show that the card received a local request (commands
            // from 0x40 up).
            Command::RECEIVED_FRAME
            | Command::RECEIVED_FRAME_RELAYED
            | Command::RECEIVED_BROADCAST_FRAME
                if self.latest.as_ref().is_some_and(|it| it.frame.command().code() >= 0x40) => {}
            _ => self.latest = None,
        }
    }

    pub(super) fn host_wrote(
        &mut self,
        now: Instant,
        frame: &Frame,
        slack: Duration,
    ) -> Option<BreachKind> {
        let earlier = self.latest.take();
        let earlier = earlier.filter(|it| it.frame == *frame && now - it.sent <= LONGEST_PAUSE);
        let sends = earlier.as_ref().map_or(1, |it| it.sends.saturating_add(1));
        self.latest = Some(Unanswered { frame: frame.clone(), sent: now, sends });

        if now - earlier?.sent + slack < ACK_TIMEOUT {
            let Some(left) = self.refusals.checked_sub(1) else {
                return Some(BreachKind::EarlyResend);
            };
            self.refusals = left;
        }
        // A host that is waiting for the card may probe it any number of times.
        let is_probe = frame.command() == Command::REQ_FIRMWARE_VERSION;
        (sends > MOST_SENDS && !is_probe).then_some(BreachKind::TooManySends)
    }
}
