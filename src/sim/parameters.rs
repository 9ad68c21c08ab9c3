//! The parameters that REQ_WRITE_RADIO_PARAM and REQ_READ_RADIO_PARAM access.

use std::{collections::BTreeMap, time::Duration};

use bytes::Bytes;

use super::refusal::Refusal;
use super::setup::Setup;
use super::timing::SHORT_PREAMBLE;
use super::{Behaviour, Switch};
use crate::{Address, Route};

/// The parameters' numbers, under the manual's names.
pub(super) mod id {
    macro_rules! ids {
        ($($name:ident = $id:literal,)*) => { $(pub(in crate::sim) const $name: u8 = $id;)* };
    }

    ids! {
        AWAKENING_PERIOD = 0x00,
        WAKEUP_TYPE = 0x01,
        WAKEUP_LENGTH = 0x02,
        WAVECARD_POLLING_GROUP = 0x03,
        RADIO_ACKNOWLEDGE = 0x04,
        RADIO_ADDRESS = 0x05,
        RELAY_ROUTE_STATUS = 0x06,
        RELAY_ROUTE = 0x07,
        POLLING_ROUTE = 0x08,
        GROUP_NUMBER = 0x09,
        POLLING_TIME = 0x0A,
        RADIO_USER_TIMEOUT = 0x0C,
        EXCHANGE_STATUS = 0x0E,
        SWITCH_MODE_STATUS = 0x10,
        RECEPTION_STATUS = 0x15,
        WAVECARD_MULTICAST_GROUP = 0x16,
        BCST_RECEPTION_TIMEOUT = 0x17,
    }
}

use id::*;

const EMPTY_LIST: Bytes = Bytes::from_static(&[0]);

pub(super) struct Parameters {
    values: BTreeMap<u8, Bytes>,
    /// The parameters that this card lacks. They keep their factory values, and the host can
    /// neither read nor write them.
    missing: Vec<u8>,
}

impl Parameters {
    pub(super) fn new(setup: &Setup) -> Self {
        let address = Bytes::copy_from_slice(&setup.address.to_bytes());
        let values = BTreeMap::from([(RADIO_ADDRESS, address)]);
        let mut parameters = Self { values, missing: setup.missing.clone() };
        parameters.restore(setup.behaviour);
        let present = setup.parameters.iter().filter(|(id, _)| !setup.missing.contains(id));
        parameters.values.extend(present.cloned());
        parameters
    }

    pub(super) fn restore(&mut self, behaviour: Behaviour) {
        let flag = |on| if on { &[1u8][..] } else { &[0] };
        let factory: [(u8, &'static [u8]); 16] = [
            (AWAKENING_PERIOD, &[0x0A]),
            (WAKEUP_TYPE, &[0]),
            (WAKEUP_LENGTH, &[0x4C, 0x04]),
            (WAVECARD_POLLING_GROUP, &[0]),
            (RADIO_ACKNOWLEDGE, flag(!behaviour.has(Switch::RadioAckOffByDefault))),
            (RELAY_ROUTE_STATUS, &[0]),
            (RELAY_ROUTE, &[0]),
            (POLLING_ROUTE, &[0]),
            (GROUP_NUMBER, &[0]),
            (POLLING_TIME, &[0x0A]),
            (RADIO_USER_TIMEOUT, &[0x14]),
            (EXCHANGE_STATUS, &[0]),
            (SWITCH_MODE_STATUS, flag(behaviour.has(Switch::SwitchModeOnByDefault))),
            (RECEPTION_STATUS, &[0]),
            (WAVECARD_MULTICAST_GROUP, &[0xFF]),
            (BCST_RECEPTION_TIMEOUT, &[0x3C]),
        ];
        self.values.extend(factory.map(|(id, value)| (id, Bytes::from_static(value))));
    }

    pub(super) fn get(&self, id: u8) -> Option<Bytes> {
        self.values.get(&id).filter(|_| !self.missing.contains(&id)).cloned()
    }

    pub(super) fn write(&mut self, id: u8, value: &[u8]) -> Result<(), Refusal> {
        let old = self.get(id).ok_or(Refusal::Missing)?;
        let is_list = |most| match value {
            [count, rest @ ..] => *count <= most && rest.len() == 6 * usize::from(*count),
            [] => false,
        };
        let valid = match (id, value) {
            (RADIO_ADDRESS, _) => false,
            (RELAY_ROUTE, _) => is_list(3),
            (POLLING_ROUTE, _) => is_list(40),
            (WAKEUP_LENGTH, &[low, high]) => {
                (20..=10_000).contains(&u16::from_le_bytes([low, high]))
            }
            (AWAKENING_PERIOD, &[period]) => period <= 100,
            (EXCHANGE_STATUS, &[status]) => status <= 3,
            (WAKEUP_TYPE | RADIO_ACKNOWLEDGE | RELAY_ROUTE_STATUS | SWITCH_MODE_STATUS, &[on]) => {
                on <= 1
            }
            _ => value.len() == old.len(),
        };
        if !valid {
            return Err(Refusal::BadValue);
        }
        self.values.insert(id, Bytes::copy_from_slice(value));
        Ok(())
    }

    fn bytes(&self, id: u8) -> &[u8] {
        self.values.get(&id).map_or(&[], |value| value)
    }

    pub(super) fn byte(&self, id: u8) -> u8 {
        self.bytes(id).first().copied().unwrap_or(0)
    }

    /// Reads a parameter that holds a duration in units of 100 ms.
    pub(super) fn tenths(&self, id: u8) -> Duration {
        Duration::from_millis(100) * self.byte(id).into()
    }

    pub(super) fn preamble(&self) -> Duration {
        match (self.byte(WAKEUP_TYPE), self.bytes(WAKEUP_LENGTH)) {
            (0, &[low, high]) => Duration::from_millis(u16::from_le_bytes([low, high]).into()),
            _ => SHORT_PREAMBLE,
        }
    }

    pub(super) fn addresses(&self, id: u8) -> impl Iterator<Item = Address> {
        let (list, _) = self.bytes(id).get(1..).unwrap_or_default().as_chunks();
        list.iter().take(self.byte(id).into()).copied().map(Address::new)
    }

    pub(super) fn relay_route(&self) -> Route {
        Route::new(self.addresses(RELAY_ROUTE)).unwrap_or_default()
    }

    pub(super) fn clear_relay_route(&mut self) {
        self.values.insert(RELAY_ROUTE, EMPTY_LIST);
    }

    pub(super) fn clear_polling_route(&mut self) {
        self.values.insert(POLLING_ROUTE, EMPTY_LIST);
    }
}
