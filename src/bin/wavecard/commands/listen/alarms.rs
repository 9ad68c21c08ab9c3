//! Recognising the alarms among the frames, and acknowledging them.

use serde_json::{Value, json};
use wavecard::modules::{Alarm, AlarmHandler, Kind, decode};
use wavecard::{ModuleType, ReceivedFrame};

use crate::output::warn;

/// An alarm, and how far it has been dealt with.
pub(super) struct Decoded {
    alarm: Alarm,
    /// Whether the sender has reported its type. Otherwise the type is guessed from its address.
    confirmed: bool,
    acknowledged: bool,
}

impl Decoded {
    /// Without a `handler` nothing is transmitted.
    pub(super) async fn of(frame: &ReceivedFrame, handler: Option<&AlarmHandler>) -> Option<Self> {
        let acknowledged = match handler.filter(|_| !frame.repeat) {
            Some(handler) => acknowledge(handler, frame).await,
            None => None,
        };
        acknowledged.or_else(|| decode_by_address(frame))
    }

    pub(super) fn text(&self) -> String {
        let Self { alarm, confirmed, acknowledged } = self;
        let doubt = if *confirmed { "" } else { ", going by its address" };
        let done = if *acknowledged { ", acknowledged" } else { "" };
        format!("alarm: {alarm} at {} ({}{doubt}{done})", alarm.time.strftime("%F %R"), alarm.kind)
    }

    pub(super) fn json(&self) -> Value {
        let Self { alarm, confirmed, acknowledged } = self;
        json!({
            "flags": alarm.flags.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "time": alarm.time,
            "type": alarm.kind.to_string(),
            "type_confirmed": confirmed,
            "acknowledged": acknowledged,
        })
    }
}

async fn acknowledge(handler: &AlarmHandler, frame: &ReceivedFrame) -> Option<Decoded> {
    let complain = |error: &_| {
        warn(format_args!("the alarm from {} is not acknowledged: {error}", frame.from))
    };
    let alarm = handler.decode(frame).await.inspect_err(complain).ok()??;
    let acknowledged = handler.acknowledge(frame).await.inspect_err(complain).is_ok();
    Some(Decoded { alarm, confirmed: true, acknowledged })
}

/// The second byte of an address is usually the module's type. That will do for showing an alarm
/// without transmitting, but never for acknowledging one.
fn decode_by_address(frame: &ReceivedFrame) -> Option<Decoded> {
    let kind = Kind::of(ModuleType::new(frame.from.to_bytes()[1]))?;
    let alarm = decode::alarm(kind, &frame.payload).ok()?;
    Some(Decoded { alarm, confirmed: false, acknowledged: false })
}
