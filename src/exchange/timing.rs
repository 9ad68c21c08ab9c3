//! How long the card may take, from its parameters.

use std::time::Duration;

use crate::protocol::param::{self, Config, EndMarkers, Wakeup};
use crate::protocol::{BaudRate, Frame, Route};

/// By the manual, a card that takes longer over a local command is faulty.
const LOCAL_RESPONSE: Duration = Duration::from_secs(2);
pub(super) const SHORT_PREAMBLE: Duration = Duration::from_millis(50);
const FACTORY_PREAMBLE: Duration = Duration::from_millis(1100);
/// The time that one hop takes beyond its preamble: its frame, its radio ACK, and its share of the
/// way back.
const HOP_ALLOWANCE: Duration = Duration::from_millis(1050);
/// The card keeps at most this many replies to a broadcast.
const MAX_BROADCAST_REPLIES: u32 = 255;

/// The parameters that set how long radio exchanges take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Timing {
    /// The preamble before each request: WAKEUP_LENGTH, or 50 ms if WAKEUP_TYPE is short.
    pub preamble: Duration,
    /// RADIO_ACKNOWLEDGE.
    pub radio_acknowledge: bool,
    /// RADIO_USER_TIMEOUT.
    pub reply_window: Duration,
    /// POLLING_TIME.
    pub polling_slot: Duration,
    /// BCST_RECEPTION_TIMEOUT.
    pub broadcast_window: Duration,
    /// EXCHANGE_STATUS.
    pub end_markers: EndMarkers,
}

impl Timing {
    /// Extra time for each polling slot, whose timer may start only after that module's frame has
    /// been sent.
    pub(crate) const SLOT_ALLOWANCE: Duration = Duration::from_millis(250);

    /// Takes the timing from a card's parameters. A missing parameter gets its factory value, or
    /// the slower one where editions of the manual disagree.
    pub(crate) fn of(card: &Config) -> Self {
        Self {
            preamble: match card.get(param::WakeupType) {
                Some(Wakeup::Short) => SHORT_PREAMBLE,
                _ => card.get(param::WakeupLength).unwrap_or(FACTORY_PREAMBLE),
            },
            radio_acknowledge: card.get(param::RadioAcknowledge).unwrap_or(true),
            reply_window: card.get(param::RadioUserTimeout).unwrap_or(Duration::from_secs(2)),
            polling_slot: card.get(param::PollingTime).unwrap_or(Duration::from_secs(1)),
            broadcast_window: card.get(param::BroadcastTimeout).unwrap_or(Duration::from_secs(6)),
            end_markers: card.get(param::ExchangeStatus).unwrap_or(EndMarkers::None),
        }
    }

    pub(super) fn transmissions(&self) -> u32 {
        if self.radio_acknowledge { 4 } else { 1 }
    }

    pub(crate) fn first_hop(&self) -> Duration {
        (self.preamble + HOP_ALLOWANCE) * self.transmissions()
    }

    pub(super) fn round_trip(&self, route: Route) -> Duration {
        // Repeaters may well keep the factory preamble when this card has a shorter one.
        let later_hop =
            (self.preamble.max(FACTORY_PREAMBLE) + HOP_ALLOWANCE) * self.transmissions();
        self.first_hop() + later_hop * route.len() as u32 + self.reply_window
    }

    pub(super) fn poll_duration(&self, entries: usize) -> Duration {
        self.preamble + HOP_ALLOWANCE + (self.polling_slot + Self::SLOT_ALLOWANCE) * entries as u32
    }

    pub(super) fn unanswered_broadcast(&self) -> Duration {
        self.preamble + HOP_ALLOWANCE + self.broadcast_window
    }

    /// The longest that the card can collect replies to a broadcast, as each reply restarts its
    /// timer.
    pub(super) fn longest_collection(&self) -> Duration {
        self.broadcast_window * MAX_BROADCAST_REPLIES
    }

    pub(super) fn marks_end_of_message(&self) -> bool {
        matches!(self.end_markers, EndMarkers::Status | EndMarkers::Both)
    }
}

/// The time that one frame from the card may take on the serial line, repeats included.
pub(super) fn serial_response(baud: BaudRate) -> Duration {
    LOCAL_RESPONSE + baud.wire_time(Frame::MAX_DATA)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::Address;

    #[test]
    fn a_round_trip_grows_with_each_repeater() {
        let limits = |radio_acknowledge| {
            let timing = Timing { radio_acknowledge, ..Timing::of(&Config::new()) };
            let route = |repeaters| Route::new(vec![Address::new([1; 6]); repeaters]).unwrap();
            [0, 1, 2, 3].map(|repeaters| timing.round_trip(route(repeaters)).as_millis())
        };
        assert_eq!(limits(true), [10_600, 19_200, 27_800, 36_400]);
        assert_eq!(limits(false), [4150, 6300, 8450, 10_600]);
    }
}
