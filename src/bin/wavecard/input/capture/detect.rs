//! Deciding a file's layout, by trying columns on a sample of it and counting the frames.

use std::cmp::Reverse;

use super::column::{Column, End, Layout};
use super::evidence::{Evidence, SYNC};
use super::line::{Line, Place, Run};
use super::margins::{self, Runs, Verdict};
use super::word;

/// These two limits bound the number of trials, and so the time that detection takes.
const MAX_PLACES: usize = 24;
const MAX_SKIP: usize = 8;

/// The runs of the sample that have the same [`Place`].
struct Group<'a> {
    place: Place,
    runs: Vec<(&'a Line<'a>, &'a Run<'a>)>,
    /// The earliest cell in which a frame begins. The data cannot begin later.
    header: Option<usize>,
}

pub(super) fn layout(sample: &[Line]) -> Layout {
    let (groups, mut layout) = (groups(sample), Layout::default());
    for group in &groups {
        let first_guess = |skip| (group.place, Column { skip, end: End::Before(0) });
        layout.columns.extend(group.header.map(first_guess));
    }
    // A frame may span two places, so the choice for one can improve the other's in a second pass.
    for _ in 0..2 {
        for group in &groups {
            choose_column(&mut layout, group, &groups, sample);
        }
    }
    // A short line may have a place of its own, only because its first gap comes after its data.
    let unlabelled = || groups.iter().filter(|group| group.runs[0].1.label.is_empty());
    let mut columns = unlabelled().filter_map(|group| layout.columns.get(&group.place).copied());
    if let Some(column) = columns.find(|it| it.skip == 0 && it.end != End::Before(0)) {
        for group in unlabelled() {
            layout.columns.entry(group.place).or_insert(column);
        }
    }
    let with_frames = groups.iter().filter(|group| layout.columns.contains_key(&group.place));
    for (line, run) in with_frames.flat_map(|group| &group.runs) {
        let column = layout.columns[&run.place];
        let (data, _) = column.split(line.cells(run));
        let before = &line.runs[..line.runs.partition_point(|it| it.cells.start < run.cells.start)];
        if word::is_direction(run.label) {
            layout.after_direction.get_or_insert((before.len(), column));
        }
        layout.prefixes.extend(before.first().map(|first| first.place));
        let is_frame = line.header(data).is_some() || line.bytes(data) == [SYNC];
        for cell in data.iter().filter(|_| is_frame) {
            if !layout.notations.contains(&cell.notation) {
                layout.notations.push(cell.notation);
            }
        }
    }
    layout
}

/// The places that are most likely to hold data, in that order.
fn groups<'a>(sample: &'a [Line]) -> Vec<Group<'a>> {
    let mut runs: Vec<_> =
        sample.iter().flat_map(|line| line.runs.iter().map(move |run| (line, run))).collect();
    runs.sort_by_key(|(_, run)| run.place);
    let group = |runs: &Runs<'a>| Group {
        place: runs[0].1.place,
        header: runs.iter().filter_map(|(_, run)| run.header).min(),
        runs: runs.to_vec(),
    };
    let mut groups: Vec<_> = runs.chunk_by(|a, b| a.1.place == b.1.place).map(group).collect();
    let size = |group: &Group| -> usize {
        group.runs.iter().map(|(line, run)| line.bytes(line.cells(run)).len()).sum()
    };
    groups.retain(|group| size(group) > 0);
    groups.sort_by_cached_key(|group| Reverse((group.header.is_some(), size(group))));
    groups.truncate(MAX_PLACES);
    groups
}

/// Gives the group the column that yields the most frames, or none if no frame needs it.
fn choose_column(layout: &mut Layout, group: &Group, groups: &[Group], sample: &[Line]) {
    let longest = group.runs.iter().map(|(_, run)| run.cells.len()).max().unwrap_or(1);
    let last_skip = group.runs.iter().filter_map(|(_, run)| run.header).max();
    let skips = 0..=last_skip.unwrap_or(longest - 1).min(MAX_SKIP);
    let columns = skips.flat_map(|skip| End::ALL.map(|end| Column { skip, end }));
    let trial = |column| {
        layout.columns.insert(group.place, column);
        (column, evidence(layout, sample))
    };
    let trials: Vec<_> = columns.map(trial).collect();
    let best = trials.iter().map(|trial| trial.1).max().unwrap_or_default();
    layout.unexplained.retain(|&place| place != group.place);
    layout.columns.remove(&group.place);
    if group.header.is_none() && best <= evidence(layout, sample) {
        return;
    }
    let tied: Vec<_> = trials.iter().filter(|trial| trial.1 == best).map(|trial| trial.0).collect();
    // One sequence number runs through the lines of both directions, so they are judged together.
    let is_alike = |other: &&Group| {
        other.place == group.place || group.header.is_some() && other.header == group.header
    };
    let mut runs: Vec<_> = groups.iter().filter(is_alike).flat_map(|it| it.runs.clone()).collect();
    runs.sort_by_key(|(line, _)| line.text.as_ptr());
    let (column, is_explained) = narrowest(&tied, group, &runs, best.has_whole_frames());
    layout.columns.insert(group.place, column);
    layout.unexplained.extend((!is_explained).then_some(group.place));
}

/// Among the `tied` columns, which yield the same frames, picks the one that leaves out the numbers
/// that are not data. `tied[0]` must be the widest. Also returns whether the numbers left out are
/// certainly not data.
fn narrowest(tied: &[Column], group: &Group, runs: &Runs, has_frames: bool) -> (Column, bool) {
    let widest = tied[0];
    let before = |column: Column| match margins::before(column, runs) {
        _ if column.skip == widest.skip => Verdict::Column,
        Verdict::Unexplained if group.header != Some(column.skip) => Verdict::Data,
        verdict => verdict,
    };
    let after = |column: Column| match column.end {
        end if end == widest.end => Verdict::Column,
        _ if !has_frames => Verdict::Data,
        _ => margins::after(column, runs),
    };
    let kept = |column: Column| -> usize {
        group.runs.iter().map(|(line, run)| column.split(line.cells(run)).0.len()).sum()
    };
    let judged = tied.iter().map(|&column| (column, [before(column), after(column)]));
    judged
        .filter(|(_, verdicts)| !verdicts.contains(&Verdict::Data))
        .map(|(column, verdicts)| (column, verdicts == [Verdict::Column; 2]))
        .min_by_key(|&(column, is_explained)| {
            (kept(column), !is_explained, column.end == End::AtChange)
        })
        .unwrap_or((widest, true))
}

/// Doubtful numbers may complete a frame or break it, so both are tried.
fn evidence(layout: &Layout, sample: &[Line]) -> Evidence {
    let (mut certain, mut all) = (Vec::new(), Vec::new());
    for line in sample {
        for data in layout.data(line) {
            certain.extend_from_slice(line.bytes(data.certain));
            all.extend_from_slice(line.bytes(data.certain));
            all.extend_from_slice(line.bytes(data.doubtful));
        }
    }
    let with_doubtful = (all.len() > certain.len()).then(|| Evidence::of(&all));
    Evidence::of(&certain).max(with_doubtful.unwrap_or_default())
}
