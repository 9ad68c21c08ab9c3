//! The simulator in a program that also starts other programs. A child holds copies of all open
//! files for a moment, which would disturb other tests, so this one has a process of its own.
#![cfg(target_os = "linux")]

use std::process::Command;

use wavecard::Address;
use wavecard::sim::Network;

/// Starts a program, and counts the terminals that it has open.
fn terminals_of_a_child() -> usize {
    let listing = Command::new("ls").args(["-l", "/proc/self/fd"]).output().unwrap();
    assert!(listing.status.success(), "{listing:?}");
    String::from_utf8_lossy(&listing.stdout).matches("/dev/pt").count()
}

/// A child that held the pty would keep it alive, and its exit would look like a client's.
#[tokio::test]
async fn a_child_does_not_inherit_the_simulators_pty() {
    let card = Network::new().card(Address::new([1; 6])).start();
    // Whatever runs the tests may itself pass some on.
    let usual = terminals_of_a_child();
    let children = std::thread::spawn(|| (0..1000).map(|_| terminals_of_a_child()).max());
    while !children.is_finished() {
        drop(card.serve_pty().unwrap());
        tokio::task::yield_now().await;
    }
    assert_eq!(children.join().unwrap(), Some(usual));
}
