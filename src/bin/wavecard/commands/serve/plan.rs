//! The part of the configuration that SIGHUP reloads: the list and the schedule.

use std::time::Duration;

use jiff::SignedDuration;
use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::file::{File, ScheduleTable};
use crate::collector::{Plan, Schedule, Target};
use crate::commands::meters::named_targets;
use crate::failure::Outcome;
use crate::gateways::Port;
use crate::input::{Source, tanks, targets};
use crate::time;
use crate::tuning::{self, Tuning};

/// One gateway would need 15 hours for a round of this many modules.
const MAX_MODULES: usize = 50_000;
const SECOND: Duration = Duration::from_secs(1);
const DAY: Duration = Duration::from_secs(24 * 3600);
const LONGEST: Duration = DAY.saturating_mul(36_525);

pub(super) fn read(file: &File, gateways: &[Port]) -> Outcome<Plan> {
    let table = file.document.schedule.get_ref();
    let table_size = table.table_size.as_ref().map(|size| {
        let valid = u8::try_from(*size.get_ref()).ok().filter(|size| (1..=40).contains(size));
        valid.ok_or_else(|| file.refuse("table_size", size, "it takes 1 to 40"))
    });
    let tuning = Tuning {
        attempts: None,
        table_size: table_size.transpose()?,
        slot: file.optional("slot", &table.slot, tuning::slot)?,
    };
    let history = file.optional("history", &table.history, |it| span(it, Duration::ZERO))?;
    Ok(Plan {
        schedule: schedule(file, table)?,
        tuning,
        fills_gaps: table.fill_gaps.unwrap_or(true),
        history: history.unwrap_or_default(),
        keep: file.optional("keep", &table.keep, |it| span(it, DAY))?,
        targets: list(file, gateways)?,
    })
}

/// The given zone, or else the system's if it has one.
pub(super) fn zone(file: &File) -> Outcome<Option<TimeZone>> {
    let given = file.optional("zone", &file.document.schedule.get_ref().zone, |name| {
        TimeZone::get(name).map_err(|_| format!("this computer has no time zone {name:?}"))
    })?;
    Ok(given.or_else(|| time::local_zone().ok()))
}

fn span(text: &str, shortest: Duration) -> Result<SignedDuration, String> {
    let span = time::duration(text)
        .map_err(|_| format!("{text:?} is not a time, such as 15m, 1h or 7d"))?;
    let is_valid = (shortest..=LONGEST).contains(&span) && span.subsec_nanos() == 0;
    let shortest = SignedDuration::from_secs(shortest.as_secs().cast_signed());
    let why = || format!("it takes whole seconds, from {shortest:#} to 100 years");
    span.try_into().ok().filter(|_| is_valid).ok_or_else(why)
}

fn schedule(file: &File, table: &ScheduleTable) -> Outcome<Schedule> {
    match (&table.every, &table.at) {
        (Some(every), None) => {
            Ok(Schedule::Every(file.parse("every", every, |it| span(it, SECOND))?.unsigned_abs()))
        }
        (None, Some(at)) if (1..=1440).contains(&at.get_ref().len()) => {
            // TOML has times of its own, which are written without quotes.
            let time = |value: &toml::Spanned<toml::Value>| {
                let text = value
                    .get_ref()
                    .as_str()
                    .map_or_else(|| value.get_ref().to_string(), str::to_owned);
                let parsed = ["%H:%M", "%H:%M:%S"]
                    .iter()
                    .find_map(|it| Time::strptime(it, text.trim()).ok());
                parsed.ok_or_else(|| {
                    file.refuse("at", value, format!("{text:?} is not a time, such as \"14:00\""))
                })
            };
            let no_zone =
                || file.refuse("at", at, "this computer's time zone is unknown, so give `zone`");
            let times = at.get_ref().iter().map(time).collect::<Outcome<_>>()?;
            Ok(Schedule::At(times, zone(file)?.ok_or_else(no_zone)?))
        }
        (None, Some(at)) => Err(file.refuse("at", at, "it takes 1 to 1,440 times")),
        (Some(_), Some(at)) => Err(file.refuse("at", at, "give `every` or `at`, not both")),
        (None, None) => {
            Err(file.refuse("schedule", &file.document.schedule, "give `every` or `at`"))
        }
    }
}

fn list(file: &File, gateways: &[Port]) -> Outcome<Vec<Target>> {
    let name = &file.document.targets;
    let path = file.parse("targets", name, |name| file.resolve(name))?;
    let source = Source(&path);
    let read = || -> Outcome<Vec<Target>> {
        let mut list = targets::read(source)?;
        if list.len() > MAX_MODULES {
            return Err(source.refuse(format!("a collector takes at most {MAX_MODULES} modules")));
        }
        for listed in &mut list {
            let Some(given) = listed.gateway.as_deref() else { continue };
            let unknown =
                || source.refuse_line(listed.line, format!("there is no gateway {given:?}"));
            let gateway = gateways.iter().find(|it| it.name == given || it.port == given);
            listed.gateway = Some(gateway.ok_or_else(unknown)?.name.as_str().into());
        }
        Ok(named_targets(&list, tanks::read_targets(&list, false)))
    };
    read().map_err(|failure| file.refuse("targets", name, failure.message().unwrap_or_default()))
}
