//! One target's tries at one question: how many it gets, and on which gateway each is.

use crate::campaign::script::Question;
use crate::campaign::{Contact, Options};
use crate::{Error, ErrorKind};

/// The gateway on which a target's tries start, and how they move on to the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    /// Whichever gateway is free first.
    Undecided,
    /// This gateway is not known to hear the target. The tries start here and go round the
    /// gateways, one try on each. So a module that only one gateway hears costs each of the others
    /// just one slot.
    Guessed(usize),
    /// This gateway has heard the target, and makes all its attempts before the others take turns.
    HeardBy(usize),
    /// Only this gateway may ask the target.
    Pinned(usize),
}

impl Home {
    pub(super) fn gateway(self) -> Option<usize> {
        match self {
            Self::Undecided => None,
            Self::Guessed(gateway) | Self::HeardBy(gateway) | Self::Pinned(gateway) => {
                Some(gateway)
            }
        }
    }
}

/// Whether a target has answered lately, which decides how many tries it gets and how soon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum History {
    /// It answered in its last run, or has never been asked.
    Good,
    /// It has answered in this run.
    Answered,
    /// It was silent in its last run, and is due the full retries.
    Silent,
    /// It was silent in its last run, and is due one try.
    LongSilent,
}

impl History {
    pub(super) fn of(contact: &Contact, options: &Options) -> Self {
        match contact.silent_runs {
            0 => Self::Good,
            _ if options.full_retries || contact.is_due_full_retries() => Self::Silent,
            _ => Self::LongSilent,
        }
    }
}

/// One try at a target's current question.
#[derive(Debug, Clone, Copy)]
pub(super) struct Turn {
    /// The gateway that makes the try, or `None` if any may.
    pub(super) gateway: Option<usize>,
    /// Whether this gateway has tried this question before.
    pub(super) is_retry: bool,
    pub(super) is_expected_to_answer: bool,
}

#[derive(Debug)]
pub(super) struct Turns {
    pub(super) home: Home,
    pub(super) history: History,
    /// The tries at the present question that have been made or skipped.
    pub(super) taken: usize,
    /// The most informative failure of the current question, and the gateway on which it happened.
    pub(super) failure: Option<(Error, usize)>,
}

impl Turns {
    /// The try with this number, or `None` if there are not so many.
    pub(super) fn get(
        &self,
        number: usize,
        question: &Question,
        attempts: u8,
        gateways: usize,
    ) -> Option<Turn> {
        let is_cheap = self.history == History::LongSilent;
        let attempts = if question.is_worth_retries && !is_cheap { attempts.into() } else { 1 };
        let (offset, round) = match self.home {
            Home::Pinned(_) => (0, number),
            Home::HeardBy(_) if number < attempts => (0, number),
            Home::HeardBy(_) => {
                let (later, others) = (number - attempts, gateways - 1);
                (1 + later.checked_rem(others)?, later / others)
            }
            Home::Guessed(_) | Home::Undecided => (number % gateways, number / gateways),
        };
        // A target that gets only one try moves to the next gateway only if that try was never
        // sent.
        let has_used_only_try =
            is_cheap && self.failure.as_ref().is_some_and(|(it, _)| it.may_have_transmitted());
        let is_likely_here = offset == 0 || !matches!(self.home, Home::HeardBy(_));
        (round < attempts && !has_used_only_try).then(|| Turn {
            gateway: self.home.gateway().map(|home| (home + offset) % gateways),
            is_retry: round > 0,
            is_expected_to_answer: round == 0
                && is_likely_here
                && question.is_worth_retries
                && matches!(self.history, History::Good | History::Answered),
        })
    }

    pub(super) fn on_answer(&mut self, gateway: usize) {
        if !matches!(self.home, Home::Pinned(_)) {
            self.home = Home::HeardBy(gateway);
        }
        (self.history, self.failure) = (History::Answered, None);
    }

    pub(super) fn on_failure(&mut self, gateway: usize, error: Error) {
        if self.home == Home::Undecided {
            self.home = Home::Guessed(gateway);
        }
        self.taken += 1;
        // Silence says more about a module than a gateway's failure does, so it is the error to
        // keep.
        let weight =
            |error: &Error| (error.may_have_transmitted(), error.kind() == ErrorKind::Silent);
        if self.failure.as_ref().is_none_or(|(earlier, _)| weight(&error) >= weight(earlier)) {
            self.failure = Some((error, gateway));
        }
    }
}
