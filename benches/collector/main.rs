//! The collector as a process, on a store of meters that have been read hourly for a year.
//! It needs mosquitto and mosquitto_pub, and a gigabyte of disk.

#[cfg(target_os = "linux")]
mod measurements;
#[cfg(target_os = "linux")]
mod process;
#[cfg(target_os = "linux")]
mod site;
#[path = "../support/mod.rs"]
mod support;

fn main() {
    #[cfg(target_os = "linux")]
    measurements::report();
}
