//! Measures the collector as a separate process, on a store that holds a year of hourly readings.
//! It needs mosquitto, mosquitto_pub, mosquitto_sub and a gigabyte of disk.

#[cfg(target_os = "linux")]
mod measurements;
#[cfg(target_os = "linux")]
mod process;
#[cfg(target_os = "linux")]
#[path = "../../tests/support/reserved_port.rs"]
mod reserved_port;
#[cfg(target_os = "linux")]
mod site;
#[path = "../support/mod.rs"]
mod support;

fn main() {
    #[cfg(target_os = "linux")]
    measurements::report();
}
