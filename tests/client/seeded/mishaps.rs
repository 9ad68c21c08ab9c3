//! The outside events of a seeded run: alarms, pulled cables and a frozen host.

use std::cell::RefCell;
use std::ops::Range;
use std::time::Duration;

use tokio::sync::broadcast;
use tokio::time::{Instant, sleep, timeout};
use wavecard::Command;
use wavecard::sim::{Breach, BreachKind, EventKind};

use super::site::{NEAR, Site};
use crate::rig::*;

/// The frames around which a fault is most likely to upset an exchange. Purely random timing would
/// seldom hit them.
const SENSITIVE_COMMANDS: [Command; 8] = [
    Command::REQ_SEND_FRAME,
    Command::REQ_SEND_POLLING,
    Command::REQ_WRITE_RADIO_PARAM,
    Command::REQ_READ_RADIO_PARAM,
    Command::REQ_FIRMWARE_VERSION,
    Command::RECEIVED_FRAME,
    Command::RECEIVED_FRAME_POLLING,
    Command::RECEIVED_MULTIFRAME,
];

pub(super) struct Mishaps<'a> {
    site: &'a Site,
    started: Instant,
    /// The command of each frame that a host writes or gets.
    traffic: broadcast::Sender<Command>,
    freezes: RefCell<Vec<Range<Duration>>>,
    outages: RefCell<Vec<Range<Duration>>>,
}

impl<'a> Mishaps<'a> {
    /// Must be made at the moment when the cards start, since their times count from then.
    pub(super) fn new(site: &'a Site) -> Self {
        let traffic = broadcast::Sender::new(64);
        for card in &site.cards {
            let traffic = traffic.clone();
            card.observe(move |event| {
                if let EventKind::Written(frame) | EventKind::Delivered(frame) = event.kind() {
                    drop(traffic.send(frame.command()));
                }
            });
        }
        let (freezes, outages) = Default::default();
        Self { site, started: Instant::now(), traffic, freezes, outages }
    }

    /// The time as the cards count it.
    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Waits for a random time and then, three times in four, until just after a sensitive frame.
    pub(super) async fn wait_for_random_moment(&self, within: Duration, rng: &mut fastrand::Rng) {
        sleep(within.mul_f64(rng.f64())).await;
        if rng.u8(..4) > 0 {
            let (awaited, mut traffic) = (rng.choice(SENSITIVE_COMMANDS), self.traffic.subscribe());
            let seen = async { while traffic.recv().await.ok() != awaited {} };
            let _ = timeout(secs(100), seen).await;
            let longest = rng.choice([1, 10, 30, 100]).unwrap();
            sleep(ms(rng.u64(..longest))).await;
        }
    }

    pub(super) async fn raise_alarms(&self, mut rng: fastrand::Rng) {
        loop {
            sleep(ms(rng.u64(0..30_000))).await;
            self.site.raise_alarm(rng.choice(NEAR).unwrap(), rng.choice(&self.site.cards).unwrap());
        }
    }

    /// One outage in three is followed by another while the client is still recovering.
    pub(super) async fn pull_cables(&self, mut rng: fastrand::Rng) {
        loop {
            self.wait_for_random_moment(secs(300), &mut rng).await;
            let card = rng.choice(&self.site.cards).unwrap();
            loop {
                let (now, length) = (self.elapsed(), ms(rng.u64(0..8000)));
                self.outages.borrow_mut().push(now..now + length);
                card.unplug();
                sleep(length).await;
                card.plug();
                if rng.u8(..3) > 0 {
                    break;
                }
                sleep(ms(rng.u64(0..6000))).await;
            }
        }
    }

    pub(super) async fn freeze_the_host(&self, mut rng: fastrand::Rng) {
        loop {
            self.wait_for_random_moment(secs(200), &mut rng).await;
            let (now, length) = (self.elapsed(), ms(rng.u64(100..8000)));
            self.freezes.borrow_mut().push(now..now + length);
            self.site.freezer.freeze(length, None).await;
        }
    }

    /// Whether the host has been frozen or cut off after `time`, or in the 30 s before.
    pub(super) fn happened_since(&self, time: Duration) -> bool {
        let is_recent = |it: &Range<Duration>| it.end + secs(30) >= time;
        [&self.freezes, &self.outages].iter().any(|all| all.borrow().last().is_some_and(is_recent))
    }

    /// Whether `breach` is an ACK that was missed because the host was frozen. No other is excused.
    pub(super) fn excuses(&self, breach: &Breach) -> bool {
        let covers = |it: &Range<Duration>| (it.start..it.end + ms(511)).contains(&breach.time());
        breach.kind() == BreachKind::MissingAck && self.freezes.borrow().iter().any(covers)
    }

    /// How many freezes and outages there have been.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.freezes.borrow().len(), self.outages.borrow().len())
    }
}
