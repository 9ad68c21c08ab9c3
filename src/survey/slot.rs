//! Finding by trial the shortest polling slot in which a meter answers a read.

use std::time::Duration;

use super::search::{MAX_FAULTS, single_try};
use crate::ErrorKind;
use crate::campaign::coroutine::Mailbox;
use crate::campaign::script::{Question, Way};

/// The request for current values, which is the same on every family that is tested.
const READ: u8 = 0x01;
/// The unit of POLLING_TIME.
pub(super) const STEP: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(3);
const LEAST_MARGIN: Duration = Duration::from_millis(200);
const ANSWERS_NEEDED: u8 = 2;

/// The polling slot that a survey advises. It is not applied automatically, so pass it to a
/// campaign's `slot`.
///
/// The advice is for reading current values. A log's reply is longer, and temperature probes get
/// their own slots regardless of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SlotAdvice {
    /// The shortest slot that was enough for every meter, with a margin of a quarter and at least
    /// 200 ms.
    pub slot: Duration,
    /// That slot without the margin.
    pub shortest: Duration,
    /// The number of meters that the advice is based on: those in direct range that are not weak
    /// and have no temperature probes.
    pub meters: usize,
    /// The number of such meters that answered no read in any slot, and are left out.
    pub unanswered: usize,
}

impl SlotAdvice {
    /// Returns `None` unless every trial was finished and at least one meter answered.
    pub(super) fn of(needs: &[SlotNeed]) -> Option<Self> {
        let slots = needs.iter().filter_map(|need| need.slot());
        let (shortest, meters) = (slots.clone().max()?, slots.count());
        let with_margin = shortest + LEAST_MARGIN.max(shortest / 4);
        let slot = STEP * with_margin.as_millis().div_ceil(STEP.as_millis()) as u32;
        let advice = Self { slot, shortest, meters, unanswered: needs.len() - meters };
        (!needs.contains(&SlotNeed::Unknown)).then_some(advice)
    }
}

/// What one meter's trial has shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SlotNeed {
    Slot(Duration),
    NeverAnswers,
    /// The trial was cut short, or the card does not poll.
    Unknown,
}

impl SlotNeed {
    pub(super) fn slot(self) -> Option<Duration> {
        if let Self::Slot(slot) = self { Some(slot) } else { None }
    }
}

pub(super) struct SlotTrial<'a> {
    pub(super) mailbox: &'a Mailbox,
    pub(super) way: Way,
    /// How many misses it takes to conclude that a slot is too short, and not that frames were
    /// lost.
    pub(super) misses_needed: u8,
}

impl SlotTrial<'_> {
    /// Tries ever longer slots, from `first` on.
    pub(super) async fn run(&self, first: Duration) -> SlotNeed {
        self.find_shortest(first).await.unwrap_or(SlotNeed::Unknown)
    }

    async fn find_shortest(&self, first: Duration) -> Option<SlotNeed> {
        let mut slot = first;
        while slot <= LONGEST {
            if self.is_enough(slot, ANSWERS_NEEDED).await? {
                return Some(SlotNeed::Slot(slot));
            }
            // Check the longest slot early, or a meter that answers no read would try every slot.
            if slot == first && !self.is_enough(LONGEST, 1).await? {
                break;
            }
            slot += STEP;
        }
        Some(SlotNeed::NeverAnswers)
    }

    async fn is_enough(&self, slot: Duration, answers_needed: u8) -> Option<bool> {
        let question =
            Question { slot: Some(slot), is_slot_exact: true, ..single_try(READ, self.way) };
        let (mut answers, mut misses, mut faults) = (0, 0, 0);
        while answers < answers_needed && misses < self.misses_needed {
            match self.mailbox.ask(question.clone()).await {
                Ok(reply) if reply.was_polled => answers += 1,
                Err(error) if error.kind() == ErrorKind::Silent => misses += 1,
                _ if faults + 1 < MAX_FAULTS => faults += 1,
                _ => return None,
            }
        }
        Some(answers == answers_needed)
    }
}
