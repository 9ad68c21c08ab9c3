//! The different ways in which a real card might behave where the manual is unclear.

use std::fmt;

use super::rng::Rng;

macro_rules! switches {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// One departure from the default card, where the manual is silent or contradicts itself.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Switch {
            $($(#[$doc])* $name,)*
        }

        impl Switch {
            /// Every switch.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The name of the variant.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)*
                }
            }
        }
    };
}

switches! {
    /// Frames to the host lack their SYNC byte.
    SyncOmitted,
    /// Frames to the host have two SYNC bytes. [`Switch::SyncOmitted`] takes precedence.
    SyncDoubled,
    /// A frame with a bad CRC is dropped without a NAK.
    NoNak,
    /// A NAK from the host is ignored, so the card resends only when its wait for the ACK ends.
    NoResendOnNak,
    /// The wait for the host's ACK starts with a frame's first byte, not its last.
    AckTimeoutFromFirstByte,
    /// An unacknowledged frame is sent three times in all, not four.
    ThreeSends,
    /// After the last resend of a frame, the rest of its batch is dropped too.
    AbandonBatch,
    /// Requests are ignored while the card awaits an ACK. By default they are served, and their
    /// responses wait their turn.
    IgnoreRequestsAwaitingAck,
    /// Requests to a deaf card are served once it listens again, not dropped.
    BufferWhileDeaf,
    /// RES_READ_RADIO_PARAM has the parameter's number between the status and the value.
    ParameterIdInResponse,
    /// A parameter that the card lacks gets ERROR, not status 1.
    ErrorForMissingParameter,
    /// A value out of range, or a write to RADIO_ADDRESS, gets ERROR, not status 1.
    ErrorForBadValue,
    /// RADIO_ACKNOWLEDGE is off by default.
    RadioAckOffByDefault,
    /// SWITCH_MODE_STATUS is on by default.
    SwitchModeOnByDefault,
    /// MODE_TEST is answered by `B1 00` after its ACK.
    TestModeAnswered,
    /// A reset restores the factory parameters, channel and physical mode.
    ResetRestoresParameters,
    /// A reset restores 9600 baud.
    ResetRestoresBaud,
    /// RES_SEND_FRAME and RES_SEND_SERVICE come after the transmission and its retries.
    ResponseAfterTransmission,
    /// A request without a radio ACK is transmitted three times in all, not four.
    ThreeTransmissions,
    /// END_MESSAGE_EXCHANGE follows the RECEPTION_ERROR of a failed message.
    EndAfterError,
    /// A relayed RECEPTION_ERROR lacks the byte that names the hop.
    RelayErrorWithoutHop,
    /// A service or RSSI request to a silent module ends without a RECEPTION_ERROR.
    NoErrorForServices,
    /// A point-to-point reply that misses its window is still delivered, as an unsolicited frame.
    LateReplyDelivered,
    /// An unsolicited frame from the module being asked is taken for its reply and ends the
    /// exchange, at whatever stage it is.
    UnaskedFrameEndsExchange,
    /// Unsolicited frames that arrive during an exchange are held until it ends.
    HoldUnaskedFrames,
    /// The card answers another card with its usual preamble, not the short one.
    LongPreambleAnswers,
    /// RECEIVED_FRAME_RELAYED lists the repeaters from the receiver's side, not in the order in
    /// which the frame travelled.
    RepeatersNearestFirst,
    /// A request refused with status 1 clears RELAY_ROUTE.
    RejectionClearsRoute,
    /// A poll or a broadcast clears RELAY_ROUTE.
    PollClearsRoute,
    /// A poll empties POLLING_ROUTE.
    PollClearsTable,
    /// REQ_SEND_POLLING gets ERROR.
    PollingUnsupported,
    /// REQ_SEND_POLLING gets status 1.
    PollingRejected,
    /// Polling results come last entry first.
    PollResultsReversed,
    /// Polling results with a reply come before those without.
    PollRepliesFirst,
    /// A selective poll omits an entry outside the group from its results, instead of reporting it
    /// as silent.
    OmitOutOfGroup,
    /// Each polling slot starts after its transmission, which adds 0.25 s to it.
    SlotAfterTransmission,
    /// A poll ends as soon as its last entry has replied.
    LastSlotEndsEarly,
    /// A broadcast that nobody answers is followed by END_MESSAGE_EXCHANGE.
    EndAfterEmptyBroadcast,
    /// A broadcast that nobody answers is followed by RECEPTION_ERROR.
    ErrorAfterEmptyBroadcast,
    /// The card's broadcast group is GROUP_NUMBER, not WAVECARD_MULTICAST_GROUP.
    BroadcastByGroupNumber,
    /// With RADIO_ACKNOWLEDGE off, every message is followed by RECEPTION_ERROR once
    /// RADIO_USER_TIMEOUT has passed, as if a reply had been awaited.
    ErrorAfterMessage,
    /// RES_FIRMWARE_VERSION gives the factory's physical mode, not the one in use.
    FirmwareShowsDefaultMode,
}

impl Switch {
    const fn bit(self) -> u64 {
        1 << self as u64
    }
}

/// A set of [`Switch`]es. Test a host under each of them to show that it does not depend on one
/// interpretation of the manual.
///
/// ```
/// use wavecard::sim::{Behaviour, Switch};
///
/// let behaviour = Behaviour::new().with(Switch::BufferWhileDeaf);
/// assert!(Behaviour::variants().any(|variant| variant == ("BufferWhileDeaf", behaviour)));
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Behaviour(u64);

impl Behaviour {
    /// The default card, with every switch off.
    pub const fn new() -> Self {
        Self(0)
    }

    /// A mix in which each switch is on with a chance of one in four.
    pub fn random(seed: u64) -> Self {
        let mut rng = Rng::new(seed);
        Switch::ALL.iter().copied().filter(|_| rng.chance(0.25)).fold(Self::new(), Self::with)
    }

    /// The default, named `"Default"`, and then each switch alone under its name.
    pub fn variants() -> impl Iterator<Item = (&'static str, Self)> {
        let singles = Switch::ALL.iter().map(|&switch| (switch.name(), Self::new().with(switch)));
        [("Default", Self::new())].into_iter().chain(singles)
    }

    /// Turns `switch` on.
    #[must_use]
    pub const fn with(self, switch: Switch) -> Self {
        Self(self.0 | switch.bit())
    }

    /// Turns `switch` off.
    #[must_use]
    pub const fn without(self, switch: Switch) -> Self {
        Self(self.0 & !switch.bit())
    }

    /// Whether `switch` is on.
    pub const fn has(self, switch: Switch) -> bool {
        self.0 & switch.bit() != 0
    }
}

impl From<Switch> for Behaviour {
    fn from(switch: Switch) -> Self {
        Self::new().with(switch)
    }
}

impl fmt::Debug for Behaviour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(Switch::ALL.iter().filter(|&&switch| self.has(switch))).finish()
    }
}
