//! The frames by which a card reports on its radio.

use bytes::Bytes;

use crate::sim::Switch;
use crate::sim::job::{Job, Kind};
use crate::sim::parameters::id;
use crate::sim::station::{Station, frame};
use crate::{Address, Command, Frame, Route};

/// The most frames that a card stores for one request.
pub(super) const LONGEST_BATCH: usize = 255;

/// The bits of EXCHANGE_STATUS.
const ERROR_FRAMES: u8 = 1;
const STATUS_FRAMES: u8 = 2;

#[derive(Clone, Copy)]
pub(super) enum Failure {
    NoRadioAck,
    NoReply,
    /// This repeater, counted from 0, is silent.
    Repeater(usize),
}

impl Station {
    fn reports(&self, frames: u8) -> bool {
        self.settings.parameters.byte(id::EXCHANGE_STATUS) & frames != 0
    }

    /// END_MESSAGE_EXCHANGE, if status frames are on.
    pub(super) fn end_report(&self) -> Vec<Frame> {
        let end = || frame(Command::END_MESSAGE_EXCHANGE, &[&[0]]);
        Vec::from_iter(self.reports(STATUS_FRAMES).then(end))
    }

    /// RECEPTION_ERROR, if error frames are on.
    pub(super) fn error_report(&self, route: Route, failure: Failure) -> Vec<Frame> {
        let data: &[u8] = match (route.is_direct(), failure) {
            (true, Failure::NoRadioAck) => &[1, 1],
            (true, _) => &[1, 2],
            (false, _) if self.has(Switch::RelayErrorWithoutHop) => &[2, 2],
            (false, Failure::Repeater(hop)) => &[2, 2, hop as u8 + 1],
            (false, _) => &[2, 2, 0],
        };
        Vec::from_iter(self.reports(ERROR_FRAMES).then(|| frame(Command::RECEPTION_ERROR, &[data])))
    }

    pub(super) fn failure_report(&self, job: &Job, failure: Failure) -> Vec<Frame> {
        if job.kind.is_service() && self.has(Switch::NoErrorForServices) {
            return Vec::new();
        }
        let mut report = self.error_report(job.route, failure);
        if job.kind == Kind::Message && self.has(Switch::EndAfterError) {
            report.extend(self.end_report());
        }
        report
    }

    /// A radio frame for the host, which passed the repeaters of `route` in that order.
    pub(super) fn received_frame(&self, from: Address, route: Route, payload: &[u8]) -> Frame {
        let sender = from.to_bytes();
        if route.is_direct() || self.settings.parameters.byte(id::RELAY_ROUTE_STATUS) == 0 {
            return frame(Command::RECEIVED_FRAME, &[&sender, payload]);
        }
        let route = if self.has(Switch::RepeatersNearestFirst) { route.reversed() } else { route };
        let repeaters: Vec<u8> = route.iter().flat_map(|repeater| repeater.to_bytes()).collect();
        frame(
            Command::RECEIVED_FRAME_RELAYED,
            &[&sender, &[route.len() as u8], &repeaters, payload],
        )
    }
}

/// Builds a batch of frames whose index counts down to 1. Their status is 1 if the batch had to be
/// truncated.
pub(super) fn numbered_batch<'a>(
    command: Command,
    parts: impl ExactSizeIterator<Item = (Address, &'a Bytes)>,
) -> Vec<Frame> {
    let status = u8::from(parts.len() > LONGEST_BATCH);
    let total = parts.len().min(LONGEST_BATCH) as u8;
    let numbered = |(index, (from, payload)): (u8, (Address, &Bytes))| {
        frame(command, &[&[status, total, index], &from.to_bytes(), payload])
    };
    (1..=total).rev().zip(parts).map(numbered).collect()
}
