//! A meter's alarms, which it repeats until they are acknowledged.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use tokio::time::sleep;

use super::state::{RETRIES, RETRY_DELAY, State};
use super::{Meter, MeterKind, calendar, lock};
use crate::Address;
use crate::sim::timing::Speed;
use crate::sim::{Network, Speaker};

#[derive(Default)]
pub(super) struct Alarms {
    raised: u64,
    /// The flags of the latest alarm, until it is acknowledged.
    pending: Option<u8>,
}

impl Alarms {
    pub(super) fn acknowledge(&mut self, flags: u8) {
        self.pending.take_if(|pending| *pending == flags);
    }
}

impl Meter {
    /// Sends `card` an alarm with this flag byte, in place of any that is still pending.
    ///
    /// Until it is acknowledged, it is repeated as parameters 19 and 1A say: three times, a minute
    /// apart. The network's speed divides that time.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn raise_alarm(&self, network: &Network, card: Address, flags: u8) {
        self.siren(network, card).raise(flags);
    }

    /// [Raises an alarm](Self::raise_alarm) after `first`, and a new one every `period` from then on.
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
        let siren = self.siren(network, card);
        tokio::spawn(async move {
            sleep(siren.speed.scale(first)).await;
            while siren.raise(flags) {
                sleep(siren.speed.period(period)).await;
            }
        });
    }

    /// Whether the latest alarm has yet to be acknowledged.
    pub fn alarm_is_pending(&self) -> bool {
        lock(&self.state).alarms.pending.is_some()
    }

    fn siren(&self, network: &Network, card: Address) -> Siren {
        Siren {
            state: Arc::downgrade(&self.state),
            speaker: network.speaker(self.address, card),
            speed: network.shared().read(|world| world.speed),
        }
    }
}

/// It keeps neither the meter nor the network alive, so its tasks end with them.
#[derive(Clone)]
struct Siren {
    state: Weak<Mutex<State>>,
    speaker: Speaker,
    speed: Speed,
}

impl Siren {
    /// Says whether the meter is still there.
    fn raise(&self, flags: u8) -> bool {
        let Some(state) = self.state.upgrade() else { return false };
        let (frame, number, (retries, seconds)) = {
            let mut state = lock(&state);
            state.alarms = Alarms { raised: state.alarms.raised + 1, pending: Some(flags) };
            (state.alarm_frame(flags), state.alarms.raised, state.retries())
        };
        self.speaker.speak(&frame);

        let Self { state, speaker, speed } = self.clone();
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
        true
    }
}

impl State {
    /// How often, and how many seconds apart. A WaveFlow's are unknown, so it has a WaveTherm's.
    fn retries(&self) -> (u8, u8) {
        match self.kind {
            MeterKind::Flow => (3, 60),
            _ => (self.byte(RETRIES), self.byte(RETRY_DELAY)),
        }
    }

    fn alarm_frame(&self, flags: u8) -> Vec<u8> {
        const THRESHOLDS: u8 = 0b11;
        const LEAKS: u8 = 0b1100_0000;
        let mut frame = vec![0x40, flags];
        frame.extend(calendar::date6(self.clock.now()));
        match self.kind {
            MeterKind::Flow if flags & LEAKS != 0 => frame.extend(12_u16.to_be_bytes()),
            MeterKind::Flow => {}
            // Probe 1, for two periods.
            _ if flags & THRESHOLDS != 0 => {
                frame.extend([1, 0, 2].into_iter().chain(self.current(0)))
            }
            _ => {}
        }
        frame
    }
}
