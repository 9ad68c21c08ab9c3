//! Choosing the next job. There is no I/O and no clock here.
//!
//! Three rules decide, and together they bound every job's wait:
//!
//! 1. Higher priorities go first, but after a streak of work a lower one gets a turn.
//! 2. A question to a module that may still send a late reply is held back, and others go first.
//! 3. A job that has been held back at the front of its lane lets one more streak pass. It then
//!    goes next, and until it is free only jobs that leave its modules alone may fill the time.
//!
//! Each priority has its own queue, called a lane. A streak is the work that may go ahead of a
//! waiting job in a row. Idle work is exempt from these rules: it runs only when nothing else
//! waits.
//!
//! docs/reliability.md states the bounds, and the tests here check them.

mod late_replies;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::exchange::Plan;
use crate::protocol::Frame;
use late_replies::{LateReplies, Question};

pub(super) const LANES: usize = 4;
const IDLE: usize = Priority::Idle as usize;
/// How much work may go ahead of a waiting job in a row.
const MAX_STREAK: u8 = 64;
/// The work that a radio request counts as, where a local request counts as 1. Local requests count
/// for less so that a campaign's table does not interrupt a run of them that takes only a second.
const RADIO_WORK: u8 = 8;

/// A request's place in the queue. After eight radio requests in a row, or 64 local ones, a lower
/// priority gets one turn, unless it is `Idle`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Priority {
    /// An answer that a remote is waiting for.
    Urgent,
    /// An ordinary request.
    #[default]
    Normal,
    /// A step of a campaign.
    Background,
    /// Work that runs only while no other is waiting. It is never given a turn, so it may wait for
    /// ever.
    Idle,
}

#[derive(Debug)]
pub(super) enum Next<T> {
    Job(T),
    /// Nothing may go now. A job that is held back may go at this time.
    Wait(Option<Instant>),
}

#[derive(Debug)]
struct Waiting<T> {
    job: T,
    question: Option<Question>,
    work: u8,
    /// The work that has gone ahead since it was first held back at the front of its lane.
    overtaken_by: Option<u8>,
}

#[derive(Debug)]
pub(super) struct Scheduler<T> {
    lanes: [VecDeque<Waiting<T>>; LANES],
    /// For each lane, how much work in a row it has done ahead of a lower one.
    streaks: [u8; LANES],
    late_replies: LateReplies,
}

impl<T> Scheduler<T> {
    pub(super) fn new(late_reply_guard: Duration) -> Self {
        let late_replies = LateReplies::new(late_reply_guard);
        Self { lanes: Default::default(), streaks: [0; LANES], late_replies }
    }

    pub(super) fn len(&self) -> usize {
        self.lanes.iter().map(VecDeque::len).sum()
    }

    pub(super) fn push(&mut self, priority: Priority, job: T, plan_of: impl Fn(&T) -> &Plan) {
        let plan = plan_of(&job);
        let work = if plan.request.command().uses_radio() { RADIO_WORK } else { 1 };
        let waiting = Waiting { question: Question::of(plan), work, overtaken_by: None, job };
        self.lanes[priority as usize].push_back(waiting);
    }

    pub(super) fn remove(&mut self, priority: Priority, is_it: impl Fn(&T) -> bool) -> Option<T> {
        let lane = &mut self.lanes[priority as usize];
        let place = lane.iter().position(|waiting| is_it(&waiting.job))?;
        lane.remove(place).map(|waiting| waiting.job)
    }

    pub(super) fn remove_all(&mut self) -> impl Iterator<Item = T> + use<T> {
        std::mem::take(&mut self.lanes).into_iter().flatten().map(|waiting| waiting.job)
    }

    /// Records which modules may still reply late, after `plan` was transmitted and `frames` came
    /// back.
    pub(super) fn record_replies(&mut self, plan: &Plan, frames: &[Frame], now: Instant) {
        Question::of(plan).inspect(|question| self.late_replies.record(question, frames, now));
    }

    /// Records that an exchange whose result we did not see finished at `ended`, so that any module
    /// may still reply late.
    pub(super) fn record_unknown_exchange(&mut self, ended: Instant) {
        self.late_replies.record_unknown(ended);
    }

    pub(super) fn pop(&mut self, now: Instant) -> Next<T> {
        self.late_replies.expire(now);
        for front in self.lanes[..IDLE].iter_mut().filter_map(VecDeque::front_mut) {
            if self.late_replies.held_until(front.question.as_ref()).is_some() {
                front.overtaken_by.get_or_insert(0);
            }
        }
        let is_due = |front: &Waiting<T>| front.overtaken_by >= Some(MAX_STREAK);
        let due_lane = self.lanes.iter().position(|lane| lane.front().is_some_and(is_due));
        let (lane, place) = match self.first_free(due_lane) {
            Ok(found) => found,
            Err(release) => return Next::Wait(release),
        };
        let Some(chosen) = self.lanes[lane].remove(place) else { return Next::Wait(None) };
        // Jobs that go out of turn are not counted, or they could put off a turn for ever.
        if due_lane.is_none() {
            self.count_turn(lane, chosen.work);
        }
        Next::Job(chosen.job)
    }

    /// The lane and place of the first job that may go, or else when the first one is released.
    fn first_free(&self, due_lane: Option<usize>) -> Result<(usize, usize), Option<Instant>> {
        let due = due_lane.and_then(|lane| Some(((lane, 0), self.lanes[lane].front()?)));
        let reserved = due.and_then(|(_, waiting)| waiting.question.as_ref());
        let in_order = self.order().iter().flat_map(|&lane| {
            self.lanes[lane].iter().enumerate().map(move |(place, it)| ((lane, place), it))
        });
        let is_unreserved = |waiting: &Waiting<T>| {
            reserved.zip(waiting.question.as_ref()).is_none_or(|(a, b)| !a.shares_module_with(b))
        };
        let mut release: Option<Instant> = None;
        for (position, waiting) in due.into_iter().chain(in_order.filter(|it| is_unreserved(it.1)))
        {
            match self.late_replies.held_until(waiting.question.as_ref()) {
                None => return Ok(position),
                Some(until) => release = Some(release.map_or(until, |earlier| earlier.min(until))),
            }
        }
        Err(release)
    }

    fn order(&self) -> &'static [usize] {
        let has_had_its_streak = |lane: usize| self.streaks[lane] >= MAX_STREAK;
        match (has_had_its_streak(0), has_had_its_streak(1)) {
            _ if self.lanes[..IDLE].iter().all(VecDeque::is_empty) => &[IDLE],
            (false, false) => &[0, 1, 2],
            (false, true) => &[0, 2, 1],
            (true, false) => &[1, 2, 0],
            (true, true) => &[2, 1, 0],
        }
    }

    fn count_turn(&mut self, lane: usize, work: u8) {
        let went_ahead = self.lanes[..IDLE].iter().skip(lane + 1).any(|lower| !lower.is_empty());
        self.streaks[lane] = if went_ahead { self.streaks[lane].saturating_add(work) } else { 0 };
        self.streaks[..lane].fill(0);
        for front in self.lanes.iter_mut().filter_map(VecDeque::front_mut) {
            front.overtaken_by = front.overtaken_by.map(|earlier| earlier.saturating_add(work));
        }
    }
}
