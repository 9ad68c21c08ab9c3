//! An estimate of how long the card's transmitter was on, which is what duty-cycle limits count.

use std::time::Duration;

use super::timing::SHORT_PREAMBLE;
use super::{Exchange, Failure};
use crate::protocol::indication::Silence;
use crate::protocol::{Address, Command};

/// Eight bits at 9600 baud, the rate of the factory's physical mode.
const BYTE_TIME: Duration = Duration::from_micros(833);

impl Exchange {
    /// Counts the preamble, an address and the payload of each transmission. Radio framing is not
    /// documented, and the card reports its retries only when all of them have failed.
    ///
    /// `polled` is the number of modules in the table, if this is a poll.
    pub(crate) fn transmit_time(&self, polled: usize) -> Duration {
        let data = self.request.data().len() as u32;
        if self.request.command() == Command::REQ_SEND_POLLING {
            let frame = BYTE_TIME * (Address::LEN as u32 + data);
            let later_slots = (SHORT_PREAMBLE + frame) * polled.saturating_sub(1) as u32;
            return self.timing.preamble + frame + later_slots;
        }
        let first_hop_was_silent = matches!(self.result, Some(Err(Failure::Silent(it)))
            if matches!(it.silence, Silence::NoAcknowledgement | Silence::Repeater(1) | Silence::Unspecified));
        let transmissions = if first_hop_was_silent { self.timing.transmissions() } else { 1 };
        (self.timing.preamble + BYTE_TIME * data) * transmissions
    }
}
