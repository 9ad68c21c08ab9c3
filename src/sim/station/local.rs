//! The card's settings, and the commands that it serves without its radio.

use super::frame;
use crate::sim::parameters::Parameters;
use crate::sim::refusal::Refusal;
use crate::sim::setup::Setup;
use crate::sim::{Behaviour, Switch};
use crate::{Command, Frame};

const OK: &[u8] = &[0];
const BAUD_RATES: [u32; 5] = [9600, 19_200, 38_400, 57_600, 115_200];
const FULL_POWER: u8 = 0x0A;
const LAST_CHANNEL: u8 = 21;
const DEFAULT_PHY: u16 = 0x00A3;
/// A board serves one band. These are the modes at 868 and 869 MHz.
const PHY_MODES: [u16; 6] = [0x0012, 0x0094, 0x00A2, 0x00A3, 0x00B3, 0x00B6];
/// Selects the second wake-up mode. No manual lists it, but a field driver sends it.
const SELECT_SECOND_PHY: Command = Command::new(0x6C);

pub(in crate::sim) struct Settings {
    pub(in crate::sim) parameters: Parameters,
    pub(in crate::sim) baud: u32,
    pub(in crate::sim) firmware: u16,
    pub(in crate::sim) test_mode: Option<u8>,
    next_baud: Option<u32>,
    phy: u16,
    channel: u8,
    tx_power: u8,
    /// The autocorrection state as the card encodes it, in which 0 means on.
    autocorrection: u8,
}

impl Settings {
    pub(super) fn new(setup: &Setup) -> Self {
        Self {
            parameters: Parameters::new(setup),
            baud: setup.baud,
            firmware: setup.firmware,
            test_mode: None,
            next_baud: None,
            phy: DEFAULT_PHY,
            channel: 0,
            tx_power: FULL_POWER,
            autocorrection: 0,
        }
    }

    pub(super) fn reset(&mut self, behaviour: Behaviour) {
        (self.test_mode, self.next_baud) = (None, None);
        (self.tx_power, self.autocorrection) = (FULL_POWER, 0);
        self.parameters.clear_relay_route();
        if behaviour.has(Switch::ResetRestoresParameters) {
            self.parameters.restore(behaviour);
            (self.phy, self.channel) = (DEFAULT_PHY, 0);
        }
        if behaviour.has(Switch::ResetRestoresBaud) {
            self.baud = BAUD_RATES[0];
        }
    }

    /// Switches to the requested baud rate. This is a separate step because the response to the
    /// request, and its ACK, still use the old rate.
    pub(super) fn apply_baud_change(&mut self) {
        self.baud = self.next_baud.take().unwrap_or(self.baud);
    }

    /// Runs a local command and returns its response.
    pub(super) fn run(&mut self, request: &Frame, behaviour: Behaviour) -> Result<Frame, Refusal> {
        let respond = |parts: &[&[u8]]| Ok(frame(response_to(request), parts));
        let data = &request.data()[..];
        match request.command() {
            Command::REQ_READ_RADIO_PARAM => {
                let &[id] = data else { return Err(Refusal::BadValue) };
                let value = self.parameters.get(id).ok_or(Refusal::Missing)?;
                return respond(&[OK, echoed_id(request, behaviour), &value]);
            }
            Command::REQ_READ_TX_POWER => return respond(&[&[self.tx_power]]),
            Command::REQ_READ_AUTOCORR_STATE => return respond(&[OK, &[self.autocorrection]]),
            Command::REQ_READ_CHANNEL => return respond(&[OK, &[self.channel]]),
            Command::REQ_READ_PHYCONFIG => return respond(&[OK, &self.phy.to_be_bytes()]),
            Command::REQ_FIRMWARE_VERSION => {
                let shows_default = behaviour.has(Switch::FirmwareShowsDefaultMode);
                let phy = if shows_default { DEFAULT_PHY } else { self.phy };
                return respond(&[b"V", &phy.to_be_bytes(), &self.firmware.to_be_bytes()]);
            }
            Command::REQ_WRITE_RADIO_PARAM => {
                let (&id, value) = data.split_first().ok_or(Refusal::BadValue)?;
                self.parameters.write(id, value)?;
            }
            Command::REQ_CHANGE_UART_BDRATE => {
                self.next_baud = Some(BAUD_RATES[usize::from(at_most(4, data)?)]);
            }
            Command::REQ_CHANGE_TX_POWER => self.tx_power = at_most(FULL_POWER, data)?,
            Command::REQ_WRITE_AUTOCORR_STATE => self.autocorrection = at_most(1, data)?,
            Command::REQ_SELECT_CHANNEL => self.channel = at_most(LAST_CHANNEL, data)?,
            Command::REQ_SELECT_PHYCONFIG => self.phy = phy_mode(data)?,
            SELECT_SECOND_PHY => _ = phy_mode(data)?,
            _ => return Err(Refusal::Unsupported),
        }
        respond(&[OK])
    }
}

/// The response with status 1, if the response to `request` has a status.
pub(super) fn failure_response(request: &Frame, behaviour: Behaviour) -> Option<Frame> {
    let (command, rest) = match request.command().code() {
        0x20 | 0x22 | 0x24 | 0x26 | 0x28 | 0x2A => (Command::RES_SEND_FRAME, &[][..]),
        0x50 => (response_to(request), echoed_id(request, behaviour)),
        0x5A => (response_to(request), &[0][..]),
        0x54 | 0x68 | 0x6A | 0xA0 | 0xB0 => return None,
        _ => (response_to(request), &[][..]),
    };
    Some(frame(command, &[&[1], rest]))
}

fn response_to(request: &Frame) -> Command {
    Command::new(request.command().code() | 1)
}

fn echoed_id(request: &Frame, behaviour: Behaviour) -> &[u8] {
    request.data().get(..1).filter(|_| behaviour.has(Switch::ParameterIdInResponse)).unwrap_or(&[])
}

fn at_most(limit: u8, data: &[u8]) -> Result<u8, Refusal> {
    match *data {
        [value] if value <= limit => Ok(value),
        _ => Err(Refusal::BadValue),
    }
}

fn phy_mode(data: &[u8]) -> Result<u16, Refusal> {
    let mode = data.try_into().ok().map(u16::from_be_bytes);
    mode.filter(|mode| PHY_MODES.contains(mode)).ok_or(Refusal::BadValue)
}
