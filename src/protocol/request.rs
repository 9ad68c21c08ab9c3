//! The frames that the host sends, and which frame answers each.

use bytes::Bytes;

use super::route::take_address;
use super::{Address, Command, Frame};

/// The service request for a module's type.
pub(crate) const GET_TYPE: u8 = 0x20;
/// The service request for a module's firmware.
pub(crate) const GET_FW_VERSION: u8 = 0x28;
/// The bit that turns a service request's type into its response's.
pub(crate) const SERVICE_RESPONSE_BIT: u8 = 0x80;
/// The status byte of a success.
pub(crate) const STATUS_OK: u8 = 0x00;

impl Frame {
    pub(crate) fn empty(command: Command) -> Self {
        Self::from_parts(command, Bytes::new())
    }

    /// A frame whose DATA is `parts`, one after another.
    pub(crate) fn joining(command: Command, parts: &[&[u8]]) -> Self {
        Self::from_parts(command, parts.concat())
    }

    pub(crate) fn addressed(command: Command, to: Address, rest: &[u8]) -> Self {
        Self::joining(command, &[&to.to_bytes(), rest])
    }

    /// Builds a broadcast request. The group is the first byte of the address field, and the card
    /// ignores the other five.
    pub(crate) fn to_group(command: Command, group: u8, payload: &[u8]) -> Self {
        Self::joining(command, &[&[group, 0, 0, 0, 0, 0], payload])
    }

    pub(crate) fn read_parameter(id: u8) -> Self {
        Self::joining(Command::REQ_READ_RADIO_PARAM, &[&[id]])
    }

    pub(crate) fn write_parameter(id: u8, value: &[u8]) -> Self {
        Self::joining(Command::REQ_WRITE_RADIO_PARAM, &[&[id], value])
    }

    /// The address that DATA starts with, and what follows it.
    pub(crate) fn split_address(&self) -> Option<(Address, Bytes)> {
        let mut rest = self.data().clone();
        Some((take_address(&mut rest)?, rest))
    }
}

impl Command {
    /// The RES frame that answers this request.
    pub(crate) fn response(self) -> Option<Self> {
        match self {
            Self::REQ_SEND_FRAME
            | Self::REQ_SEND_MESSAGE
            | Self::REQ_SEND_BROADCAST_RESPONSE
            | Self::REQ_SEND_POLLING
            | Self::REQ_SEND_BROADCAST
            | Self::REQ_SEND_BROADCAST_MESSAGE => Some(Self::RES_SEND_FRAME),
            Self::MODE_TEST => None,
            other => Some(Self::new(other.code() | 1)),
        }
    }

    /// Whether the manual lists this as a request, which only a host sends.
    pub(crate) fn is_known_request(self) -> bool {
        self.name().is_some_and(|name| name.starts_with("REQ_"))
    }

    /// Whether the manual lists this as the card's response to a request.
    pub(crate) fn is_known_response(self) -> bool {
        self.name().is_some_and(|name| name.starts_with("RES_"))
    }

    /// Whether this request makes the card transmit.
    pub(crate) fn uses_radio(self) -> bool {
        self.response() == Some(Self::RES_SEND_FRAME)
            || matches!(
                self,
                Self::REQ_SEND_SERVICE | Self::REQ_READ_REMOTE_RSSI | Self::REQ_READ_LOCAL_RSSI
            )
    }

    /// Whether the DATA of this response opens with a status byte.
    pub(crate) fn has_status(self) -> bool {
        matches!(
            self,
            Self::RES_SEND_FRAME
                | Self::RES_SEND_SERVICE
                | Self::RES_WRITE_RADIO_PARAM
                | Self::RES_READ_RADIO_PARAM
                | Self::RES_CHANGE_UART_BDRATE
                | Self::RES_CHANGE_TX_POWER
                | Self::RES_WRITE_AUTOCORR_STATE
                | Self::RES_READ_AUTOCORR_STATE
                | Self::RES_SELECT_CHANNEL
                | Self::RES_READ_CHANNEL
                | Self::RES_SELECT_PHYCONFIG
                | Self::RES_READ_PHYCONFIG
        )
    }
}
