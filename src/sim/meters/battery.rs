//! A battery counter, which may run down.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::history::Drain;
use super::state::{BATTERY, FULL_BATTERY, STATUS, State};
use super::{Meter, MeterKind, calendar, lock};
use crate::sim::Network;

const LOW_SINCE: u8 = 0x90;
/// The share of a full battery at which a module calls it low.
const LOW: f64 = 0.1;

impl Meter {
    /// Sets the remaining battery charge, from 0 to 100. At 10 or less the low-battery flag is set.
    pub fn battery(self, percent: f64) -> Self {
        let share = (percent / 100.0).clamp(0.0, 1.0);
        let counter = (share * f64::from(FULL_BATTERY)).round() as u16;
        self.parameter(BATTERY, counter.to_be_bytes()).with(|state| {
            if share <= LOW {
                state.flag_low_battery();
            }
        })
    }

    /// Drains the battery steadily, to reach zero after `life`, which is divided by the network's
    /// speed.
    ///
    /// At 10 % the meter sets its low-battery flag, and sends an alarm if its mask allows. The
    /// counter is only an estimate, so the meter still answers at zero.
    ///
    /// # Panics
    ///
    /// If it is called outside a tokio runtime.
    pub fn drain_battery(&self, network: &Network, life: Duration) {
        let transmitter = self.transmitter(network);
        let life = transmitter.speed.period(life);
        let share = {
            let mut state = lock(&self.state);
            let counter = state.battery_counter();
            state.parameters.insert(BATTERY, counter.to_be_bytes().to_vec());
            state.drain = Some(Drain { since: Instant::now(), life });
            f64::from(counter) / f64::from(FULL_BATTERY)
        };
        if share > LOW {
            tokio::spawn(async move {
                sleep(life.mul_f64(1.0 - LOW / share)).await;
                transmitter.update_and_send_alarm(|state| {
                    state.flag_low_battery();
                    let (mask_bit, flag) = match state.kind {
                        MeterKind::Flow => (0x02, 0x10),
                        _ => (0x04, 0x04),
                    };
                    state.alarm_if_on(mask_bit, flag, None)
                });
            });
        }
    }
}

impl State {
    pub(super) fn battery_counter(&self) -> u16 {
        let stored = self.parameters.get(&BATTERY).and_then(|value| value.first_chunk());
        let counter = f64::from(stored.copied().map_or(FULL_BATTERY, u16::from_be_bytes));
        let used = self.drain.map_or(0.0, |it| it.since.elapsed().div_duration_f64(it.life));
        (counter * (1.0 - used)).round() as u16
    }

    fn flag_low_battery(&mut self) {
        self.set_bits(STATUS, 0x01);
        self.parameters
            .insert(LOW_SINCE, calendar::date_without_seconds(self.clock.now()).to_vec());
    }
}
