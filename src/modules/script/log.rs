//! Reading a log: choosing between the short one and the long one.

use super::id::{MODE, PERIOD, STATUS};
use super::pages::{ATTEMPTS, Table};
use super::{Conversation, question};
use crate::modules::{
    Channel, Kind, Log, LogProgress, LogSource, LogSpan, ModuleError, Sample, Schedule, Status,
    Weights, decode,
};

/// The short log, cut to what is wanted.
struct Short {
    log: Log,
    /// How many samples of each channel are wanted, if it holds too few.
    falls_short_of: Option<usize>,
}

impl Conversation {
    /// Calls `report` with each page of the long log, newest first.
    pub(in crate::modules) async fn log(
        &mut self,
        span: LogSpan,
        mut report: impl FnMut(LogProgress, Schedule, &[Sample]) + Send,
    ) -> Result<Log, ModuleError> {
        let (kind, weights) = self.kind_and_weights().await?;
        let (short, long_count) = match span {
            LogSpan::Newest(count) if count > decode::short_log_slots(kind) => (None, Some(count)),
            _ => {
                let short = self.short_log(kind, weights, span).await?;
                (Some(short.log), short.falls_short_of)
            }
        };
        let long = match long_count {
            Some(count) => self.long_log(kind, weights, span, count, &mut report).await?,
            None => None,
        };
        let mut log = match (long, short) {
            (Some(log), _) | (None, Some(log)) => log,
            (None, None) => self.short_log(kind, weights, span).await?.log,
        };
        if long_count.is_some() && log.source == LogSource::Short {
            log.source = LogSource::Fallback;
        }
        log.trim_and_sort(span);
        Ok(log)
    }

    async fn short_log(
        &self,
        kind: Kind,
        weights: Weights,
        span: LogSpan,
    ) -> Result<Short, ModuleError> {
        let reply = self.ask_with_retries(question(&[0x03]), ATTEMPTS).await?;
        let mut log = decode::short_log(kind, weights, &reply.payload)?;
        let channels = log.status.channels();
        if channels.contains(&Channel::C) {
            let reply = self.ask_with_retries(question(&[0x07]), ATTEMPTS).await?;
            log.samples.extend(decode::short_log(kind, weights, &reply.payload)?.samples);
        }
        let (mut samples, mut falls_short_of) = (Vec::new(), None);
        for slots in log.samples.chunk_by(|a, b| a.measurement.channel == b.measurement.channel) {
            let count = span.count(log.schedule, slots[0].time);
            samples.extend(filled(slots).iter().take(count));
            // If the short log is not yet full, the long log holds nothing older.
            let may_have_more = count > slots.len() && filled(slots).len() == slots.len();
            falls_short_of = falls_short_of.max(may_have_more.then_some(count));
        }
        if let LogSpan::Newest(count) = span {
            falls_short_of =
                (samples.len() < count.saturating_mul(channels.len())).then_some(count);
        }
        let log = Log { samples, schedule: log.schedule, source: LogSource::Short };
        Ok(Short { log, falls_short_of })
    }

    /// Returns `None` if the module has no long log, or nothing in it. `count` is the expected
    /// number of samples in `span`, though the module may have logged another since that was worked
    /// out.
    async fn long_log(
        &mut self,
        kind: Kind,
        weights: Weights,
        span: LogSpan,
        count: usize,
        report: &mut (impl FnMut(LogProgress, Schedule, &[Sample]) + Send),
    ) -> Result<Option<Log>, ModuleError> {
        let ([mode, bits, period], raw) = self.read_bytes([MODE, STATUS, PERIOD]).await?;
        let schedule = Schedule::of(mode, period, &raw)?;
        let channels = Status::new(kind, mode, bits).channels();
        // A WaveFlow has a table for each input. Two probes share one.
        let (inputs, two_probes) = match kind {
            Kind::Flow => (channels.iter().copied().map(Some).collect(), false),
            _ => (vec![None], channels.len() == 2),
        };
        let mut samples = Vec::new();
        for (place, &input) in inputs.iter().enumerate() {
            let table = Table { module: self, kind, weights, schedule, input, two_probes };
            let (before, tables_left) = (samples.len(), inputs.len() - place);
            let report = |done: usize, total: usize, page: &[Sample]| {
                report(
                    LogProgress { done: before + done, total: before + total * tables_left },
                    schedule,
                    filled(page),
                );
            };
            let newest = match table.newest(count).await {
                Err(error) if error.is_silent() && place == 0 => return Ok(None),
                newest => newest?,
            };
            if let Some(newest) = newest {
                let count = span.count(schedule, newest.table_time());
                samples.extend(filled(&table.read_back(newest, count, report).await?));
            }
        }
        Ok((!samples.is_empty()).then_some(Log { samples, schedule, source: LogSource::Long }))
    }
}

/// Samples that run newest first, without the unfilled slots at the old end.
fn filled(slots: &[Sample]) -> &[Sample] {
    &slots[..slots.iter().rposition(|slot| !slot.is_empty()).map_or(0, |last| last + 1)]
}
