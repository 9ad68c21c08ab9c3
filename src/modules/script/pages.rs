//! Reading one table of the long log from newest to oldest, while the module goes on logging.
//!
//! A page gives the time of the table's newest record but not its number. A full table overwrites
//! its oldest record, which renumbers every record with each new sample. So the number is read from
//! a page that starts at the latest record, and read again whenever that time changes.

use super::{Conversation, question};
use crate::campaign::script::Question;
use crate::modules::decode::{self, LogPage};
use crate::modules::{Channel, DateTime, Kind, ModuleError, Sample, Schedule, Weights};

/// Log requests are retried, so that one lost frame neither ends a long read nor makes the module
/// seem to lack the long log.
pub(super) const ATTEMPTS: u8 = 3;
/// The bytes of samples in 16 full frames. The card handles nothing else during a transfer, so
/// reading a whole table at once would hold up alarms and other requests.
const DIRECT_PAGE_BYTES: usize = 16 * 128;
/// The bytes of samples that fit in one frame through three repeaters.
const RELAYED_PAGE_BYTES: usize = 116;
/// How many pages in a row may bring no sample before the read is given up.
const MAX_PAGES_WITHOUT_SAMPLES: usize = 4;
/// The record number that asks for a page starting at the newest record.
const LATEST: u16 = 0;

/// The newest record of the table at one moment.
#[derive(Clone, Copy)]
struct Head {
    time: DateTime,
    newest: u16,
    /// The records logged since the read began.
    added: usize,
}

impl Head {
    /// The number of the next record to read, once `read` records have been read. Zero if none is
    /// left.
    fn record_after(self, read: usize) -> usize {
        usize::from(self.newest).saturating_sub(self.added + read)
    }
}

pub(super) struct Table<'a> {
    pub(super) module: &'a Conversation,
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

    /// The newest `count` samples of each probe, newest first, going on from the page `first`.
    pub(super) async fn read_back(
        &self,
        first: LogPage,
        count: usize,
        mut report: impl FnMut(usize, usize, &[Sample]),
    ) -> Result<Vec<Sample>, ModuleError> {
        let wanted = count.saturating_mul(self.probes());
        let mut head = Head { time: first.table_time(), newest: first.newest(), added: 0 };
        let mut samples = self.samples(&first, head)?;
        let (mut pages_without_samples, mut before) = (0, 0);
        loop {
            samples.truncate(wanted);
            let next = head.record_after(samples.len());
            let missing = next.min(wanted - samples.len());
            report(samples.len(), samples.len() + missing, &samples[before..]);
            if missing == 0 {
                return Ok(samples);
            }
            if pages_without_samples > MAX_PAGES_WITHOUT_SAMPLES {
                return Err(ModuleError::LogUnstable);
            }

            // After renumbering, a small last page may hold only samples that have been read
            // already. In that case, ask for a larger one.
            let records = if pages_without_samples > 0 { next } else { missing };
            let page = self.page(records, next as u16).await?.ok_or(ModuleError::LogUnstable)?;
            let mut head_of_page = head;
            if page.table_time() != head.time {
                let latest = self.page(self.probes(), LATEST).await?;
                let latest = latest.ok_or(ModuleError::LogUnstable)?;
                head_of_page = self.advance(head, page.table_time(), latest.newest())?;
                head = self.advance(head_of_page, latest.table_time(), latest.newest())?;
                if head.newest != latest.newest() {
                    return Err(ModuleError::LogUnstable);
                }
            }

            before = samples.len();
            let next = head_of_page.record_after(before);
            if let Some(overlap) = usize::from(page.newest()).checked_sub(next) {
                samples.extend(self.samples(&page, head_of_page)?.into_iter().skip(overlap));
            }
            pages_without_samples =
                if samples.len() > before { 0 } else { pages_without_samples + 1 };
        }
    }

    /// Works out the head at `time`. `later` is the number of the newest record at or after that
    /// time. Each new record raises the number until the table is full, so `later` caps it.
    ///
    /// It fails if the clock was set or the log restarted, because the times of the samples read so
    /// far are then wrong.
    fn advance(&self, head: Head, time: DateTime, later: u16) -> Result<Head, ModuleError> {
        let steps = self.schedule.steps_between(head.time, time).filter(|_| later >= head.newest);
        let records = usize::from(steps.ok_or(ModuleError::LogUnstable)?) * self.probes();
        let newest = (usize::from(head.newest) + records).min(later.into()) as u16;
        Ok(Head { time, newest, added: head.added + records })
    }

    fn probes(&self) -> usize {
        if self.two_probes { 2 } else { 1 }
    }

    fn samples(&self, page: &LogPage, head: Head) -> Result<Vec<Sample>, ModuleError> {
        Ok(page.samples(head.newest, self.schedule, self.two_probes, self.weights)?)
    }

    /// Asks for up to `records` records, from the record `start` backwards. The number is limited
    /// to what suits one exchange.
    async fn page(&self, records: usize, start: u16) -> Result<Option<LogPage>, ModuleError> {
        let direct = self.module.target.route().is_direct();
        let room = if direct { DIRECT_PAGE_BYTES } else { RELAYED_PAGE_BYTES };
        let most = room / self.kind.sample_size() / self.probes() * self.probes();
        let mut request = self.input.map_or(vec![0x06], |input| vec![0x09, input.mask()]);
        request.extend((records.min(most) as u16).to_be_bytes());
        request.extend(start.to_be_bytes());

        let question = Question { fits_table: false, ..question(&request) };
        let reply = self.module.ask_with_retries(question, ATTEMPTS).await?;
        match decode::long_log(self.kind, &reply.frames)? {
            Some(page) if page.input() != self.input => Err(page.malformed("another input").into()),
            page => Ok(page),
        }
    }
}
