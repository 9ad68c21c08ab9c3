//! Targets that wait for a gateway, sorted so that equal questions can share a table.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use crate::campaign::script::Question;

/// Identifies the targets that wait for the same question. Questions with the fewest others to
/// follow sort first, and among those the oldest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GroupId {
    followed_by: u8,
    number: u32,
}

/// Gives equal questions the same id.
#[derive(Debug, Default)]
pub(super) struct GroupIds(HashMap<Question, u32>);

impl GroupIds {
    pub(super) fn of(&mut self, question: &Question) -> GroupId {
        let next = self.0.len() as u32;
        let known = self.0.get(question).copied();
        let number = known.unwrap_or_else(|| *self.0.entry(question.clone()).or_insert(next));
        GroupId { followed_by: question.followed_by, number }
    }
}

/// Waiting targets, each given as its index in the campaign's list.
#[derive(Debug, Default)]
pub(super) struct Backlog {
    /// The targets that may be polled, grouped by question. No group is empty.
    groups: BTreeMap<GroupId, VecDeque<usize>>,
    /// The groups that can fill a table.
    full: BTreeSet<GroupId>,
    pub(super) singles: VecDeque<usize>,
}

impl Backlog {
    pub(super) fn push(&mut self, id: GroupId, index: usize, table_size: usize) {
        let group = self.groups.entry(id).or_default();
        group.push_back(index);
        if group.len() >= table_size {
            self.full.insert(id);
        }
    }

    /// The full group with the fewest questions left, so that the first outcomes come early.
    pub(super) fn full_group(&self) -> Option<GroupId> {
        self.full.first().copied()
    }

    /// The group with the most questions left. Asking it first lets its targets catch up with the
    /// other groups and share their tables.
    pub(super) fn earliest_group(&self) -> Option<GroupId> {
        let (&GroupId { followed_by, .. }, _) = self.groups.last_key_value()?;
        self.groups.range(GroupId { followed_by, number: 0 }..).next().map(|(&id, _)| id)
    }

    /// Whether any target waits that is not in this group.
    pub(super) fn has_other_than(&self, id: GroupId) -> bool {
        !self.singles.is_empty() || self.groups.keys().take(2).any(|&other| other != id)
    }

    pub(super) fn first_of(&self, id: GroupId) -> Option<usize> {
        self.groups.get(&id)?.front().copied()
    }

    pub(super) fn len_of(&self, id: GroupId) -> usize {
        self.groups.get(&id).map_or(0, VecDeque::len)
    }

    /// Moves the first `count` targets of a group to `step`.
    pub(super) fn take(
        &mut self,
        id: GroupId,
        count: usize,
        table_size: usize,
        step: &mut Vec<usize>,
    ) {
        let Some(group) = self.groups.get_mut(&id) else { return };
        step.extend(group.drain(..count.min(group.len())));
        if group.len() < table_size {
            self.full.remove(&id);
        }
        if group.is_empty() {
            self.groups.remove(&id);
        }
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = usize> + use<> {
        let Self { groups, singles, .. } = std::mem::take(self);
        groups.into_values().flatten().chain(singles)
    }
}
