//! `alarms`: which alarms modules send, and where to.

use std::str::FromStr;

use clap::Args;
use wavecard::InvalidArgument;
use wavecard::modules::{AlarmChange, AlarmSettings, Cause, ReadCampaign, ReadOutcome};

use super::Context;
use super::campaign::{NameColumn, Status, follow};
use super::meters::{self, Meters};
use crate::failure::{Failure, Outcome};
use crate::input::Listed;
use crate::output::table::{Cell, Line, Rank, Table};
use crate::output::{health, listed, warn};
use crate::tuning::{Tuning, tuned};

const COLUMNS: [&str; 11] = [
    "address",
    "status",
    "name",
    "type",
    "alarms",
    "alarm_recipient",
    "alarm_via",
    "available",
    "undetected",
    "previous_recipient",
    "error",
];

/// Every alarm that some family can be told to send.
const CAUSES: [Cause; 11] = [
    Cause::LowBattery,
    Cause::WireCut,
    Cause::ResidualLeak,
    Cause::ExtremeLeak,
    Cause::Backflow,
    Cause::ValveWireCut,
    Cause::ValveFault,
    Cause::CreditLow,
    Cause::HighThreshold,
    Cause::LowThreshold,
    Cause::SensorFault,
];

#[derive(Debug, Args)]
pub(crate) struct Alarms {
    #[command(flatten)]
    meters: Meters,
    /// Turn these alarms on, as in `residual-leak,low-battery`, or `all`. After any change, the
    /// module sends its alarms only to this gateway
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    enable: Vec<Name>,
    /// Turn these alarms off. An alarm given by name takes precedence over `all`
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    disable: Vec<Name>,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Name {
    All,
    One(Cause),
}

/// An alarm's name as it is typed.
fn hyphenated(cause: Cause) -> String {
    cause.to_string().replace(' ', "-")
}

impl FromStr for Name {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let name = text.trim().to_ascii_lowercase().replace([' ', '_'], "-");
        let cause = CAUSES.into_iter().find(|&cause| hyphenated(cause) == name).map(Self::One);
        cause.or((name == "all").then_some(Self::All)).ok_or_else(|| {
            let names = listed(CAUSES.map(hyphenated));
            InvalidArgument::new(format!("{text:?} is no alarm; use all, {names}"))
        })
    }
}

impl Alarms {
    fn change(&self) -> Outcome<Option<AlarmChange>> {
        if self.enable.iter().any(|name| self.disable.contains(name)) {
            return Err(Failure::usage("--enable and --disable name the same alarm"));
        }
        let enabled = self.enable.iter().map(|&name| (name, true));
        let mut steps: Vec<_> = enabled.chain(self.disable.iter().map(|&it| (it, false))).collect();
        steps.sort_by_key(|&(name, _)| name != Name::All);
        let step = |change: AlarmChange, step: &(Name, bool)| match *step {
            (Name::All, true) => change.enable_all(),
            (Name::All, false) => change.disable_all(),
            (Name::One(cause), true) => change.enable(cause),
            (Name::One(cause), false) => change.disable(cause),
        };
        Ok((!steps.is_empty()).then(|| steps.iter().fold(AlarmChange::new(), step)))
    }

    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let (format, change) = (context.output.format(false)?, self.change()?);
        let list = self.meters.list(context)?;
        let clients = meters::clients_for(&list, context).await?;
        let targets = self.meters.read_targets(&list);
        let printer = Printer { table: Table::start(format, COLUMNS)?, list: &list };
        match change {
            None => {
                let campaign = ReadCampaign::alarm_settings(clients, targets);
                printer.run(tuned!(campaign, self.tuning), |now| (now, None), context).await
            }
            Some(change) => {
                let campaign = ReadCampaign::change_alarms(clients, targets, &change);
                let campaign = tuned!(campaign, self.tuning);
                printer.run(campaign, |it| (&it.after, Some(&it.before)), context).await
            }
        }
    }
}

