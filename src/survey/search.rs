//! The script that finds one module's route. It tries paths until none is left that could be better
//! than the best so far.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::map::Map;
use super::path::{Path, Polling};
use super::station::Station;
use crate::campaign::coroutine::Mailbox;
use crate::campaign::script::{Question, Way};
use crate::modules::{GET_TYPE, ModuleError, decode, reply_code};
use crate::{Bytes, ErrorKind, Hop};

/// A path is given up for the current stage after this many errors other than silence, which say
/// nothing about the radio link.
pub(super) const MAX_FAULTS: u8 = 3;

/// A question that is asked once, by this gateway and route. The script makes its own retries.
pub(super) fn single_try(request: u8, way: Way) -> Question {
    Question {
        reply_code: Some(reply_code(request)),
        is_worth_retries: false,
        way: Some(way),
        ..Question::new(Bytes::copy_from_slice(&[request]))
    }
}

/// What all the scripts of one stage share.
pub(super) struct Search {
    map: Map,
    /// How many unanswered tries it takes to rule out a path.
    tries: u8,
    stats: Mutex<WayStats>,
}

#[derive(Default)]
struct WayStats {
    /// How many scripts wait for each gateway.
    waiting: HashMap<usize, usize>,
    /// How many modules have been found by each gateway and route.
    finds: HashMap<Way, usize>,
}

impl Search {
    pub(super) fn new(map: Map, tries: u8) -> Self {
        Self { map, tries, stats: Mutex::default() }
    }

    fn stats(&self) -> MutexGuard<'_, WayStats> {
        self.stats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn run(&self, station: &mut Station, mailbox: &Mailbox) {
        let mut faults: HashMap<Way, u8> = HashMap::new();
        let mut last_fault = None;
        let is_workable =
            |faults: &HashMap<_, _>, way| faults.get(&way).is_none_or(|&count| count < MAX_FAULTS);
        while let Some(path) = self.next_try(station, |way| is_workable(&faults, way)) {
            if let Err(fault) = self.try_path(station, &path, mailbox).await {
                let is_final =
                    fault.client_error().is_some_and(|it| it.kind() == ErrorKind::Stopped);
                *faults.entry(path.way).or_default() += 1;
                last_fault = Some(fault);
                if is_final {
                    break;
                }
            }
        }
        station.search_error = last_fault.filter(|_| self.next_try(station, |_| true).is_some());
    }

    /// The path to try next. That is an unanswered one that has tries left and could beat the
    /// preferred path, or else the preferred path if it needs more trials.
    fn next_try(&self, station: &Station, is_workable: impl Fn(Way) -> bool) -> Option<Path> {
        let preferred = station.preferred_path();
        let mut candidates = self.map.ways_to(station);
        candidates.retain(|(path, _)| {
            station.path(path.way).is_none_or(|tried| tried.has_tries_left(self.tries))
                && preferred.is_none_or(|preferred| path.rank() < preferred.rank())
                && is_workable(path.way)
        });
        // Listed routes come first, and then the shortest. Ties go to the least busy gateway, then
        // to the strongest path, since an answer there makes the weaker ones needless, and then to
        // the path that has found the most modules.
        let stats = self.stats();
        let next = candidates.into_iter().min_by_key(|(path, is_listed)| {
            let (hops, strength) = path.rank();
            let waiting = stats.waiting.get(&path.way.gateway).copied().unwrap_or(0);
            (!is_listed, hops, waiting, strength, Reverse(stats.finds.get(&path.way).copied()))
        });
        let trial = preferred.filter(|path| !path.is_rated() && is_workable(path.way));
        next.map(|(path, _)| path).or(trial.cloned())
    }

    /// Tries `path` once and records the answer or the silence. Any other result is an error, since
    /// it says nothing about the path.
    async fn try_path(
        &self,
        station: &mut Station,
        path: &Path,
        mailbox: &Mailbox,
    ) -> Result<(), ModuleError> {
        let way = path.way;
        *self.stats().waiting.entry(way.gateway).or_default() += 1;
        let fits_table = path.polling != Polling::Missed;
        let answer = mailbox.ask(Question { fits_table, ..single_try(GET_TYPE, way) }).await;
        self.stats().waiting.entry(way.gateway).and_modify(|count| *count -= 1);
        match answer {
            Ok(reply) => {
                station.on_answer(path, decode::identity(&reply.payload)?);
                if reply.was_polled {
                    station.path_mut(path).polling = Polling::Works;
                }
                *self.stats().finds.entry(way).or_default() += usize::from(path.level.is_none());
            }
            Err(error) if error.kind() == ErrorKind::Silent => {
                let was_blocked = matches!(error.silent_hop(), Some(Hop::Repeater { .. }));
                station.path_mut(path).on_silence(was_blocked);
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}
