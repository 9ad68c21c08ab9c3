//! Walking back through one table of the long log while the module goes on logging.
//!
//! A page gives the time of the table's newest record but not its number, and a full table that
//! loops renumbers every record with each new sample. So the number is read from a page that
//! starts at the latest record, the anchor, and holds only for pages with the same time.

use super::Module;
use crate::modules::decode::{self, LogPage};
use crate::modules::{Channel, Kind, ModuleError, Sample, Schedule, Weights};

/// The samples in 16 full frames. The card is deaf during a transfer, so alarms and other requests
/// would wait long for a whole table.
const DIRECT_PAGE_BYTES: usize = 16 * 128;
/// The samples that fit in one frame through three repeaters. It makes whole pairs of two bytes.
const RELAYED_PAGE_BYTES: usize = 116;
/// The pages that may be wasted, beyond those that bring samples, before the read is given up.
const SPARE_PAGES: usize = 4;
const LATEST: u16 = 0;

pub(super) struct Table<'a> {
    pub(super) module: &'a Module,
    pub(super) kind: Kind,
    pub(super) weights: Weights,
    pub(super) schedule: Schedule,
    pub(super) input: Option<Channel>,
    pub(super) two_probes: bool,
}

impl Table<'_> {
    /// The first page of the newest `count` samples. `None` if the table is empty.
    pub(super) async fn newest(&self, count: usize) -> Result<Option<LogPage>, ModuleError> {
        let records = count.saturating_mul(self.probes());
        match self.page(records, LATEST).await? {
            // Some modules refuse to give fewer records than were asked for.
            None if records > self.probes() => self.page(self.probes(), LATEST).await,
            page => Ok(page),
        }
    }

    /// The newest `count` samples of each probe, newest first, going on from the page `anchor`.
    pub(super) async fn read_back(
        &self,
        mut anchor: LogPage,
        count: usize,
        mut report: impl FnMut(usize, usize),
    ) -> Result<Vec<Sample>, ModuleError> {
        let wanted = count.saturating_mul(self.probes());
        let mut samples = self.samples(&anchor, &anchor)?;
        // The records logged since the first of `samples`.
        let mut newer = 0;
        let (mut wasted, mut restarts) = (0, 0);
        loop {
            samples.truncate(wanted);
            let next = usize::from(anchor.first()).saturating_sub(newer + samples.len());
            let missing = next.min(wanted - samples.len());
            report(samples.len(), samples.len() + missing);
            if missing == 0 {
                return Ok(samples);
            }
            if wasted.max(restarts) > SPARE_PAGES {
                return Err(ModuleError::LogUnstable);
            }

            let page = self.page(missing, next as u16).await?;
            if page.as_ref().is_none_or(|page| page.table_time() != anchor.table_time()) {
                let latest = self.page(self.probes(), LATEST).await?;
                let latest = latest.ok_or(ModuleError::LogUnstable)?;
                match self.records_between(&anchor, &latest) {
                    Some(records) => newer += records,
                    // The clock was set or the log restarted, so the old times no longer fit.
                    None => {
                        (samples, newer) = (self.samples(&latest, &latest)?, 0);
                        restarts += 1;
                    }
                }
                anchor = latest;
            }

            let before = samples.len();
            if let Some(page) = page.filter(|page| page.table_time() == anchor.table_time()) {
                let next = usize::from(anchor.first()).saturating_sub(newer + before);
                // After renumbering, the page overlaps what has been read.
                if let Some(overlap) = usize::from(page.first()).checked_sub(next) {
                    samples.extend(self.samples(&page, &anchor)?.into_iter().skip(overlap));
                }
            }
            wasted = if samples.len() > before { 0 } else { wasted + 1 };
        }
    }

    /// How many records were logged from one anchor to the next, if that is all that happened.
    fn records_between(&self, earlier: &LogPage, later: &LogPage) -> Option<usize> {
        let steps = self.schedule.steps_between(earlier.table_time(), later.table_time())?;
        let records = usize::from(steps) * self.probes();
        let growth = usize::from(later.first().checked_sub(earlier.first())?);
        (growth <= records).then_some(records)
    }

    fn probes(&self) -> usize {
        if self.two_probes { 2 } else { 1 }
    }

    fn samples(&self, page: &LogPage, anchor: &LogPage) -> Result<Vec<Sample>, ModuleError> {
        Ok(page.samples(anchor.first(), self.schedule, self.two_probes, self.weights)?)
    }

    /// Asks for as many of `records` as suit one exchange, from the record `start` backwards.
    async fn page(&self, records: usize, start: u16) -> Result<Option<LogPage>, ModuleError> {
        let direct = self.module.target.route().is_direct();
        let room = if direct { DIRECT_PAGE_BYTES } else { RELAYED_PAGE_BYTES };
        let most = room / self.kind.sample_size() / self.probes() * self.probes();
        let mut request = self.input.map_or(vec![0x06], |input| vec![0x09, input.mask()]);
        request.extend((records.min(most) as u16).to_be_bytes());
        request.extend(start.to_be_bytes());

        match decode::long_log(self.kind, &self.module.insist(&request).await?.frames)? {
            Some(page) if page.input() != self.input => Err(page.fault("another input").into()),
            page => Ok(page),
        }
    }
}
