//! What the host knows of the card's radio: whether it is busy, and whether a route is armed.

use std::time::Duration;

use tokio::time::Instant;

use super::{CardState, leading_address};
use crate::sim::{BreachKind, job::Job, parameters::id};
use crate::{Command, Frame, Route};

/// A radio request whose end the host has not seen yet.
struct Running {
    request: Frame,
    /// When the host first received a clear sign that the card had accepted the request.
    accepted_at: Option<Instant>,
    /// Whether the host has received the ACK. A response alone is weaker evidence, since it may be
    /// a repeat of an earlier one.
    acknowledged: bool,
    /// Whether it is still the host's latest request, so that an ACK is for it.
    latest: bool,
    /// The value of `route_used` before this request, which is restored if the card rejects it.
    route_used_before: bool,
}

#[derive(Default)]
pub(super) struct Exchanges {
    running: Option<Running>,
    /// Whether the last relay route that the host wrote has repeaters.
    route_written: bool,
    /// Whether the host has had reason to think that a request used that route, which clears it.
    route_used: bool,
}

impl Exchanges {
    pub(super) fn forget_running(&mut self) {
        self.running = None;
    }

    /// Notes a frame that reached the host. `certain` means that the host cannot have missed the
    /// frame, and that the radio really is busy.
    pub(super) fn host_got(&mut self, now: Instant, frame: &Frame, certain: bool) {
        let Some(running) = &mut self.running else { return };
        let (accepted, ends) = match (frame.command(), frame.data().first()) {
            (Command::ACK, _) => (running.latest, false),
            (Command::RES_SEND_FRAME | Command::RES_SEND_SERVICE, Some(0)) => (true, false),
            (Command::RES_SEND_FRAME | Command::RES_SEND_SERVICE, _) => {
                self.route_used = running.route_used_before;
                (false, true)
            }
            (Command::NAK | Command::ERROR, _) => (false, true),
            _ => {
                let ends = looks_like_an_end(frame, &running.request);
                self.route_used |= ends;
                (false, ends)
            }
        };
        self.route_used |= accepted;
        if ends {
            self.running = None;
        } else if accepted && certain {
            running.accepted_at.get_or_insert(now);
            running.acknowledged |= frame.command() == Command::ACK;
        }
    }

    pub(super) fn host_wrote(
        &mut self,
        now: Instant,
        request: &Frame,
        card: &CardState<'_>,
        slack: Duration,
    ) -> Option<BreachKind> {
        if request.command() == Command::REQ_WRITE_RADIO_PARAM
            && let [id::RELAY_ROUTE, count, ..] = request.data()[..]
        {
            (self.route_written, self.route_used) = (count > 0, false);
        }
        if let Some(running) = &mut self.running {
            running.latest = false;
            let knows = running.accepted_at.is_some_and(|accepted_at| now - accepted_at >= slack);
            // A host may read the firmware version at any time, to find out whether the card is
            // listening.
            if knows
                && card.running == Some(&running.request)
                && request.command() != Command::REQ_FIRMWARE_VERSION
            {
                if *request != running.request {
                    return Some(BreachKind::RequestWhileDeaf);
                }
                if running.acknowledged {
                    return Some(BreachKind::ResendAfterAck);
                }
            }
        }
        if Job::is_radio(request.command()) {
            self.running = Some(Running {
                request: request.clone(),
                accepted_at: None,
                acknowledged: false,
                latest: true,
                route_used_before: self.route_used,
            });
        }
        None
    }

    pub(super) fn check_payload(
        &self,
        request: &Frame,
        card: &CardState<'_>,
    ) -> Option<BreachKind> {
        let route = if self.route_written && !self.route_used { card.route } else { Route::DIRECT };
        let (header, relayed) = match request.command() {
            Command::REQ_SEND_FRAME | Command::REQ_SEND_MESSAGE | Command::REQ_SEND_SERVICE => {
                (6, true)
            }
            Command::REQ_SEND_BROADCAST_RESPONSE
            | Command::REQ_SEND_BROADCAST
            | Command::REQ_SEND_BROADCAST_MESSAGE => (6, false),
            Command::REQ_SEND_POLLING => (0, false),
            _ => return None,
        };
        if !relayed && !route.is_direct() {
            return Some(BreachKind::RouteLeftArmed);
        }
        (request.data().len() > header + route.max_payload())
            .then_some(BreachKind::OversizedPayload)
    }
}

fn looks_like_an_end(frame: &Frame, request: &Frame) -> bool {
    match frame.command() {
        Command::RECEIVED_FRAME | Command::RECEIVED_FRAME_RELAYED => {
            request.command() == Command::REQ_SEND_FRAME
                && leading_address(frame) == leading_address(request)
        }
        Command::RECEPTION_ERROR
        | Command::RECEIVED_FRAME_POLLING
        | Command::RECEIVED_BROADCAST_RESPONSE
        | Command::RECEIVED_MULTIFRAME
        | Command::END_MESSAGE_EXCHANGE
        | Command::RES_READ_REMOTE_RSSI
        | Command::RES_READ_LOCAL_RSSI
        | Command::SERVICE_RESPONSE
        | Command::RES_FIRMWARE_VERSION => true,
        _ => false,
    }
}
