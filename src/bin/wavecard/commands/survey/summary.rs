//! A survey's summary, advice and exit status.

use std::collections::HashMap;

use wavecard::survey::{Findings, Reach, SlotAdvice};
use wavecard::{Address, ErrorKind};

use super::Found;
use crate::commands::Context;
use crate::failure::{Failure, Outcome};
use crate::format::rough_duration;
use crate::output::{counted, escape_for_terminal, listed, say, warn};

/// How many modules the summary names for each problem. The results list them all.
const MAX_NAMED: usize = 12;

const ADVICE: [(Reach, &str); 3] = [
    (Reach::Weak, "move its aerial, or put a repeater nearer"),
    (Reach::Silent, "check its address and its battery, or put a repeater nearer and list that"),
    (Reach::Untested, "survey again, with more time and every gateway"),
];

pub(super) fn report(
    all: &[Found],
    findings: &Findings,
    wants_slot: bool,
    context: &Context,
) -> Outcome {
    let with = |reach| all.iter().filter(move |found| found.finding.reach == reach);
    let [ok, weak, silent, untested] =
        [Reach::Ok, Reach::Weak, Reach::Silent, Reach::Untested].map(|it| with(it).count());
    say(format_args!(
        "{} in {}: {ok} ok, {weak} weak, {silent} silent, {untested} untested",
        counted(all.len(), "module"),
        rough_duration(findings.progress().elapsed)
    ));
    for (reach, advice) in ADVICE.into_iter().filter(|&(reach, _)| with(reach).next().is_some()) {
        let more = with(reach).count().checked_sub(MAX_NAMED).filter(|&more| more > 0);
        let named =
            with(reach).take(MAX_NAMED).map(label).chain(more.map(|it| format!("and {it} more")));
        say(format_args!("{reach}: {}\n  to do: {advice}", listed(named)));
    }
    report_repeaters(all);
    if wants_slot {
        report_slot(findings.slot_advice());
    }
    verdict(all, findings, context)
}

fn label(found: &Found) -> String {
    match found.name() {
        Some(name) => format!("{} ({})", found.finding.address, escape_for_terminal(name)),
        None => found.finding.address.to_string(),
    }
}

fn report_repeaters(all: &[Found]) {
    let mut dependants: HashMap<Address, usize> = HashMap::new();
    for route in all.iter().filter_map(|found| found.finding.route.as_ref()) {
        route.via.iter().for_each(|&repeater| *dependants.entry(repeater).or_default() += 1);
    }
    for found in all.iter().filter(|it| it.finding.is_repeater && it.finding.route.is_some()) {
        let count = dependants.get(&found.finding.address).copied().unwrap_or(0);
        say(format_args!("repeater {} is needed by {}", label(found), counted(count, "module")));
    }
}

fn report_slot(advice: Option<SlotAdvice>) {
    let Some(SlotAdvice { slot, shortest, meters, unanswered, .. }) = advice else {
        return warn(
            "no slot is advised: its trial was cut short, or no meter answered in a table",
        );
    };
    let meters = counted(meters, "meter");
    say(format_args!(
        "{meters} answered within {shortest:?}; with a margin, read with --slot {slot:?}"
    ));
    if unanswered > 0 {
        warn(format_args!(
            "that leaves out {} that answered no read",
            counted(unanswered, "meter")
        ));
    }
}

fn verdict(all: &[Found], findings: &Findings, context: &Context) -> Outcome {
    if context.was_signalled() {
        return Err(Failure::Interrupted);
    }
    let mut failure = None;
    for (gateway, error) in findings.discovery_failures() {
        warn(format_args!(
            "{gateway} did not finish its broadcasts, so unlisted modules may be missing"
        ));
        failure = failure.or((error.kind() != ErrorKind::Stopped).then(|| error.to_string()));
    }
    let errors = all.iter().filter_map(|found| found.finding.error.as_ref());
    let mut faults =
        errors.filter(|it| it.client_error().is_none_or(|it| it.kind() != ErrorKind::Stopped));
    let is_unreachable = |found: &Found| found.finding.is_listed && found.finding.route.is_none();
    match failure.or(faults.next().map(ToString::to_string)) {
        Some(why) => Err(Failure::Device(format!("the survey is incomplete, because {why}"))),
        None if context.gateways.lacks_a_port() => Err(Failure::missing_port()),
        None if all.iter().any(is_unreachable) => Err(Failure::SomeSilent),
        None => Ok(()),
    }
}
