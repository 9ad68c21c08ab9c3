use std::cell::Cell;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use std::time::Duration;

use super::{CloseGuard, OutputQueue};

/// A time-out that is reached only if the code under test hangs.
const HANG_TIMEOUT: Duration = Duration::from_secs(10);
const STUCK: u32 = u32::MAX;

#[derive(Debug, PartialEq, Eq)]
enum Event {
    Discarded,
    Closed,
}

/// A port that sends one byte each time that it is asked about its queue.
struct FakePort {
    unsent: Cell<u32>,
    events: Sender<Event>,
    /// Closing blocks until the other end of this is dropped.
    driver_lets_go: Option<Receiver<()>>,
}

impl OutputQueue for FakePort {
    fn is_empty(&self) -> bool {
        self.unsent.replace(self.unsent.get().saturating_sub(1)) == 0
    }

    fn discard(&self) {
        self.unsent.set(0);
        let _ = self.events.send(Event::Discarded);
    }
}

impl Drop for FakePort {
    fn drop(&mut self) {
        if let Some(driver) = &self.driver_lets_go {
            let _ = driver.recv_timeout(HANG_TIMEOUT);
        }
        let _ = self.events.send(Event::Closed);
    }
}

fn port(
    unsent: u32,
    driver_lets_go: Option<Receiver<()>>,
) -> (CloseGuard<FakePort>, Receiver<Event>) {
    let (events, seen) = channel();
    (CloseGuard::new(FakePort { unsent: Cell::new(unsent), events, driver_lets_go }), seen)
}

#[tokio::test]
async fn output_that_can_leave_is_sent_before_the_port_is_closed() {
    for unsent in [0, 7] {
        let (port, events) = port(unsent, None);
        port.close().await;
        assert_eq!(events.try_iter().collect::<Vec<_>>(), [Event::Closed]);
    }
}

#[tokio::test]
async fn stuck_output_is_discarded_and_the_port_is_free_on_return() {
    let (port, events) = port(STUCK, None);
    port.close().await;
    assert_eq!(events.try_iter().collect::<Vec<_>>(), [Event::Discarded, Event::Closed]);
}

#[tokio::test(start_paused = true)]
async fn a_driver_that_blocks_in_close_holds_up_neither_the_runtime_nor_the_caller() {
    let (let_go, driver) = channel();
    let (port, events) = port(0, Some(driver));
    tokio::spawn(port.close()).await.unwrap();
    assert!(events.try_recv().is_err(), "the caller waited for the driver");
    drop(let_go);
    assert_eq!(events.recv_timeout(HANG_TIMEOUT), Ok(Event::Closed));
}

#[test]
fn a_dropped_port_discards_stuck_output_and_does_not_wait_for_a_blocked_driver() {
    let (let_go, driver) = channel();
    let (port, events) = port(STUCK, Some(driver));
    thread::spawn(move || drop(port)).join().unwrap();
    assert_eq!(events.recv_timeout(HANG_TIMEOUT), Ok(Event::Discarded));
    assert!(events.try_recv().is_err(), "the drop waited for the driver");
    drop(let_go);
    assert_eq!(events.recv_timeout(HANG_TIMEOUT), Ok(Event::Closed));
}
