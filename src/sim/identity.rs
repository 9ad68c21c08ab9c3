//! The requests that a remote radio answers by itself.

use super::Response;
use super::job::Kind;
use super::parameters::{Parameters, id};

pub(super) const GET_TYPE: u8 = 0x20;
const GET_FW_VERSION: u8 = 0x28;
const WAVECARD: u8 = 0x12;

#[derive(Debug, Clone, Copy)]
pub(super) struct Identity {
    pub(super) module_type: u8,
    pub(super) firmware: u16,
    pub(super) local_rssi: u8,
    pub(super) remote_rssi: u8,
    wake_up_seconds: u8,
}

impl Identity {
    pub(super) fn new(module_type: u8, firmware: u16) -> Self {
        Self { module_type, firmware, local_rssi: 0x24, remote_rssi: 0x22, wake_up_seconds: 1 }
    }

    pub(super) fn of_card(parameters: &Parameters, firmware: u16) -> Self {
        let wake_up_seconds = parameters.byte(id::AWAKENING_PERIOD) / 10;
        Self { wake_up_seconds, ..Self::new(WAVECARD, firmware) }
    }

    pub(super) fn answer(self, kind: Kind, payload: &[u8]) -> Response {
        match kind {
            Kind::LocalRssi => Response::frame([self.local_rssi]),
            Kind::RemoteRssi => Response::frame([self.remote_rssi]),
            _ => self.answer_service(payload),
        }
    }

    pub(super) fn answer_service(self, payload: &[u8]) -> Response {
        let Self { module_type, remote_rssi, wake_up_seconds, .. } = self;
        let [major, minor] = self.firmware.to_be_bytes();
        match payload {
            [GET_TYPE, ..] => {
                Response::frame([0xA0, module_type, remote_rssi, wake_up_seconds, module_type])
            }
            [GET_FW_VERSION, ..] => Response::frame([0xA8, b'V', 0x00, 0xA3, major, minor]),
            _ => Response::none(),
        }
    }
}
