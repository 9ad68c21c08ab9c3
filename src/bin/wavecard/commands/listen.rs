//! `listen`: unsolicited frames and link changes, for as long as it runs.

use clap::Args;
use futures::StreamExt;
use serde_json::{Value, json};
use wavecard::modules::{Alarm, AlarmHandler, Kind, decode};
use wavecard::{Lagged, LinkState, ModuleType, ReceivedBroadcast, ReceivedFrame};

use super::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{Output, escape_for_terminal, hex, say, warn};

/// Room for a storm of alarms while the reader of our output stalls.
const BUFFERED_FRAMES: usize = 8192;

#[derive(Debug, Args)]
pub(crate) struct Listen {
    /// Stop after this many frames that are not repeats
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Ask each alarm's sender for its type, and acknowledge the alarm so that it is not repeated
    #[arg(long)]
    ack_alarms: bool,
    /// For a card that lists a frame's repeaters with its own nearest first
    #[arg(long)]
    reverse_routes: bool,
}

impl Listen {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        context.gateways.configure(|it| {
            it.channel_capacity(BUFFERED_FRAMES).reverse_reported_routes(self.reverse_routes)
        });
        let client = context.listening_client().await?;
        let (mut frames, mut broadcasts) = (client.frames(), client.broadcasts());
        let (mut link, mut link_is_up) = (client.link_states(), true);
        let printer = Printer { output: context.output };
        let handler = self.ack_alarms.then(|| AlarmHandler::new(&client));
        say(format_args!(
            "listening on {} as {}",
            escape_for_terminal(client.name()),
            client.card().address
        ));

        // A signal ends the streams after what they hold, so nothing that has arrived is lost.
        let mut left = self.count;
        while left != Some(0) {
            let repeat = tokio::select! {
                Some(item) = frames.next() => match item {
                    Ok(frame) => printer.frame(&frame, handler.as_ref()).await.map(|()| frame.repeat)?,
                    Err(lagged) => missed(lagged),
                },
                Some(item) = broadcasts.next() => match item {
                    Ok(broadcast) => printer.broadcast(&broadcast).map(|()| broadcast.repeat)?,
                    Err(lagged) => missed(lagged),
                },
                Some(state) = link.next() => {
                    if std::mem::replace(&mut link_is_up, state.is_up()) != link_is_up {
                        printer.link(&state)?;
                    }
                    continue;
                }
                else => break,
            };
            left = left.map(|left| left - u64::from(!repeat));
        }
        match left {
            Some(1..) => Err(Failure::Interrupted),
            _ => Ok(()),
        }
    }
}

/// Returns `true`, since like a repeat this does not count.
fn missed(lagged: Lagged) -> bool {
    warn(format_args!(
        "{} frames were lost, because the output was not read fast enough",
        lagged.0
    ));
    true
}

struct Printer {
    output: Output,
}

/// An alarm, and how far it has been dealt with.
struct Decoded {
    alarm: Alarm,
    /// The sender has told its type. Otherwise it is taken from the address.
    confirmed: bool,
    acknowledged: bool,
}

impl Printer {
    fn event(&self, event: &str, mut json: Value, text: String) -> Outcome {
        let now = jiff::Zoned::now();
        json["time"] = now.strftime("%Y-%m-%dT%H:%M:%S%.3f%:z").to_string().into();
        self.output.result(json, format_args!("{}  {event:9}  {text}", now.strftime("%H:%M:%S")))
    }

    async fn frame(&self, frame: &ReceivedFrame, handler: Option<&AlarmHandler>) -> Outcome {
        let decoded = match handler.filter(|_| !frame.repeat) {
            Some(handler) => acknowledge(handler, frame).await,
            None => None,
        };
        let decoded = decoded.or_else(|| decode_by_address(frame));
        let mut text = format!("{}  {}", frame.from, hex(&frame.payload));
        if !frame.via.is_direct() {
            text += &format!("  via {}", frame.via);
        }
        if let Some(Decoded { alarm, confirmed, acknowledged }) = &decoded {
            let doubt = if *confirmed { "" } else { ", going by its address" };
            let done = if *acknowledged { ", acknowledged" } else { "" };
            text += &format!(
                "  alarm: {alarm} at {} ({}{doubt}{done})",
                alarm.time.strftime("%F %R"),
                alarm.kind
            );
        }
        let json = json!({
            "event": "frame",
            "from": frame.from,
            "payload": hex(&frame.payload),
            "via": frame.via,
            "repeat": frame.repeat,
            "alarm": decoded.as_ref().map(alarm_json),
        });
        self.event("frame", json, text + repeat_mark(frame.repeat))
    }

    fn broadcast(&self, broadcast: &ReceivedBroadcast) -> Outcome {
        let ReceivedBroadcast { from, payload, repeat, .. } = broadcast;
        let json = json!({ "event": "broadcast", "from": from, "payload": hex(payload), "via": [], "repeat": repeat });
        self.event("broadcast", json, format!("{from}  {}{}", hex(payload), repeat_mark(*repeat)))
    }

    fn link(&self, state: &LinkState) -> Outcome {
        let json = match state {
            LinkState::Up => json!({ "event": "link", "state": "up" }),
            LinkState::Down(reason) => {
                json!({ "event": "link", "state": "down", "reason": reason.to_string() })
            }
            _ => return Ok(()),
        };
        self.event("link", json, state.to_string())
    }
}

fn repeat_mark(repeat: bool) -> &'static str {
    if repeat { "  (repeat)" } else { "" }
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

fn alarm_json(Decoded { alarm, confirmed, acknowledged }: &Decoded) -> Value {
    json!({
        "flags": alarm.flags.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "time": alarm.time,
        "type": alarm.kind.to_string(),
        "type_confirmed": confirmed,
        "acknowledged": acknowledged,
    })
}
