//! The campaigns for telemetry modules among the seeded calls, and their pushes. They share one
//! memory, which outlives each process.

use std::pin::pin;

use futures::StreamExt;
use tokio::time::{sleep, timeout};
use wavecard::campaign::Effort;
use wavecard::modules::{
    AlarmChange, AlarmUpdate, Cause, Event, Health, Log, LogSource, LogSpan, Measurement, Pushed,
    Pushes, ReadCampaign, Reading, Unit,
};
use wavecard::sim::{Card, Incident, Meter, MeterKind, Network};
use wavecard::{Address, Client, Target};

use super::calls::{Caller, Verdict};
use crate::rig::*;

/// WaveFlows. Their replies do not end in a token, so the ledger cannot follow them.
pub(super) const METERS: [Address; 4] = [meter(0x21), meter(0x22), meter(0x23), meter(0x24)];
const WEIGHTS: [f64; 4] = [0.1, 1.0, 10.0, 100.0];
const LOW_BATTERY_ALARM: u8 = 0b10;

pub(super) fn target(number: usize) -> Target {
    METERS[number].via(REPEATERS.into_iter().take(usize::from(number == 3))).unwrap()
}

/// The pulse count of meter `number`. Another meter's count or weight would give a very different
/// volume.
fn pulses(number: usize) -> f64 {
    (number + 2) as f64 * 1e7
}

/// Adds the meters to the network, each in range of one card.
pub(super) fn install(network: &Network, cards: &[Card]) {
    for (number, card) in (0..METERS.len()).zip(cards.iter().cycle()) {
        let meter = Meter::new(MeterKind::Flow, METERS[number]).values([pulses(number)]);
        let meter = meter.pulse_weight(WEIGHTS[number]).unwrap();
        let meter = if number == 1 { meter.later_commands_only() } else { meter };
        let pulses = 10 + number as u16;
        let meter = meter
            .battery(f64::from(pulses) * 5.0)
            .past_incident(Incident::residual_leak(pulses), secs(7200))
            .past_incident(Incident::backflow(2 * pulses), secs(500_000))
            .alarm_mask(LOW_BATTERY_ALARM)
            .recipient(card.address(), target(number).route());
        // A push can pass for a reply, and comes in the middle of other exchanges.
        meter.push_every(network, secs(170 + 7 * number as u64), [0x01, 0x03][number % 2]).unwrap();
        network.add(
            meter
                .module()
                .rssi(0, super::survey::level_at(METERS[number]))
                .behind(target(number).route())
                .heard_by([card.address()]),
        );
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

fn assert_health(number: usize, health: &Health) {
    let is_right = health.battery.is_none_or(|it| usize::from(it.percent()) == 50 + 5 * number)
        && health.status.is_none_or(|it| it.has(Cause::ResidualLeak) && it.flags().len() == 2)
        && health.alarms.as_ref().is_none_or(|it| it.mask & LOW_BATTERY_ALARM != 0)
        && health.failures.iter().all(|failure| failure.client_error().is_some());
    assert!(is_right, "wrong answer: {health:?}");
}

fn assert_events(number: usize, events: &[Event]) {
    let amounts = events.iter().map(|event| event.amount.unwrap().value.to_f64());
    let pulses = amounts.map(|amount| (amount / WEIGHTS[number]).round() as usize);
    assert!(pulses.eq([20 + 2 * number, 10 + number]), "wrong answer: {events:?}");
}

fn assert_update(number: usize, AlarmUpdate { after, .. }: &AlarmUpdate) {
    let has_route = after.repeaters.as_deref() == Some(&target(number).route()[..]);
    let is_on = after.enabled() == [Cause::LowBattery, Cause::Backflow];
    assert!(has_route && is_on, "wrong answer: {after:?}");
}

impl Caller<'_> {
    /// Listens for a while. A reply that nobody took looks like a push, and is checked in the same
    /// way.
    pub(super) async fn await_pushes(&mut self, client: &Client) -> Verdict {
        let pushes = Pushes::new(client, self.site.records.borrow().clone());
        let mut pushes = pin!(pushes.take_until(sleep(secs(20))));
        while let Some(push) = pushes.next().await {
            let push = push.unwrap();
            let number = METERS.iter().position(|&meter| meter == push.frame.from).unwrap();
            match push.result.unwrap() {
                Pushed::Reading(reading) if reading.measurements[0].unit == Unit::Litres => {
                    assert_reading(number, &reading);
                }
                Pushed::Log(log) if log.samples[0].measurement.unit == Unit::Litres => {
                    log.samples.iter().for_each(|it| assert_is_from(number, &it.measurement));
                }
                // A campaign that was stopped may have learnt the kind alone.
                pushed => assert_ne!(pushed, Pushed::EmptyLog, "wrong answer"),
            }
        }
        None
    }

    pub(super) async fn read_meters(&mut self) -> Verdict {
        let clients = self.gateways.iter().map(|gateway| &gateway.client);
        let targets = (0..METERS.len()).map(target).chain([DEAD.into()]);
        match self.rng.u8(..7) {
            0 | 1 => self.follow(ReadCampaign::new(clients, targets), assert_reading).await,
            2 => self.follow(ReadCampaign::health(clients, targets), assert_health).await,
            3 => {
                let campaign = ReadCampaign::events(clients, targets);
                self.follow(campaign, |number, events| assert_events(number, events)).await
            }
            4 => {
                let change = AlarmChange::new().enable(Cause::Backflow);
                self.follow(ReadCampaign::change_alarms(clients, targets, &change), assert_update)
                    .await
            }
            _ => {
                let count = self.rng.choice([3, 24, 70]).unwrap();
                let spans = targets.map(|target| (target, LogSpan::Newest(count)));
                let campaign = ReadCampaign::logs(clients, spans);
                self.follow(campaign, |number, log| assert_log(number, log, count)).await
            }
        }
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
