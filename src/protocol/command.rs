//! Command codes and their names in the manual.

use std::fmt;

/// The CMD byte of a frame. It can hold any code, including those that the manual omits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Command(u8);

macro_rules! commands {
    ($($(#[$doc:meta])* $name:ident = $code:literal,)*) => {
        impl Command {
            $($(#[$doc])* pub const $name: Self = Self($code);)*

            /// The manual's name for this code, if it lists it.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some(stringify!($name)),)*
                    _ => None,
                }
            }
        }
    };
}

commands! {
    /// The card does not support the command that it received.
    ERROR = 0x00,
    /// The last frame was understood.
    ACK = 0x06,
    /// The last frame was not understood.
    NAK = 0x15,
    /// Sends a radio frame and awaits the reply.
    REQ_SEND_FRAME = 0x20,
    /// Says whether the card took a radio request.
    RES_SEND_FRAME = 0x21,
    /// Sends a radio frame and awaits no reply.
    REQ_SEND_MESSAGE = 0x22,
    /// Answers a broadcast.
    REQ_SEND_BROADCAST_RESPONSE = 0x24,
    /// Polls the modules in POLLING_ROUTE.
    REQ_SEND_POLLING = 0x26,
    /// Broadcasts and collects the replies.
    REQ_SEND_BROADCAST = 0x28,
    /// Broadcasts and awaits no reply.
    REQ_SEND_BROADCAST_MESSAGE = 0x2A,
    /// A received radio frame, which is either a reply or unsolicited.
    RECEIVED_FRAME = 0x30,
    /// A module or a repeater stayed silent.
    RECEPTION_ERROR = 0x31,
    /// The result of a poll for one module.
    RECEIVED_FRAME_POLLING = 0x32,
    /// One of the replies to a broadcast.
    RECEIVED_BROADCAST_RESPONSE = 0x34,
    /// A radio frame with the repeaters that it came through.
    RECEIVED_FRAME_RELAYED = 0x35,
    /// One frame of a long reply.
    RECEIVED_MULTIFRAME = 0x36,
    /// A message has left and the card listens again.
    END_MESSAGE_EXCHANGE = 0x37,
    /// Another card's broadcast.
    RECEIVED_BROADCAST_FRAME = 0x38,
    /// Writes a parameter.
    REQ_WRITE_RADIO_PARAM = 0x40,
    /// The status of a parameter write.
    RES_WRITE_RADIO_PARAM = 0x41,
    /// Changes the baud rate.
    REQ_CHANGE_UART_BDRATE = 0x42,
    /// The status of a baud rate change.
    RES_CHANGE_UART_BDRATE = 0x43,
    /// Sets the transmit power.
    REQ_CHANGE_TX_POWER = 0x44,
    /// The status of a transmit power change.
    RES_CHANGE_TX_POWER = 0x45,
    /// Turns RSSI threshold autocorrection on or off.
    REQ_WRITE_AUTOCORR_STATE = 0x46,
    /// The status of an autocorrection change.
    RES_WRITE_AUTOCORR_STATE = 0x47,
    /// Reads a parameter.
    REQ_READ_RADIO_PARAM = 0x50,
    /// A parameter's value.
    RES_READ_RADIO_PARAM = 0x51,
    /// Reads the transmit power.
    REQ_READ_TX_POWER = 0x54,
    /// The transmit power.
    RES_READ_TX_POWER = 0x55,
    /// Reads whether autocorrection is on.
    REQ_READ_AUTOCORR_STATE = 0x5A,
    /// The state of autocorrection.
    RES_READ_AUTOCORR_STATE = 0x5B,
    /// Sets the radio channel.
    REQ_SELECT_CHANNEL = 0x60,
    /// The status of a channel change.
    RES_SELECT_CHANNEL = 0x61,
    /// Reads the radio channel.
    REQ_READ_CHANNEL = 0x62,
    /// The radio channel.
    RES_READ_CHANNEL = 0x63,
    /// Sets the physical layer mode.
    REQ_SELECT_PHYCONFIG = 0x64,
    /// The status of a physical layer change.
    RES_SELECT_PHYCONFIG = 0x65,
    /// Reads the physical layer mode.
    REQ_READ_PHYCONFIG = 0x66,
    /// The physical layer mode.
    RES_READ_PHYCONFIG = 0x67,
    /// Asks how well a module hears this card.
    REQ_READ_REMOTE_RSSI = 0x68,
    /// The level at which a module heard this card.
    RES_READ_REMOTE_RSSI = 0x69,
    /// Asks how well this card hears a module.
    REQ_READ_LOCAL_RSSI = 0x6A,
    /// The level at which this card heard a module.
    RES_READ_LOCAL_RSSI = 0x6B,
    /// Sends a request that the remote radio answers by itself.
    REQ_SEND_SERVICE = 0x80,
    /// Says whether the card took a service request.
    RES_SEND_SERVICE = 0x81,
    /// The answer to a service request.
    SERVICE_RESPONSE = 0x82,
    /// Reads the firmware version.
    REQ_FIRMWARE_VERSION = 0xA0,
    /// The firmware version.
    RES_FIRMWARE_VERSION = 0xA1,
    /// Enters a radio test mode.
    MODE_TEST = 0xB0,
}

impl Command {
    /// The command with this code.
    pub const fn new(code: u8) -> Self {
        Self(code)
    }

    /// The code on the wire.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// Whether this is ACK, NAK or ERROR, which are never acknowledged.
    pub const fn is_control(self) -> bool {
        matches!(self, Self::ACK | Self::NAK | Self::ERROR)
    }
}

impl From<u8> for Command {
    fn from(code: u8) -> Self {
        Self(code)
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => f.pad(&format!("UNKNOWN_{:02X}", self.0)),
        }
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
