//! Which parameters may be written, and with what.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::id::*;
use crate::InvalidArgument;
use crate::modules::schedule::LOG_MODE;
use crate::modules::status::{INPUTS, TWO_PROBES};
use crate::modules::{Kind, PulseWeight, Schedule, Status};

const WAKE_UP_PERIOD: u8 = 0x03;
const DAY: u8 = 0x82;
const SCHEDULE: RangeInclusive<u8> = PERIOD..=0x84;

enum Rule {
    Size(usize),
    Byte(RangeInclusive<u8>),
    Period,
    Weight,
}

/// The rule for a parameter, or `None` if it may not be written. This is an allowlist, since an
/// undocumented id might hold anything.
fn rule(kind: Kind, id: u8) -> Option<Rule> {
    let flow = kind == Kind::Flow;
    Some(match id {
        MODE | STATUS | ALARM_MASK => Rule::Size(1),
        PERIOD => Rule::Period,
        0x81 | 0x83 => Rule::Byte(0..=23),
        DAY => Rule::Byte(0..=28),
        REPEATER_COUNT => Rule::Byte(0..=3),
        _ if id == ALARM_RECIPIENT || ALARM_REPEATERS.contains(&id) => Rule::Size(6),

        0x84 if flow => Rule::Byte(0..=59),
        _ if flow && WEIGHTS.contains(&id) => Rule::Weight,
        // Leak detection: its periods and its step, then its thresholds.
        0x8A | 0x8D | 0x9A | 0x9D | 0xC0..=0xC4 if flow => Rule::Byte(1..=255),
        0x88 | 0x8B | 0x98 | 0x9B if flow => Rule::Size(1),
        0x89 | 0x8C | 0x99 | 0x9C if flow => Rule::Size(2),
        _ if flow => return None,

        // Thresholds, their timing, and the retries of alarms.
        0x15 | 0x16 => Rule::Size(kind.sample_size()),
        0x17..=0x1A | 0x23 => Rule::Size(1),
        0x2B | 0x2C if kind.is_therm() => Rule::Size(kind.sample_size()),
        0x2D | 0x2E if kind.is_therm() => Rule::Size(1),
        WAKE_UP_PERIOD if kind.is_therm() => Rule::Byte(1..=10),
        0x0C if kind.is_pt() => Rule::Byte(0..=3),
        0x21 if kind.is_pt() => Rule::Byte(0..=0b11),
        _ => return None,
    })
}

fn refusal(id: u8, why: &str) -> InvalidArgument {
    InvalidArgument::new(format!("parameter {id:02X} was not written: {why}"))
}

pub(super) fn check(kind: Kind, id: u8, value: &[u8]) -> Result<(), InvalidArgument> {
    let rule = rule(kind, id)
        .ok_or_else(|| refusal(id, &format!("it is not known to be safe to write on a {kind}")))?;
    let expected = match (rule, value) {
        (Rule::Size(size), _) if value.len() == size => return Ok(()),
        (Rule::Byte(range), [byte]) if range.contains(byte) => return Ok(()),
        (Rule::Period, &[byte]) if Schedule::from_period(byte).is_some() => return Ok(()),
        (Rule::Weight, &[byte]) if PulseWeight::from_byte(byte).is_some() => return Ok(()),
        (Rule::Size(1), _) => "one byte".to_owned(),
        (Rule::Size(size), _) => format!("{size} bytes"),
        (Rule::Byte(range), _) => format!("one byte from {} to {}", range.start(), range.end()),
        (Rule::Period, _) => "one byte, a period above zero".to_owned(),
        (Rule::Weight, _) => "one byte, an exponent of 0 to 6 and a factor of 1 to 15".to_owned(),
    };
    Err(refusal(id, &format!("it takes {expected}")))
}

/// Refuses a wake-up period that the card's preamble does not cover. The module would miss most
/// requests, including the one that would undo the change.
pub(super) fn check_wake_up_period(
    preamble: Duration,
    id: u8,
    value: &[u8],
) -> Result<(), InvalidArgument> {
    const MARGIN: Duration = Duration::from_millis(100);
    const LONGEST_PREAMBLE: Duration = Duration::from_secs(10);
    let (WAKE_UP_PERIOD, &[seconds]) = (id, value) else { return Ok(()) };
    let needed = (Duration::from_secs(seconds.into()) + MARGIN).min(LONGEST_PREAMBLE);
    if preamble >= needed {
        return Ok(());
    }
    let why = format!(
        "a module that wakes every {seconds} s would miss most of this card's preambles of \
         {preamble:?}; first set the card's WAKEUP_LENGTH to {needed:?}"
    );
    Err(refusal(id, &why))
}

pub(super) fn depends_on_status(id: u8) -> bool {
    id == MODE || id == STATUS || SCHEDULE.contains(&id)
}

pub(super) fn check_against_status(
    now: Status,
    id: u8,
    value: &[u8],
) -> Result<(), InvalidArgument> {
    let changes = |old: u8, bits: u8| value.iter().any(|new| (old ^ new) & bits != 0);
    let why = match id {
        MODE if changes(now.mode, LOG_MODE) => "changing the log mode erases the log",
        MODE if now.kind == Kind::Flow && changes(now.mode, INPUTS) => {
            "the inputs share the log, so changing their number would spoil it"
        }
        STATUS if now.kind.is_therm() && changes(now.bits, TWO_PROBES) => {
            "bit 2 gives the number of probes, so changing it would spoil the log"
        }
        _ if SCHEDULE.contains(&id) && now.mode & LOG_MODE != 0 => {
            "changing the schedule while the module logs would misdate its samples"
        }
        _ => return Ok(()),
    };
    Err(refusal(id, why))
}
