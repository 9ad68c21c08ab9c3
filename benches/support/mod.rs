//! The simulated meters that the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses its own part")]

use std::time::Duration;

use wavecard::Address;
use wavecard::sim::{Module, Network};

pub(crate) const REQUEST: [u8; 1] = [0x01];
/// This has the length of a WaveFlow's reply with its current indexes.
pub(crate) const REPLY: [u8; 11] = [0x81, 4, 0, 0, 9, 0xBC, 0x42, 0, 0, 0, 0];

pub(crate) fn address(product: u8, number: usize) -> Address {
    let [.., high, middle, low] = number.to_be_bytes();
    Address::new([0x05, product, 0x06, high, middle, low])
}

pub(crate) fn card_address(number: usize) -> Address {
    address(0x18, number)
}

/// Adds `count` meters, of which every twentieth is dead.
pub(crate) fn populate(network: &Network, count: usize) -> Vec<Address> {
    let add = |number| {
        let meter = Module::new(address(0x16, number)).replying(REPLY);
        network.add(if number % 20 == 19 { meter.silent() } else { meter });
        address(0x16, number)
    };
    (0..count).map(add).collect()
}

/// Runs `work` on tokio's paused clock, which skips every wait.
pub(crate) fn in_simulated_time<T>(work: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().start_paused(true).build().unwrap().block_on(work)
}

/// What this process has used so far.
#[cfg(unix)]
pub(crate) struct Usage {
    pub(crate) cpu: Duration,
    /// How often one of its threads went to sleep.
    pub(crate) sleeps: i64,
}

#[cfg(unix)]
impl Usage {
    pub(crate) fn now() -> Self {
        use nix::sys::resource::{UsageWho, getrusage};
        use nix::sys::time::TimeValLike;
        let usage = getrusage(UsageWho::RUSAGE_SELF).unwrap();
        let micros = (usage.user_time() + usage.system_time()).num_microseconds();
        Self {
            cpu: Duration::from_micros(micros as u64),
            sleeps: usage.voluntary_context_switches(),
        }
    }
}
