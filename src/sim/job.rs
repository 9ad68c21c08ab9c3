//! Parses the host's radio requests.

use bytes::Bytes;

use super::parameters::{Parameters, id};
use super::refusal::Refusal;
use super::{Behaviour, Switch};
use crate::{Address, Command, Frame, Route};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Exchange,
    Message,
    BroadcastResponse,
    Poll,
    Broadcast,
    BroadcastMessage,
    Service,
    RemoteRssi,
    LocalRssi,
}

impl Kind {
    fn of(command: Command) -> Option<Self> {
        Some(match command {
            Command::REQ_SEND_FRAME => Self::Exchange,
            Command::REQ_SEND_MESSAGE => Self::Message,
            Command::REQ_SEND_BROADCAST_RESPONSE => Self::BroadcastResponse,
            Command::REQ_SEND_POLLING => Self::Poll,
            Command::REQ_SEND_BROADCAST => Self::Broadcast,
            Command::REQ_SEND_BROADCAST_MESSAGE => Self::BroadcastMessage,
            Command::REQ_SEND_SERVICE => Self::Service,
            Command::REQ_READ_REMOTE_RSSI => Self::RemoteRssi,
            Command::REQ_READ_LOCAL_RSSI => Self::LocalRssi,
            _ => return None,
        })
    }

    /// Whether the recipient's radio answers by itself, without its script or its host.
    pub(super) fn is_service(self) -> bool {
        matches!(self, Self::Service | Self::RemoteRssi | Self::LocalRssi)
    }

    pub(super) fn can_be_relayed(self) -> bool {
        matches!(self, Self::Exchange | Self::Message) || self.is_service()
    }

    /// The response by which the card says that it accepted the request.
    pub(super) fn acceptance(self) -> Option<Command> {
        match self {
            Self::RemoteRssi | Self::LocalRssi => None,
            Self::Service => Some(Command::RES_SEND_SERVICE),
            _ => Some(Command::RES_SEND_FRAME),
        }
    }
}

/// What a host asked the radio to do.
#[derive(Clone)]
pub(super) struct Job {
    pub(super) kind: Kind,
    /// The recipient. For a broadcast its first byte is the group, and a poll has none.
    pub(super) to: Address,
    pub(super) route: Route,
    pub(super) payload: Bytes,
}

impl Job {
    pub(super) fn is_radio(command: Command) -> bool {
        Kind::of(command).is_some()
    }

    pub(super) fn read(
        request: &Frame,
        parameters: &Parameters,
        behaviour: Behaviour,
    ) -> Result<Self, Refusal> {
        let kind = Kind::of(request.command()).ok_or(Refusal::Unsupported)?;
        let data = request.data();
        let (to, payload) = if kind == Kind::Poll {
            if behaviour.has(Switch::PollingUnsupported) {
                return Err(Refusal::Unsupported);
            }
            if behaviour.has(Switch::PollingRejected) || parameters.byte(id::POLLING_ROUTE) == 0 {
                return Err(Refusal::Failed);
            }
            ([0; 6], data.clone())
        } else {
            (*data.first_chunk().ok_or(Refusal::Failed)?, data.slice(6..))
        };
        let route = if kind.can_be_relayed() { parameters.relay_route() } else { Route::DIRECT };
        if payload.len() > route.max_payload() {
            return Err(Refusal::Failed);
        }
        Ok(Self { kind, to: Address::new(to), route, payload })
    }
}
