//! A meter's alarms, which it repeats until they are acknowledged.

use std::time::Duration;

use tokio::time::sleep;

use super::history::Alarms;
use super::state::{ALARM_MASK, RETRIES, RETRY_DELAY, State};
use super::transmitter::Transmitter;
use super::{Meter, MeterKind, calendar, lock};
use crate::Address;
use crate::sim::{Network, Speaker};

/// An alarm's payload: its code, its flags, and the rest.
pub(super) type AlarmPayload = Vec<u8>;

impl Meter {
    /// Sets parameter 22, which says which alarms the meter sends of its own accord: those of its
    /// [battery](Self::drain_battery) and of its [incidents](Self::schedule_incident).
    pub fn alarm_mask(self, mask: u8) -> Self {
        self.parameter(ALARM_MASK, [mask])
    }

    /// Sends `card` an alarm with this flag byte, regardless of the meter's alarm mask and
    /// recipient. It replaces any alarm that is still pending.
    ///
    /// Until it is acknowledged, it is repeated as parameters 19 and 1A say, by default three times
    /// at intervals of a minute. The interval is divided by the network's speed.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn raise_alarm(&self, network: &Network, card: Address, flags: u8) {
        self.transmitter(network)
            .raise_unconditionally(&network.speaker(self.address, card), flags);
    }

    /// [Raises an alarm](Self::raise_alarm) after `first`, and a new one every `period` from then
    /// on.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn raise_alarms(
        &self,
        network: &Network,
        card: Address,
        flags: u8,
        first: Duration,
        period: Duration,
    ) {
        let (transmitter, speaker) =
            (self.transmitter(network), network.speaker(self.address, card));
        tokio::spawn(async move {
            sleep(transmitter.speed.scale(first)).await;
            while transmitter.raise_unconditionally(&speaker, flags) {
                sleep(transmitter.speed.period(period)).await;
            }
        });
    }

    /// Whether the latest alarm has yet to be acknowledged.
    pub fn alarm_is_pending(&self) -> bool {
        lock(&self.state).alarms.pending.is_some()
    }
}

impl Transmitter {
    /// Applies `change` to the meter, and sends any alarm that it returns to the meter's recipient.
    pub(super) fn update_and_send_alarm(
        &self,
        change: impl FnOnce(&mut State) -> Option<AlarmPayload>,
    ) {
        let Some(state) = self.state.upgrade() else { return };
        let alarm = {
            let mut state = lock(&state);
            state.log_due_samples();
            change(&mut state).zip(self.to_recipient(&state))
        };
        alarm.into_iter().for_each(|(frame, speaker)| self.raise(speaker, frame));
    }

    /// Raises an alarm regardless of the alarm mask. Returns `false` if the meter has been dropped.
    fn raise_unconditionally(&self, speaker: &Speaker, flags: u8) -> bool {
        let frame = self.state.upgrade().map(|state| lock(&state).alarm_frame(flags, 12));
        frame.map(|frame| self.raise(speaker.clone(), frame)).is_some()
    }

    fn raise(&self, speaker: Speaker, frame: AlarmPayload) {
        let Some(state) = self.state.upgrade() else { return };
        let (number, (retries, seconds)) = {
            let mut state = lock(&state);
            state.alarms = Alarms { raised: state.alarms.raised + 1, pending: Some(frame[1]) };
            (state.alarms.raised, state.retries())
        };
        speaker.speak(&frame);

        let (state, speed) = (self.state.clone(), self.speed);
        tokio::spawn(async move {
            for _ in 0..retries {
                sleep(speed.scale(Duration::from_secs(seconds.into()))).await;
                let pending = |alarms: &Alarms| alarms.raised == number && alarms.pending.is_some();
                if !state.upgrade().is_some_and(|state| pending(&lock(&state).alarms)) {
                    return;
                }
                speaker.speak(&frame);
            }
        });
    }
}

impl State {
    /// How many times an alarm is repeated, and how many seconds apart. A WaveFlow's values are
    /// unknown, so it uses a WaveTherm's defaults.
    fn retries(&self) -> (u8, u8) {
        match self.kind {
            MeterKind::Flow => (3, 60),
            _ => (self.byte(RETRIES), self.byte(RETRY_DELAY)),
        }
    }

    pub(super) fn alarm_if_on(
        &self,
        mask_bit: u8,
        flags: u8,
        flow: Option<u16>,
    ) -> Option<AlarmPayload> {
        (self.byte(ALARM_MASK) & mask_bit != 0).then(|| self.alarm_frame(flags, flow.unwrap_or(0)))
    }

    /// `flow` is sent only for a leak.
    fn alarm_frame(&self, flags: u8, flow: u16) -> AlarmPayload {
        const THRESHOLDS: u8 = 0b11;
        const LEAKS: u8 = 0b1100_0000;
        let mut frame = vec![0x40, flags];
        frame.extend(calendar::date_without_seconds(self.clock.now()));
        match self.kind {
            MeterKind::Flow if flags & LEAKS != 0 => frame.extend(flow.to_be_bytes()),
            MeterKind::Flow => {}
            // A threshold alarm always reports probe 1 and a duration of two periods.
            _ if flags & THRESHOLDS != 0 => {
                frame.extend([1, 0, 2].into_iter().chain(self.current(0)))
            }
            _ => {}
        }
        frame
    }
}
