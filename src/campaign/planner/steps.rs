//! Filling a gateway's next table, or choosing its next single request.

use std::time::Duration;

use super::Planner;
use super::backlog::GroupId;
use super::gateway::{Gateway, Link};
use crate::campaign::script::{Question, Script};
use crate::{Error, Target};

/// What a gateway is to do next.
#[derive(Debug)]
pub(in crate::campaign) enum Step {
    Ask(Batch),
    /// Wait for the link, which failed with `error`, for `limit` or without a limit.
    AwaitLink {
        error: Error,
        limit: Option<Duration>,
    },
}

/// One question, to a table of targets or to a single one.
#[derive(Debug)]
pub(in crate::campaign) struct Batch {
    pub(in crate::campaign) question: Question,
    /// The targets, each with its index in the campaign's list.
    pub(in crate::campaign) targets: Vec<(usize, Target)>,
    pub(in crate::campaign) is_table: bool,
    /// The polling slot to set on the card for this table, or `None` to keep the card's own.
    pub(in crate::campaign) slot: Option<Duration>,
}

impl<S: Script> Planner<S> {
    /// The next step for `gateway`, which is one of `idle` gateways that look for work.
    pub(in crate::campaign) fn next_step(
        &mut self,
        gateway: usize,
        idle: usize,
        time_left: Option<Duration>,
    ) -> Option<Step> {
        let (error, limit) = match &self.gateways[gateway].link {
            Link::Up => return self.next_batch(gateway, idle, time_left).map(Step::Ask),
            Link::Broken(error) => (error, Some(self.options.link_grace)),
            // A long campaign can still use a gateway that comes back late.
            Link::Lost(error) => (error, None),
            Link::GivenUp(_) => return None,
        };
        Some(Step::AwaitLink { error: error.clone(), limit })
    }

    /// Targets that are likely to answer go first. Among them, tables go before single requests,
    /// and new targets are started before a partly filled table is sent.
    fn next_batch(
        &mut self,
        gateway: usize,
        idle: usize,
        time_left: Option<Duration>,
    ) -> Option<Batch> {
        let Gateway { expected, deferred, .. } = &mut self.gateways[gateway];
        let likely = expected
            .full_group()
            .or(self.unassigned.earliest_group())
            .or(expected.earliest_group());
        let single = match likely {
            Some(_) => None,
            None => expected.singles.pop_front().or_else(|| self.unassigned.singles.pop_front()),
        };
        let (indexes, is_table) =
            match (single, likely.or(deferred.full_group()).or(deferred.earliest_group())) {
                (Some(index), _) => (vec![index], false),
                (None, Some(id)) => self.take_from_group(gateway, id, idle, time_left)?,
                (None, None) => (vec![deferred.singles.pop_front()?], false),
            };
        let question = self.pending(*indexes.first()?)?.question.clone();
        let slot = self.gateways[gateway].costs.slot_to_borrow(&question);
        let with_target = |index| Some((index, self.pending(index)?.target));
        let targets = indexes.into_iter().filter_map(with_target).collect();
        Some(Batch { question, targets, is_table, slot })
    }

    /// Takes a table from the targets that wait for one question, or a single target if a table
    /// would be no faster. Returns their indexes, and whether they form a table.
    fn take_from_group(
        &mut self,
        gateway: usize,
        id: GroupId,
        idle: usize,
        time_left: Option<Duration>,
    ) -> Option<(Vec<usize>, bool)> {
        let own = &self.gateways[gateway];
        let backlogs = [&own.expected, &self.unassigned, &own.deferred];
        let first = self.pending(backlogs.iter().find_map(|backlog| backlog.first_of(id))?)?;
        let (costs, question) = (own.costs, &first.question);
        let [likely, unassigned, unlikely] = backlogs.map(|backlog| backlog.len_of(id));
        let share = unassigned.div_ceil(idle);
        // Targets that are unlikely to answer may fill up a table only if that delays no likely
        // one.
        let has_likely_work = own.expected.has_other_than(id) || self.unassigned.has_other_than(id);
        let unlikely = if has_likely_work || share < unassigned { 0 } else { unlikely };

        // A selective table misses modules outside its group, but always reaches its first entry.
        // So a retry is sent alone.
        let is_retry = first.turns.taken > 0 && likely + share == 0;
        let is_sent_alone = self.options.singles_only || is_retry && costs.is_selective;
        let in_time = time_left.map_or(usize::MAX, |time| costs.slots_within(question, time));
        let room = if is_sent_alone { 1 } else { self.options.table_size.min(in_time).max(1) };
        let count = room.min(likely + share + unlikely);
        // Someone who sets the slot or the group wants a table, even if singles would be faster.
        let is_wanted = count > 1 && (self.options.slot.is_some() || self.options.group.is_some());
        let singles = costs.single(question, 0, likely + share > 0) * count as f64;
        let is_table_faster =
            costs.table(question, count) < singles && (count > 1 || likely + share == 0);
        let is_table = own.polls() && (costs.needs_table(question) || is_wanted || is_table_faster);

        let (count, size) = (if is_table { count } else { 1 }, self.options.table_size);
        let mut indexes = Vec::with_capacity(count);
        let Gateway { expected, deferred, .. } = &mut self.gateways[gateway];
        for (backlog, most) in
            [(expected, likely), (&mut self.unassigned, share), (deferred, unlikely)]
        {
            backlog.take(id, most.min(count - indexes.len()), size, &mut indexes);
        }
        Some((indexes, is_table))
    }
}