/// The current settings, and the previous ones if a change was requested.
type States<'a> = (&'a AlarmSettings, Option<&'a AlarmSettings>);

struct Printer<'a> {
    table: Table<{ COLUMNS.len() }>,
    list: &'a [Listed],
}

impl Printer<'_> {
    async fn run<T: Send + Sync + 'static>(
        mut self,
        campaign: ReadCampaign<T>,
        states: fn(&T) -> States,
        context: &Context,
    ) -> Outcome {
        let (names, mut last_failure) = (NameColumn::new(self.list), None);
        let summary = follow(campaign.run(), meters::position, async |outcome, tally| {
            let (status, _) = meters::count(tally, outcome.result.as_ref().err());
            warn_of_consequences(&outcome, states);
            last_failure = outcome.result.as_ref().err().cloned();
            match (status, self.list.len()) {
                (Status::Ok, _) | (Status::Silent | Status::Error, 2..) => {
                    self.show(&names, status, &outcome, outcome.result.as_ref().ok().map(states))
                }
                _ => Ok(()),
            }
        })
        .await?;
        self.table.finish()?;
        match self.list {
            [_] => last_failure.map_or(Ok(()), |failure| Err(failure.into())),
            _ => summary.report(context),
        }
    }

    fn show<T>(
        &mut self,
        names: &NameColumn,
        status: Status,
        outcome: &ReadOutcome<T>,
        states: Option<States>,
    ) -> Outcome {
        let (address, name) = (outcome.target.address(), self.list[outcome.index].name.as_deref());
        let (now, before) = states.map_or((None, None), |(now, before)| (Some(now), before));
        let error = outcome.result.as_ref().err().map(ToString::to_string);
        let cells = [
            Cell::address(address),
            Cell::plain(status.name()),
            Cell::text(name),
            Cell::shown(outcome.record.product()),
            Cell::words(now.map(AlarmSettings::enabled)),
            Cell::address(now.and_then(|now| now.recipient)),
            Cell::Addresses(now.and_then(|now| now.repeaters.clone())),
            Cell::words(now.map(AlarmSettings::available)),
            Cell::words(now.map(AlarmSettings::undetected)),
            Cell::address(before.and_then(|before| before.recipient)),
            Cell::plain(&error),
        ];
        self.table.row(cells, || {
            let is_in_order = now.is_some_and(|now| now.undetected().is_empty());
            let text = now.map(describe).or(error).unwrap_or_default();
            Line {
                rank: if is_in_order { Rank::Ordinary } else { Rank::Urgent },
                place: outcome.index,
                text: format!("{address}  {}{text}", names.cell(name)),
            }
        })
    }
}

fn describe(settings: &AlarmSettings) -> String {
    let (state, enabled) = (health::alarms(settings), settings.enabled());
    let others = settings.available().into_iter().filter(|cause| !enabled.contains(cause));
    match listed(others.map(hyphenated)).as_str() {
        "" => state,
        others => format!("{state}; can also send {others}"),
    }
}

fn warn_of_consequences<T>(outcome: &ReadOutcome<T>, states: fn(&T) -> States) {
    let Some(known) = outcome.result.as_ref().ok().or(outcome.partial.as_ref()) else { return };
    let ((now, before), address) = (states(known), outcome.target.address());
    let earlier_recipient = before.and_then(|before| before.recipient);
    if outcome.result.is_err() {
        let before = before.map(health::alarms).unwrap_or_default();
        return warn(format_args!("{address} may have been changed; before, it had {before}"));
    }
    if let Some(card) = earlier_recipient.filter(|&card| Some(card) != now.recipient) {
        warn(format_args!("{address} sent its alarms to the gateway {card}, which now gets none"));
    }
    for cause in now.undetected() {
        let why = match now.available().contains(&cause) {
            true => "is off in its operating mode (parameter 01)",
            false => "is not part of this variant",
        };
        warn(format_args!("{address} will send no {cause} alarm: that detector {why}"));
    }
}
