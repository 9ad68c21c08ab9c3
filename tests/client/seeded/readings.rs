//! The campaigns for readings and logs among the seeded calls. They share one memory, which
//! outlives each process.

use futures::StreamExt;
use tokio::time::timeout;
use wavecard::campaign::Effort;
use wavecard::modules::{Log, LogSource, LogSpan, Measurement, ReadCampaign, Reading, Unit};
use wavecard::sim::{Card, Meter, MeterKind, Network};
use wavecard::{Address, Target};

use super::calls::{Caller, Verdict};
use crate::rig::*;

/// WaveFlows. Their replies do not end in a token, so the ledger cannot follow them.
pub(super) const METERS: [Address; 4] = [meter(0x21), meter(0x22), meter(0x23), meter(0x24)];
const WEIGHTS: [f64; 4] = [0.1, 1.0, 10.0, 100.0];

fn target(number: usize) -> Target {
    METERS[number].via(REPEATERS.into_iter().take(usize::from(number == 3))).unwrap()
}

/// Another meter's index or weight would give a volume far from this.
fn pulses(number: usize) -> f64 {
    (number + 2) as f64 * 1e7
}

/// Each is in range of one card.
pub(super) fn install(network: &Network, cards: &[Card]) {
    for (number, card) in (0..METERS.len()).zip(cards.iter().cycle()) {
        let meter = Meter::new(MeterKind::Flow, METERS[number]).values([pulses(number)]);
        let meter = meter.pulse_weight(WEIGHTS[number]).unwrap();
        let meter = if number == 1 { meter.later_commands_only() } else { meter };
        network.add(meter.module().behind(target(number).route()).heard_by([card.address()]));
    }
}

fn assert_is_from(number: usize, measurement: &Measurement) {
    let share = measurement.value.number().unwrap().to_f64() / (pulses(number) * WEIGHTS[number]);
    assert!(
        measurement.unit == Unit::Litres && (share - 1.0).abs() < 0.05,
        "wrong answer: {measurement}"
    );
}

fn assert_reading(number: usize, reading: &Reading) {
    assert_eq!(reading.measurements.len(), 1, "wrong answer: {reading:?}");
    assert_is_from(number, &reading.measurements[0]);
}

fn assert_log(number: usize, log: &Log, count: usize) {
    log.samples.iter().for_each(|sample| assert_is_from(number, &sample.measurement));
    let follows_on = log.samples.windows(2).all(|pair| {
        let [earlier, later] =
            [0, 1].map(|it| pair[it].measurement.value.number().unwrap().to_f64());
        pair[1].time.duration_since(pair[0].time).as_secs() == 900 && earlier <= later
    });
    let expected = if log.source == LogSource::Fallback { 24 } else { count };
    assert!(follows_on && log.samples.len() == expected, "wrong answer: {log:?}");
}

impl Caller<'_> {
    pub(super) async fn read_meters(&mut self) -> Verdict {
        let clients = self.gateways.iter().map(|gateway| &gateway.client);
        let targets = (0..METERS.len()).map(target).chain([DEAD.into()]);
        if self.rng.bool() {
            return self.follow(ReadCampaign::new(clients, targets), assert_reading).await;
        }
        let count = self.rng.choice([3, 24, 70]).unwrap();
        let campaign = ReadCampaign::logs(clients, targets.map(|it| (it, LogSpan::Newest(count))));
        self.follow(campaign, |number, log| assert_log(number, log, count)).await
    }

    async fn follow<T: Send + Sync + 'static>(
        &mut self,
        campaign: ReadCampaign<T>,
        check: impl Fn(usize, &T),
    ) -> Verdict {
        self.tally.borrow_mut().campaigns += 1;
        let mut running = campaign.memory(&self.site.records.borrow()).run();
        let (mut indexes, mut verdict) = (Vec::new(), Some(Ok(())));
        // An outcome may come only after several questions, on each gateway.
        let bound = 10 * self.campaign_bound();
        while let Some(outcome) = timeout(bound, running.next()).await.expect("hang: readings") {
            outcome.remember_in(&mut self.site.records.borrow_mut());
            indexes.push(outcome.index);
            match &outcome.result {
                Ok(value) => check(outcome.index, value),
                Err(_) if outcome.target.address() == DEAD => {}
                Err(_) if outcome.effort == Effort::Cheap => verdict = None,
                Err(error) => {
                    let error =
                        error.client_error().unwrap_or_else(|| panic!("wrong answer: {error}"));
                    verdict = verdict.map(|_| Err(error.clone()));
                }
            }
            if self.rng.u8(..20) == 0 {
                running.stop();
                verdict = None;
            }
        }
        indexes.sort_unstable();
        assert!(indexes.into_iter().eq(0..=METERS.len()), "lost outcome");
        verdict
    }
}
