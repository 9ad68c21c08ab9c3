//! Reading a WaveFlow's leak and backflow events.
//!
//! On other families the same command codes erase data or recalibrate, so nothing here is sent
//! before the type is known.

use std::num::NonZeroU8;

use super::id::{BACKFLOW_MONTHS, EXTENDED_MODE, LEAK_STEP, MODE};
use super::parameters::value_if_present;
use super::{Conversation, question};
use crate::campaign::script::Question;
use crate::modules::variant::BackflowRecord;
use crate::modules::{
    Channel, Event, EventSettings, Kind, Malformed, ModuleError, Product, Status, decode,
};

const GET_LEAKS: u8 = 0x04;
const GET_BACKFLOWS: u8 = 0x08;

type Decoder = fn(EventSettings, &[u8]) -> Result<Vec<Event>, Malformed>;

impl Conversation {
    /// Puts the events in `found`, oldest first. After a failure it has those that had been read.
    pub(in crate::modules) async fn events(
        &mut self,
        found: &mut Vec<Event>,
    ) -> Result<(), ModuleError> {
        let result = self.collect_events(found).await;
        found.sort_by_key(|event| event.time);
        result
    }

    async fn collect_events(&mut self, found: &mut Vec<Event>) -> Result<(), ModuleError> {
        let product = self.product().await?;
        if product != Product::Meter(Kind::Flow) {
            return Err(ModuleError::Lacks { product, feature: "leak or backflow events" });
        }
        let (_, weights) = self.kind_and_weights().await?;
        let backflow = self.variant().await?.hardware().map(|hardware| hardware.backflow);
        let mut settings = EventSettings { weights, ..EventSettings::default() };
        let followed_by = matches!(backflow, Some(BackflowRecord::Events | BackflowRecord::Months));
        let leaks = Question { followed_by: followed_by.into(), ..question(&[GET_LEAKS]) };
        let leaks = self.read_table(leaks, decode::leak_events, &mut settings, found).await;
        if leaks.as_ref().is_err_and(|error| !matches!(error, ModuleError::Malformed(_))) {
            return leaks;
        }
        leaks.and(match backflow {
            Some(BackflowRecord::Events) => {
                let table = question(&[GET_BACKFLOWS]);
                self.read_table(table, decode::backflow_events, &mut settings, found).await
            }
            Some(BackflowRecord::Months) => self.backflow_months(found).await,
            Some(BackflowRecord::None) | None => Ok(()),
        })
    }

    /// Reads one event table. Most are empty, so the settings that are needed to interpret it are
    /// read only if it has entries.
    async fn read_table(
        &mut self,
        request: Question,
        decode: Decoder,
        settings: &mut EventSettings,
        found: &mut Vec<Event>,
    ) -> Result<(), ModuleError> {
        let table = self.ask(request).await?.payload;
        let is_empty = decode(*settings, &table).is_ok_and(|events| events.is_empty());
        let settings_result = match settings.inputs {
            None if !is_empty => self.read_event_settings(settings).await,
            _ => Ok(()),
        };
        let events = decode(*settings, &table).map(|events| found.extend(events));
        settings_result.and(events.map_err(Into::into))
    }

    async fn read_event_settings(
        &mut self,
        settings: &mut EventSettings,
    ) -> Result<(), ModuleError> {
        let asked = [MODE, LEAK_STEP, EXTENDED_MODE].map(|id| (id, 1));
        let (values, _) = self.ask_parameters(&asked, 0).await?;
        // A step of 255 minutes is possible, but cannot be told from a module that lacks one.
        let byte = |place: usize| value_if_present(&values[place]).map(|value| value[0]);
        let inputs = |&mode| Status::new(Kind::Flow, mode, 0).channels().len();
        settings.inputs = values[0].first().map(inputs);
        settings.step_minutes = byte(1).and_then(NonZeroU8::new);
        settings.backflow_by_flow = byte(2).map(|mode| mode & 1 == 1);
        Ok(())
    }

    async fn backflow_months(&mut self, found: &mut Vec<Event>) -> Result<(), ModuleError> {
        let mut flags = self.month_flags().await?;
        if flags.iter().all(|&months| months == 0) {
            return Ok(());
        }
        let now = self.clock().await?.time;
        // The flags shift with each new month, which may have begun since they were read.
        if now.day() == 1 {
            flags = self.month_flags().await?;
        }
        let inputs = Channel::ALL.into_iter().zip(flags);
        found
            .extend(inputs.flat_map(|(input, months)| decode::backflow_months(input, months, now)));
        Ok(())
    }

    /// The months with backflow, for each input in use.
    async fn month_flags(&mut self) -> Result<Vec<u16>, ModuleError> {
        let [a, b] = BACKFLOW_MONTHS;
        let (values, reply) = self.ask_parameters(&[(MODE, 1), (a, 2), (b, 2)], 0).await?;
        let missing = || Malformed::new("a parameter is missing", &reply.payload);
        let mode = *values[0].first().ok_or_else(missing)?;
        let in_use = values[1..].iter().take(Status::new(Kind::Flow, mode, 0).channels().len());
        let months =
            in_use.map(|value| Some(u16::from_le_bytes(value_if_present(value)?.try_into().ok()?)));
        Ok(months.collect::<Option<_>>().ok_or_else(missing)?)
    }
}
