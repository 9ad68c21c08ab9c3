//! The ids of the parameters that scripts read or write.

use std::ops::RangeInclusive;

pub(super) const MODE: u8 = 0x01;
pub(super) const EXTENDED_MODE: u8 = 0x0A;
pub(super) const STATUS: u8 = 0x20;
pub(super) const ALARM_MASK: u8 = 0x22;
pub(super) const PERIOD: u8 = 0x80;
pub(super) const REPEATER_COUNT: u8 = 0xB0;
pub(super) const ALARM_REPEATERS: [u8; 3] = [0xB1, 0xB2, 0xB3];
pub(super) const ALARM_RECIPIENT: u8 = 0xB4;
pub(super) const VARIANT: u8 = 0xE7;
pub(super) const BATTERY: u8 = 0xA2;
pub(super) const WEIGHTS: RangeInclusive<u8> = 0xA3..=0xA6;
pub(super) const LEAK_STEP: u8 = 0xC4;
/// The flags for the months with backflow, on inputs A and B.
pub(super) const BACKFLOW_MONTHS: [u8; 2] = [0xC9, 0xCA];
