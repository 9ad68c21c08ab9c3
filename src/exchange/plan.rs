//! What a caller asks the card to do, and which radio mode that starts.

use std::time::Duration;

use super::mode::{Filter, Mode};
use super::{Timing, broadcast, frame, message, polling, service};
use crate::protocol::{Address, Command, Frame, Route, Target};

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
