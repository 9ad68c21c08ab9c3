//! The frames in which the card reports what happened on the radio.

use bytes::{Buf, Bytes};

use super::request::STATUS_OK;
use super::route::{take_address, take_addresses};
use super::{Address, Command, Frame, Route};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Indication {
    /// RECEIVED_FRAME or RECEIVED_FRAME_RELAYED.
    Received {
        from: Address,
        via: Route,
        payload: Bytes,
    },
    ReceptionError(Silence),
    /// `payload` is `None` for a module that missed its slot.
    Polled {
        address: Address,
        payload: Option<Bytes>,
    },
    BroadcastReply(BatchPart),
    Multiframe(BatchPart),
    EndOfMessage,
    Broadcast {
        from: Address,
        payload: Bytes,
    },
    Service {
        from: Address,
        kind: u8,
        results: Bytes,
    },
}

/// What a RECEPTION_ERROR reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Silence {
    NoAcknowledgement,
    NoReply,
    /// The repeater at this position on the route, counted from 1, did not answer.
    Repeater(u8),
    Unspecified,
}

/// One frame of a numbered batch, whose `index` counts down from `total` to 1.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct BatchPart {
    /// The card had more than the 255 frames that it can number.
    pub(crate) truncated: bool,
    pub(crate) total: u8,
    pub(crate) index: u8,
    pub(crate) from: Address,
    pub(crate) payload: Bytes,
}

impl Indication {
    /// `None` for any other command, and for DATA that does not fit its command.
    pub(crate) fn parse(frame: &Frame) -> Option<Self> {
        let mut data = frame.data().clone();
        Some(match frame.command() {
            Command::RECEIVED_FRAME => {
                Self::Received { from: take_address(&mut data)?, via: Route::DIRECT, payload: data }
            }
            Command::RECEIVED_FRAME_RELAYED => Self::Received {
                from: take_address(&mut data)?,
                via: Route::new(take_addresses(&mut data)?).ok()?,
                payload: data,
            },
            Command::RECEPTION_ERROR => Self::ReceptionError(Silence::parse(&data)?),
            Command::RECEIVED_FRAME_POLLING => {
                let replied = data.try_get_u8().ok()? == STATUS_OK;
                Self::Polled { address: take_address(&mut data)?, payload: replied.then_some(data) }
            }
            Command::RECEIVED_BROADCAST_RESPONSE => Self::BroadcastReply(BatchPart::parse(data)?),
            Command::RECEIVED_MULTIFRAME => Self::Multiframe(BatchPart::parse(data)?),
            Command::END_MESSAGE_EXCHANGE if !data.is_empty() => Self::EndOfMessage,
            Command::RECEIVED_BROADCAST_FRAME => {
                Self::Broadcast { from: take_address(&mut data)?, payload: data }
            }
            Command::SERVICE_RESPONSE => Self::Service {
                from: take_address(&mut data)?,
                kind: data.try_get_u8().ok()?,
                results: data,
            },
            _ => return None,
        })
    }
}

impl Silence {
    fn parse(data: &[u8]) -> Option<Self> {
        Some(match *data {
            [0x01, 0x01, ..] => Self::NoAcknowledgement,
            [0x01, 0x02, ..] | [0x02, _, 0, ..] => Self::NoReply,
            [0x02, _, position @ 1..=3, ..] => Self::Repeater(position),
            // The manual prints the relayed form with a LENGTH that leaves out the counter.
            [_, _, ..] => Self::Unspecified,
            _ => return None,
        })
    }
}

impl BatchPart {
    fn parse(mut data: Bytes) -> Option<Self> {
        let [status, total, index] = *data.first_chunk()?;
        data.advance(3);
        let truncated = status != STATUS_OK;
        // What the one-byte total holds once it has overflowed is not documented.
        let total = if truncated { u8::MAX } else { total };
        let from = take_address(&mut data)?;
        (1..=total).contains(&index).then_some(Self {
            truncated,
            total,
            index,
            from,
            payload: data,
        })
    }
}
