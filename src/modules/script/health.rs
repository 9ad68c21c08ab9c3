//! Reading a module's health. If one question fails, the others are still asked.

use super::Conversation;
use super::clock::{clock_request, read_clock};
use super::id::{BATTERY, PERIOD, STATUS};
use super::parameters::value_if_present;
use crate::campaign::script::Question;
use crate::modules::{Battery, Health, Kind, Logging, ModuleError, Product, Schedule};

/// The size of each family's battery counter, and what it starts from.
const METER_BATTERY: (u8, u32) = (2, 0xC15C);
const REPEATER_BATTERY: (u8, u32) = (3, 0xF7_F490);

impl Conversation {
    pub(in crate::modules) async fn health(&mut self) -> Result<Health, ModuleError> {
        match self.product().await? {
            Product::Meter(kind) => self.meter_health(kind).await,
            Product::Repeater => self.repeater_health().await,
        }
    }

    async fn repeater_health(&mut self) -> Result<Health, ModuleError> {
        let (size, full) = REPEATER_BATTERY;
        let (values, _) = self.ask_parameters(&[(STATUS, 1), (BATTERY, size)], 0).await?;
        Ok(Health {
            status_bits: value_if_present(&values[0]).map(|bits| bits[0]),
            battery: battery(&values[1], full),
            ..Health::unknown(Product::Repeater)
        })
    }

    async fn meter_health(&mut self, kind: Kind) -> Result<Health, ModuleError> {
        let mut health = Health::unknown(Product::Meter(kind));
        let failure = self.read_settings_into(kind, &mut health).await.err();
        let clock = match &failure {
            // The module is most likely dead, so the clock is asked without retries.
            Some(error) if error.is_silent() => {
                let once = Question { is_worth_retries: false, ..clock_request(self.commands) };
                self.ask(once).await.and_then(|reply| read_clock(&reply))
            }
            _ => self.clock().await,
        };
        match (failure, clock) {
            (Some(failure), Err(_)) => return Err(failure),
            (failure, Ok(clock)) => {
                health.clock = Some(clock);
                health.failures.extend(failure);
            }
            (None, Err(failure)) => health.failures.push(failure),
        }
        Ok(health)
    }

    /// Fails only if nothing was learnt.
    async fn read_settings_into(
        &mut self,
        kind: Kind,
        health: &mut Health,
    ) -> Result<(), ModuleError> {
        let (size, full) = METER_BATTERY;
        let mut settings = self.settings(kind, &[(BATTERY, size), (PERIOD, 1)], 1).await?;
        health.failures.extend(self.read_alarm_repeaters(&mut settings).await.err());
        health.status = settings.status;
        health.status_bits = settings.status.map(|status| status.bits);
        health.battery = battery(&settings.others[0], full);
        health.alarms = settings.alarms;
        if let (Some(status), &[period]) = (settings.status, &settings.others[1][..]) {
            match Schedule::of(status.mode, period, &settings.reply.payload) {
                Ok(schedule) => health.logging = Some(Logging::On(schedule)),
                Err(ModuleError::NotLogging) => health.logging = Some(Logging::Off),
                Err(impossible) => health.failures.push(impossible),
            }
        }
        Ok(())
    }
}

fn battery(value: &[u8], full: u32) -> Option<Battery> {
    let counter =
        value_if_present(value)?.iter().fold(0, |counter, &byte| counter << 8 | u32::from(byte));
    Some(Battery { counter, full })
}
