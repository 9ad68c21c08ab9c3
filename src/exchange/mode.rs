//! What the radio modes have in common, and which one a request starts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, sync::Arc, time::Duration};

use super::{Failure, Timing, broadcast, frame, message, polling, service};
use crate::protocol::indication::Indication;
use crate::protocol::{Address, Command, Frame, Route, Target};

/// The state machine of one radio mode. It sees indications only once the card has its request.
pub(super) trait Mode: Send + Sync + fmt::Debug {
    fn offer(&mut self, indication: &Indication) -> Verdict;

    /// The outcome when the card listens again without having sent an end marker.
    fn without_marker(&self) -> Result<(), Failure>;

    /// How long the card should take.
    fn deadline(&self, timing: &Timing) -> Duration;

    /// How much longer a healthy card may stay busy on the radio, and so ignore the serial line.
    fn overrun(&self, _timing: &Timing) -> Duration {
        Duration::ZERO
    }
}

/// What an indication means for the exchange that it was offered to.
#[derive(Debug)]
pub(super) enum Verdict {
    Unrelated,
    /// Part of this exchange, with more to come.
    More,
    /// A sign that the exchange is over, though not its end marker.
    ProbablyOver,
    Done(Result<(), Failure>),
}

/// A caller's test on a reply's payload.
#[derive(Clone)]
pub(crate) struct Filter(Arc<Test>);

type Test = dyn Fn(&[u8]) -> bool + Send + Sync;

impl Filter {
    pub(crate) fn new(test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(test))
    }

    /// Runs the test. A panic counts as a rejection, so that one caller cannot end the dispatcher
    /// for all the others.
    pub(crate) fn accepts(&self, payload: &[u8]) -> bool {
        catch_unwind(AssertUnwindSafe(|| (self.0)(payload))).unwrap_or(false)
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Filter")
    }
}

/// A request frame, with the route, table and options that the frame itself does not hold.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) request: Frame,
    pub(crate) route: Route,
    /// `None` for a poll of whatever table the card holds.
    pub(crate) table: Option<Vec<Address>>,
    pub(crate) filter: Option<Filter>,
    pub(crate) transfer_limit: Duration,
}

impl Plan {
    pub(crate) fn new(request: Frame) -> Self {
        Self {
            request,
            route: Route::DIRECT,
            table: None,
            filter: None,
            transfer_limit: Duration::ZERO,
        }
    }

    /// `None` for a request that the card answers by itself.
    pub(super) fn mode(&self, timing: &Timing) -> Option<Box<dyn Mode>> {
        let command = self.request.command();
        if command == Command::REQ_SEND_POLLING {
            return Some(Box::new(polling::Polling::new(self.table.clone())));
        }
        let (address, rest) = self.request.split_address()?;
        let target = Target::new(address, self.route);
        Some(match command {
            Command::REQ_SEND_FRAME => Box::new(frame::FrameExchange::new(
                target,
                self.filter.clone(),
                self.transfer_limit,
            )),
            Command::REQ_SEND_MESSAGE
            | Command::REQ_SEND_BROADCAST_MESSAGE
            | Command::REQ_SEND_BROADCAST_RESPONSE => {
                Box::new(message::Message::new(command, target, timing))
            }
            Command::REQ_SEND_BROADCAST => Box::new(broadcast::Broadcast::default()),
            Command::REQ_SEND_SERVICE => {
                Box::new(service::Service::new(target, rest.first().copied()))
            }
            Command::REQ_READ_REMOTE_RSSI | Command::REQ_READ_LOCAL_RSSI => {
                Box::new(service::Service::new(target, None))
            }
            _ => return None,
        })
    }
}
