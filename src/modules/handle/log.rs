//! Reading a log: choosing between the short one and the long one.

use super::Module;
use super::pages::Table;
use super::writable::{MODE, PERIOD, STATUS};
use crate::modules::{Channel, Kind, ModuleError, Sample, Schedule, Status, Weights, decode};
use crate::{ErrorKind, Reply};

/// One lost frame should neither end a long read nor pass for a module without the long log.
const ATTEMPTS: usize = 3;

/// The newest samples of a module's log.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Log {
    /// Oldest first, and by channel within one time. Slots that were never filled are left out.
    pub samples: Vec<Sample>,
    /// The step between samples.
    pub schedule: Schedule,
    /// Where they came from.
    pub source: LogSource,
}

/// Which of a module's logs was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LogSource {
    /// The short log, which held all that was asked for.
    Short,
    /// The long log.
    Long,
    /// The short log, because the module did not answer for a long one or has nothing in it. There
    /// may be fewer samples than were asked for.
    Fallback,
}

/// How far the reading of a log has got, in samples of all channels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LogProgress {
    /// The samples read.
    pub done: usize,
    /// The samples expected. It can change on the way, and in the last report it equals `done`.
    pub total: usize,
}

impl Module {
    /// The newest `count` samples of each channel, or all that there are.
    ///
    /// The long log comes in multiframe replies when direct, and in pages through repeaters. Other
    /// requests get their turn in between. If the module logs a sample meanwhile, the result is
    /// the log as it was at the start, less what a full table has overwritten by then.
    ///
    /// # Errors and cancel safety
    ///
    /// [`NotLogging`](ModuleError::NotLogging) and [`LogUnstable`](ModuleError::LogUnstable).
    /// Otherwise as for every method of [`Module`]. Reading never changes the log.
    pub async fn log(&mut self, count: usize) -> Result<Log, ModuleError> {
        self.log_with_progress(count, |_, _| {}).await
    }

    /// As [`log`](Self::log), and calls `report` with each page of the long log, newest first,
    /// and once without samples at the end. So the pages can be kept even if the read then fails.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`log`](Self::log).
    pub async fn log_with_progress(
        &mut self,
        count: usize,
        mut report: impl FnMut(LogProgress, &[Sample]) + Send,
    ) -> Result<Log, ModuleError> {
        let (kind, weights) = self.kind_and_weights().await?;
        let mut short = None;
        if count <= decode::short_log_slots(kind) {
            short = Some(self.short_log(kind, weights, count).await?);
        }
        let mut log = match short {
            Some((log, true)) => log,
            _ => match (self.long_log(kind, weights, count, &mut report).await?, short) {
                (Some(log), _) => log,
                (None, Some((log, _))) => Log { source: LogSource::Fallback, ..log },
                (None, None) => {
                    let (log, _) = self.short_log(kind, weights, count).await?;
                    Log { source: LogSource::Fallback, ..log }
                }
            },
        };
        log.samples.sort_by_key(|sample| (sample.time, sample.measurement.channel));
        report(LogProgress { done: log.samples.len(), total: log.samples.len() }, &[]);
        Ok(log)
    }

    /// Also says whether each channel had `count` samples.
    async fn short_log(
        &self,
        kind: Kind,
        weights: Weights,
        count: usize,
    ) -> Result<(Log, bool), ModuleError> {
        let mut log =
            decode::short_log(kind, weights, &self.request_with_retries(&[0x03]).await?.payload)?;
        let channels = log.status.channels();
        if channels.contains(&Channel::C) {
            let reply = self.request_with_retries(&[0x07]).await?;
            log.samples.extend(decode::short_log(kind, weights, &reply.payload)?.samples);
        }
        let mut samples = Vec::new();
        for slots in log.samples.chunk_by(|a, b| a.measurement.channel == b.measurement.channel) {
            samples.extend(filled(slots).iter().take(count));
        }
        let enough = samples.len() == count.saturating_mul(channels.len());
        Ok((Log { samples, schedule: log.schedule, source: LogSource::Short }, enough))
    }

    /// `None` if the module has no long log, or nothing in it.
    async fn long_log(
        &mut self,
        kind: Kind,
        weights: Weights,
        count: usize,
        report: &mut (impl FnMut(LogProgress, &[Sample]) + Send),
    ) -> Result<Option<Log>, ModuleError> {
        let ([mode, bits, period], raw) = self.read_bytes([MODE, STATUS, PERIOD]).await?;
        let schedule = Schedule::of(mode, period, &raw)?;
        let channels = Status { kind, mode, bits }.channels();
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
                    filled(page),
                );
            };
            let newest = match table.newest(count).await {
                Err(error) if error.is_silent() && place == 0 => return Ok(None),
                newest => newest?,
            };
            if let Some(newest) = newest {
                samples.extend(filled(&table.read_back(newest, count, report).await?));
            }
        }
        Ok((!samples.is_empty()).then_some(Log { samples, schedule, source: LogSource::Long }))
    }

    /// Asks again if the reply, or a part of it, is lost.
    pub(super) async fn request_with_retries(&self, request: &[u8]) -> Result<Reply, ModuleError> {
        for _ in 1..ATTEMPTS {
            match self.ask(request).await {
                Err(ModuleError::Client(error))
                    if matches!(error.kind(), ErrorKind::Silent | ErrorKind::Incomplete) => {}
                result => return result,
            }
        }
        self.ask(request).await
    }
}

/// Samples that run newest first, without the unfilled slots at the old end.
fn filled(slots: &[Sample]) -> &[Sample] {
    &slots[..slots.iter().rposition(|slot| !slot.is_empty()).map_or(0, |last| last + 1)]
}
