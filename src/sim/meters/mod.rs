//! Simulated WaveFlow, WaveTherm, WaveSense, WaveTank and WaveTalk modules.
//!
//! They encode payloads with their own code. If they shared code with the crate's decoders, a
//! mistake in it would cancel out and no test would find it.

mod alarm;
mod answer;
mod battery;
mod calendar;
mod events;
mod history;
mod incident;
mod kind;
mod log;
mod repeater;
mod site;
mod state;
mod transmitter;

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;

use super::Module;
use super::driver::lock;
use crate::{Address, InvalidArgument};
use state::State;

pub use incident::Incident;
pub use kind::MeterKind;
pub use site::Site;

/// A telemetry module with values, a clock, parameters, a battery, logs and alarms. Clones are the
/// same meter.
///
/// A new one has one channel with a plausible value. It has logged 500 samples 15 minutes apart,
/// and goes on logging. Its clock starts at 2024-06-15 12:00 and is not sped up with the network.
///
/// ```
/// use wavecard::sim::{MeterKind, Meter, Network};
///
/// let meter = Meter::new(MeterKind::Flow, "051606304A44".parse()?);
/// let meter = meter.values([638_018.0]).pulse_weight(0.1)?;
/// Network::new().add(meter.module());
/// assert!(meter.destructive_requests().is_empty());
/// # Ok::<(), wavecard::InvalidArgument>(())
/// ```
#[derive(Clone)]
#[must_use = "a meter does nothing until its module is added to a network"]
pub struct Meter {
    address: Address,
    state: Arc<Mutex<State>>,
}

impl Meter {
    /// A meter of this kind.
    pub fn new(kind: MeterKind, address: Address) -> Self {
        Self { address, state: Arc::new(Mutex::new(State::new(kind))) }
    }

    /// The meter's address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The radio module that answers for this meter, to be [added](super::Network::add) to a
    /// network.
    pub fn module(&self) -> Module {
        let state = Arc::clone(&self.state);
        let kind = lock(&state).kind;
        Module::new(self.address)
            .module_type(kind.type_code())
            .firmware(answer::FIRMWARE)
            .responding(move |request| {
                let mut state = lock(&state);
                let response = state.answer(request);
                let delay = response.delay.saturating_add(state.reply_time);
                response.after(delay)
            })
    }

    /// Sets the current value of each channel, in pulses, °C, V, mA or percent. The number of
    /// values sets the number of channels, and any beyond the kind's maximum are dropped. NaN
    /// stands for a missing sensor.
    ///
    /// The logged samples are generated so that they end at these values.
    pub fn values(self, values: impl IntoIterator<Item = f64>) -> Self {
        self.with(|state| state.set_values(values))
    }

    /// Sets the litres per pulse for all of a WaveFlow's inputs. The default is 1, and 0 means that
    /// no weight is set.
    ///
    /// # Errors
    ///
    /// If `litres` is neither 0, nor 1 to 15 times a power of ten from 0.001 to 1000.
    pub fn pulse_weight(self, litres: f64) -> Result<Self, InvalidArgument> {
        let weight = |byte: u8| f64::from(byte & 0x0F) * 10_f64.powi(i32::from(byte >> 4) - 3);
        let byte =
            (0..0x70).find(|&byte| (weight(byte) - litres).abs() < 1e-9).ok_or_else(|| {
                InvalidArgument::new(format!("a WaveFlow cannot count {litres} litres a pulse"))
            })?;
        Ok((0xA3..=0xA6).fold(self, |meter, id| meter.parameter(id, [byte])))
    }

    /// Sets a parameter without checking its value. For example, 01 is the operating mode, 20 the
    /// status and 80 the logging period.
    ///
    /// The bits of 01 and 20 that count the channels follow [`values`](Self::values). So does a
    /// WaveFlow's variant, parameter E7, until it is set: it is 09 with one or two inputs, and 00
    /// with more.
    pub fn parameter(self, id: u8, value: impl AsRef<[u8]>) -> Self {
        self.with(|state| drop(state.parameters.insert(id, value.as_ref().to_vec())))
    }

    /// Sets the clock to `time` in UTC.
    pub fn clock(self, time: SystemTime) -> Self {
        let unix = time.duration_since(UNIX_EPOCH).unwrap_or_default();
        self.with(|state| state.clock = calendar::Clock::at_unix(unix.as_secs()))
    }

    /// Sets how many samples of each channel have been logged. Once the log is full, each new
    /// sample replaces the oldest and renumbers the rest.
    pub fn logged(self, samples: u32) -> Self {
        self.with(|state| state.log.initial = samples)
    }

    /// Moves the clock on to the next sample after every `pages` replies from the long log.
    pub fn logging_every(self, pages: u32) -> Self {
        self.with(|state| state.log.pages_per_sample = pages)
    }

    /// Delays every reply by this much, so that the meter misses a shorter polling slot. No source
    /// says how long a real meter takes, so the default is zero.
    pub fn reply_time(self, time: Duration) -> Self {
        self.with(|state| state.reply_time = time)
    }

    /// Makes the meter ignore requests for the long log, as early firmware does.
    pub fn without_long_log(self) -> Self {
        self.with(|state| state.log.has_long = false)
    }

    /// Makes a WaveFlow accept only the later commands for its parameters and clock: 18, 19, 14 and
    /// 15. By default it accepts the earlier ones too.
    pub fn later_commands_only(self) -> Self {
        self.with(|state| state.later_commands_only = true)
    }

    /// The payloads of the last 256 requests, oldest first.
    pub fn requests(&self) -> Vec<Bytes> {
        lock(&self.state).requests.iter().cloned().collect()
    }

    /// The first 256 requests that would overwrite an index, erase the log, recalibrate a probe or
    /// operate a valve. They are recorded and not carried out.
    pub fn destructive_requests(&self) -> Vec<Bytes> {
        lock(&self.state).destructive.clone()
    }

    fn with(self, change: impl FnOnce(&mut State)) -> Self {
        change(&mut lock(&self.state));
        self
    }
}

impl fmt::Debug for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Meter")
            .field("kind", &lock(&self.state).kind)
            .field("address", &self.address)
            .finish_non_exhaustive()
    }
}
