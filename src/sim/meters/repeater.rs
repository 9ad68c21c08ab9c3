//! A WaveTalk's answers. It has a status and a battery, and no clock.

use super::answer::read_parameters;
use super::state::BATTERY;
use super::state::STATUS;
use crate::Address;
use crate::sim::{Module, Response};

const FULL: f64 = 0xF7_F490 as f64;

impl Module {
    /// A repeater, which is a module of type `15` (WaveTalk). Unless it is given other replies, it
    /// answers requests for its type, firmware, status and battery.
    pub fn repeater(address: Address) -> Self {
        Self::repeater_with_battery(address, 100.0)
    }

    /// A [repeater](Self::repeater) with this much of its battery left, from 0 to 100.
    pub fn repeater_with_battery(address: Address, percent: f64) -> Self {
        let counter = (FULL * (percent / 100.0).clamp(0.0, 1.0)).round() as u32;
        let parameter = move |id| match id {
            STATUS => Some(vec![0]),
            BATTERY => Some(counter.to_be_bytes()[1..].to_vec()),
            _ => None,
        };
        Self::new(address).module_type(0x15).responding(move |request| match *request.payload() {
            [0x20 | 0x28] => request.identity(),
            [0x18, count @ 0..=9, ref list @ ..] => read_parameters(count, list, true, parameter)
                .map_or_else(Response::none, |body| {
                    Response::frame([vec![0x98, 0, 0], body].concat())
                }),
            _ => Response::none(),
        })
    }
}
