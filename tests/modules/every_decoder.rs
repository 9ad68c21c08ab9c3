//! Runs every decoder on the same bytes. The fuzzer uses this too.

use wavecard::modules::{EventSettings, Kind, PulseWeight, Schedule, Weights, decode};

pub(crate) const KINDS: [Kind; 7] = [
    Kind::Flow,
    Kind::ThermDallas,
    Kind::ThermPt100,
    Kind::ThermPt1000,
    Kind::SenseVoltage,
    Kind::SenseCurrent,
    Kind::Tank,
];

pub(crate) fn decode_everything(frames: &[Vec<u8>], weight: u8, period: u8, newest: u16) {
    let weights = Weights::new([PulseWeight::from_byte(weight); 4]);
    let schedules =
        [Schedule::from_period(period), Some(Schedule::Weekly), Some(Schedule::Monthly)];
    let mut settings = EventSettings::default();
    (settings.weights, settings.step_minutes) = (weights, period.try_into().ok());
    settings.inputs = Some(usize::from(newest % 5)).filter(|&inputs| inputs > 0);
    settings.backflow_by_flow = [None, Some(false), Some(true)][usize::from(newest % 3)];
    for payload in frames {
        drop((decode::leak_events(settings, payload), decode::backflow_events(settings, payload)));
        drop(decode::may_be_push(payload).then(|| decode::push(weights, payload)));
        drop((decode::identity(payload), decode::firmware(payload)));
        drop((decode::clock(payload), decode::parameters(payload)));
        for kind in KINDS {
            drop(decode::reading(kind, weights, payload).map(|it| it.status.flags()));
            drop(decode::short_log(kind, weights, payload));
            drop(decode::alarm(kind, payload).map(|it| it.to_string()));
        }
    }
    for page in KINDS.into_iter().filter_map(|kind| decode::long_log(kind, frames).ok()?) {
        for schedule in schedules.into_iter().flatten() {
            drop(page.samples(newest, schedule, period.is_multiple_of(2), weights));
        }
    }
}
