//! A model of what each step costs on one gateway, in seconds, for planning and for the time left.

use std::time::Duration;

use crate::CardInfo;
use crate::campaign::Options;
use crate::campaign::script::Question;

/// What an answered request takes after the preamble. This and the next two are in seconds, and
/// come from the durations that the authors of other drivers report.
const QUERY: f64 = 1.0;
/// What sending one radio frame takes after the preamble.
const TRANSMISSION: f64 = 0.34;
/// What each repeater adds.
const REPEATER: f64 = 1.5;
/// The seconds for writing the table before a poll and delivering its reports afterwards.
const TABLE_OVERHEAD: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Costs {
    preamble: f64,
    /// How long a single request to a silent module takes.
    silence: f64,
    /// The slot of the campaign, or else the card's.
    slot: Duration,
    slot_is_chosen: bool,
    reply_window: Duration,
    /// Whether its tables wake only one group.
    pub(super) is_selective: bool,
}

impl Costs {
    pub(crate) fn new(card: &CardInfo, options: &Options) -> Self {
        let (timing, preamble) = (card.timing, card.timing.preamble.as_secs_f64());
        let silence = match timing.radio_acknowledge {
            true => 4.0 * (preamble + TRANSMISSION),
            false => preamble + TRANSMISSION + timing.reply_window.as_secs_f64(),
        };
        Self {
            preamble,
            silence,
            slot: options.slot.unwrap_or(timing.polling_slot),
            slot_is_chosen: options.slot.is_some() && !options.singles_only,
            reply_window: timing.reply_window,
            is_selective: options.group.unwrap_or(card.group) != 0,
        }
    }

    /// The slot to set on the card while `question` is polled, or `None` to keep the card's own.
    pub(super) fn slot_to_borrow(&self, question: &Question) -> Option<Duration> {
        let needed = question.slot.filter(|&needed| needed > self.slot || question.is_slot_exact);
        needed.or(self.slot_is_chosen.then_some(self.slot))
    }

    /// Whether `question` has to be polled: its answer may take longer than the card waits for a
    /// single reply, or its purpose is to test a slot.
    pub(super) fn needs_table(&self, question: &Question) -> bool {
        question.is_slot_exact
            || question.slot.max(self.slot_is_chosen.then_some(self.slot)) > Some(self.reply_window)
    }

    fn slot(&self, question: &Question) -> f64 {
        self.slot_to_borrow(question).unwrap_or(self.slot).as_secs_f64()
    }

    pub(super) fn table(&self, question: &Question, modules: usize) -> f64 {
        self.preamble + TABLE_OVERHEAD + self.slot(question) * modules as f64
    }

    pub(super) fn slots_within(&self, question: &Question, time: Duration) -> usize {
        ((time.as_secs_f64() - self.table(question, 0)) / self.slot(question)) as usize
    }

    pub(super) fn single(&self, question: &Question, repeaters: usize, answered: bool) -> f64 {
        let measuring = question.slot.unwrap_or_default().as_secs_f64();
        let last_hop = if answered { self.preamble + QUERY + measuring } else { self.silence };
        last_hop + REPEATER * repeaters as f64
    }
}
