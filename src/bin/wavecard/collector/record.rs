//! Converting the library's readings, samples, health and events, and writing them to the store.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use wavecard::modules::{
    self, Cause, ClockReading, Measurement, ReadOutcome, Record, Sample, Weights,
};

use super::{Clock, Schedule};
use crate::store::{Db, Gap, Health, Module, Query, Reading, Source, Value};

/// No module logs more often, so a shorter gap is not worth a request.
const SHORTEST_GAP: SignedDuration = SignedDuration::from_mins(1);
/// The alarm causes for which a WaveFlow records events.
pub(super) const EVENT_CAUSES: [Cause; 3] =
    [Cause::ResidualLeak, Cause::ExtremeLeak, Cause::Backflow];

/// The settings for filling gaps from the modules' logs.
#[derive(Debug, Clone)]
pub(crate) struct GapFilling {
    pub(crate) schedule: Schedule,
    /// How far back to read the log before a module's first reading.
    pub(crate) history: SignedDuration,
}

/// Where values come from.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    pub(super) source: Source,
    pub(super) gateway: Option<&'a str>,
    /// The module's record that the values were decoded with.
    pub(super) record: &'a Record,
}

impl Origin<'_> {
    fn reading<'m>(
        self,
        module: &Module,
        time: Timestamp,
        measurements: impl Iterator<Item = &'m Measurement>,
    ) -> Reading {
        let weights = self.record.profile.weights.unwrap_or(Weights::NONE);
        let value = |measurement: &Measurement| Value {
            channel: measurement.channel,
            number: measurement.value.number(),
            unit: measurement.unit.to_string(),
            condition: measurement.value.condition().map(|condition| condition.to_string()),
            pulses: weights.pulses(measurement),
        };
        Reading {
            id: 0,
            address: module.address,
            name: module.name.clone(),
            kind: self.record.product().map(|product| product.to_string()).unwrap_or_default(),
            time,
            module_time: None,
            source: self.source,
            gateway: self.gateway.map(str::to_owned),
            flags: Vec::new(),
            values: measurements.map(value).collect(),
        }
    }

    pub(super) fn current(
        self,
        module: &Module,
        time: Timestamp,
        values: &modules::Reading,
    ) -> Reading {
        let flags = values.status.flags().iter().map(ToString::to_string).collect();
        Reading { flags, ..self.reading(module, time, values.measurements.iter()) }
    }

    /// Stores the samples that lie in `gap` and are not stored yet. The module's clock is
    /// `offset` seconds ahead of UTC.
    pub(super) fn add_samples(
        self,
        db: &Db,
        module: &Module,
        samples: &[Sample],
        offset: i64,
        gap: Gap,
    ) -> Query<()> {
        for together in samples.chunk_by(|one, other| one.time == other.time) {
            let own_time = together[0].time;
            let Some(time) = to_utc(own_time, offset).filter(|&it| gap.from < it && it < gap.to)
            else {
                continue;
            };
            let mut new = Vec::new();
            for Sample { measurement, .. } in together {
                let is_empty = measurement.value.condition() == Some(modules::Condition::Empty);
                if !is_empty && !db.has_sample(module, time, own_time, measurement.channel)? {
                    new.push(measurement);
                }
            }
            if !new.is_empty() {
                let reading = self.reading(module, time, new.into_iter());
                db.add_reading(module, &mut Reading { module_time: Some(own_time), ..reading })?;
            }
        }
        Ok(())
    }
}

/// Converts `own_time` to UTC, for a module whose clock is `offset` seconds ahead of UTC.
pub(super) fn to_utc(own_time: modules::DateTime, offset: i64) -> Option<Timestamp> {
    TimeZone::UTC.to_timestamp(own_time).ok()?.checked_sub(SignedDuration::from_secs(offset)).ok()
}

/// Whether an index has fallen or the reset flag is newly raised. The module may then have been
/// reset or replaced, so its profile may have changed.
pub(super) fn suggests_reset(module: &Module, reading: &Reading) -> bool {
    let Some(latest) = &module.latest else { return false };
    let has_fallen = |now: &Value| {
        let before = latest.values.iter().find(|before| before.channel == now.channel);
        before
            .and_then(|before| before.pulses)
            .zip(now.pulses)
            .is_some_and(|(then, now)| now < then)
    };
    reading.values.iter().any(has_fallen) || is_newly_raised(Cause::Reset, module, reading)
}

/// Whether `reading` has the flag and the previous reading did not. A flag stays raised until
/// someone clears it, so only that change shows a new incident.
fn is_newly_raised(cause: Cause, module: &Module, reading: &Reading) -> bool {
    let has_it = |reading: &Reading| reading.flags.contains(&cause.to_string());
    has_it(reading) && !module.latest.as_ref().is_some_and(has_it)
}

/// Stores a polled or pushed reading, and notes any new events or gap to fetch in idle time.
pub(super) fn add_current(
    db: &Db,
    module: &mut Module,
    mut reading: Reading,
    filling: Option<&GapFilling>,
) -> Query<Reading> {
    db.add_reading(module, &mut reading)?;
    module.state.has_new_events |=
        EVENT_CAUSES.iter().any(|&it| is_newly_raised(it, module, &reading));
    let gap_start = filling.and_then(|GapFilling { schedule, history }| {
        match module.state.gaps_noted_until.replace(reading.time) {
            Some(before) => schedule.has_missed_round(before, reading.time).then_some(before),
            None => reading.time.checked_sub(*history).ok(),
        }
    });
    if let Some(from) = gap_start.filter(|&from| reading.time.duration_since(from) >= SHORTEST_GAP)
    {
        let from = module.state.gap.map_or(from, |earlier| earlier.from.min(from));
        module.state.gap = Some(Gap { from, to: reading.time });
    }
    // A push may hold only two of four inputs, and the others must not vanish from the state.
    let channels = module.latest.as_ref().map_or(0, |latest| latest.values.len());
    if reading.source == Source::Poll || reading.values.len() >= channels {
        module.latest = Some(reading.clone());
    }
    Ok(reading)
}

pub(crate) fn add_health(
    db: &Db,
    module: &mut Module,
    outcome: &ReadOutcome<modules::Health>,
    clock: Clock,
) -> Query<()> {
    let Ok(health) = &outcome.result else { return Ok(()) };
    let time = clock.at(outcome.time);
    let offset = |mut reading: ClockReading| {
        reading.read_at = clock.at(reading.read_at).into();
        reading.offset(&TimeZone::UTC).as_secs()
    };
    let earlier_battery = module.state.health.as_ref().and_then(|health| health.battery_percent);
    module.state.health = Some(Health {
        time,
        battery_percent: health.battery.map(|battery| battery.percent()).or(earlier_battery),
        clock_offset: health.clock.map(offset),
        log_schedule: health.logging.map(|logging| logging.to_string()),
    });
    // While a leak flag is raised, a second leak changes no flag, so fetch the events again.
    module.state.has_new_events |=
        health.status.is_some_and(|it| EVENT_CAUSES.iter().any(|&cause| it.has(cause)));
    health.battery.map_or(Ok(()), |battery| db.add_battery(module, time, battery))
}

pub(crate) fn add_events(
    db: &Db,
    module: &mut Module,
    outcome: &ReadOutcome<Vec<modules::Event>>,
) -> Query<()> {
    module.state.has_new_events &= outcome.result.is_err();
    let mut events = outcome.result.iter().chain(&outcome.partial).flatten();
    events.try_for_each(|event| db.add_event(module, event))
}
