//! The RES frames with which the card answers a request.

use super::param::Key;
use super::request::STATUS_OK;
use super::{Command, Firmware, Frame};

/// What a RES frame says about its request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Accepted,
    Refused,
}

/// Reads `frame` as the answer to `request`. `None` if it is another frame, or a malformed one.
pub(crate) fn status(request: &Frame, frame: &Frame) -> Option<Status> {
    if request.command().response() != Some(frame.command()) {
        return None;
    }
    let data = &frame.data()[..];
    if frame.command().has_status() && *data.first()? != STATUS_OK {
        return Some(Status::Refused);
    }
    let well_formed = match frame.command() {
        Command::RES_FIRMWARE_VERSION => Firmware::from_bytes(data).is_some(),
        Command::RES_READ_REMOTE_RSSI | Command::RES_READ_LOCAL_RSSI => !data.is_empty(),
        _ => Key::read_by(request).is_none_or(|key| key.value_in(data).is_some()),
    };
    well_formed.then_some(Status::Accepted)
}
