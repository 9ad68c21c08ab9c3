//! `listen`: unsolicited frames and link changes, for as long as it runs.

mod alarms;
mod pushes;

use std::path::PathBuf;

use clap::Args;
use futures::StreamExt;
use jiff::Zoned;
use serde_json::{Value, json};
use wavecard::modules::AlarmHandler;
use wavecard::{Lagged, LinkState, ReceivedBroadcast, ReceivedFrame};

use super::Context;
use super::store_option::OptionalStore;
use crate::failure::{Failure, Outcome};
use crate::output::{Output, escape_for_terminal, hex, say, warn};
use crate::store::Store;
use alarms::Decoded;
use pushes::Senders;

/// Room for a burst of alarms while the program that reads standard output is stalled.
const BUFFERED_FRAMES: usize = 8192;

#[derive(Debug, Args)]
pub(crate) struct Listen {
    /// Stop after this many frames that are not repeats
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Ask each alarm's sender for its type, and acknowledge the alarm so that it is not repeated
    #[arg(long)]
    ack_alarms: bool,
    /// Ask each module that pushes readings once for its type and pulse weights, to show the
    /// readings in litres
    #[arg(long)]
    identify: bool,
    /// Decode pushed readings with the types and pulse weights in this store, which is not changed
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,
    /// Reverse the routes of received frames, for a card that lists its nearest repeater first
    #[arg(long)]
    reverse_routes: bool,
}

impl Listen {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        context.gateways.configure(|it| {
            it.channel_capacity(BUFFERED_FRAMES).reverse_reported_routes(self.reverse_routes)
        });
        let store = self.store.as_deref().map(Store::open_to_read).transpose()?;
        let memory = OptionalStore(store).memory().await?;
        let client = context.listening_client().await?;
        let (mut frames, mut broadcasts) = (client.frames(), client.broadcasts());
        let (mut link, mut link_is_up) = (client.link_states(), true);
        let mut printer = Printer {
            output: context.output,
            handler: self.ack_alarms.then(|| AlarmHandler::new(&client)),
            senders: Senders::new(memory, self.identify.then(|| client.clone())),
        };
        say(format_args!(
            "listening on {} as {}",
            escape_for_terminal(client.name()),
            client.card().address
        ));

        // After a signal the streams still yield their buffered items, so no frame is lost.
        let mut left = self.count;
        while left != Some(0) {
            let repeat = tokio::select! {
                Some(item) = frames.next() => match item {
                    Ok(frame) => printer.frame(&frame).await.map(|()| frame.repeat)?,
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

/// Warns of lost frames. Returns `true` because, like a repeat, they do not count for `--count`.
fn missed(lagged: Lagged) -> bool {
    warn(format_args!(
        "{} frames were lost, because the output was not read fast enough",
        lagged.0
    ));
    true
}

struct Printer {
    output: Output,
    handler: Option<AlarmHandler>,
    senders: Senders,
}

impl Printer {
    fn event(&self, now: &Zoned, event: &str, mut json: Value, text: String) -> Outcome {
        json["time"] = now.strftime("%Y-%m-%dT%H:%M:%S%.3f%:z").to_string().into();
        self.output.result(json, format_args!("{}  {event:9}  {text}", now.strftime("%H:%M:%S")))
    }

    async fn frame(&mut self, frame: &ReceivedFrame) -> Outcome {
        // Take the time first, since a push has no timestamp and identifying its sender takes
        // seconds.
        let arrived = Zoned::now();
        let alarm = Decoded::of(frame, self.handler.as_ref()).await;
        let pushed = self.senders.decode(frame).await;
        let mut text = format!("{}  {}", frame.from, hex(&frame.payload));
        if !frame.via.is_direct() {
            text += &format!("  via {}", frame.via);
        }
        if let Some(meaning) =
            alarm.as_ref().map(Decoded::text).or(pushed.as_ref().map(pushes::text))
        {
            text += &format!("  {meaning}");
        }
        let json = json!({
            "event": "frame",
            "from": frame.from,
            "payload": hex(&frame.payload),
            "via": frame.via,
            "repeat": frame.repeat,
            "alarm": alarm.as_ref().map(Decoded::json),
            "push": pushed.as_ref().map(pushes::json),
        });
        self.event(&arrived, "frame", json, text + repeat_mark(frame.repeat))
    }

    fn broadcast(&self, broadcast: &ReceivedBroadcast) -> Outcome {
        let ReceivedBroadcast { from, payload, repeat, .. } = broadcast;
        let json = json!({ "event": "broadcast", "from": from, "payload": hex(payload), "via": [], "repeat": repeat });
        self.event(
            &Zoned::now(),
            "broadcast",
            json,
            format!("{from}  {}{}", hex(payload), repeat_mark(*repeat)),
        )
    }

    fn link(&self, state: &LinkState) -> Outcome {
        let json = match state {
            LinkState::Up => json!({ "event": "link", "state": "up" }),
            LinkState::Down(reason) => {
                json!({ "event": "link", "state": "down", "reason": reason.to_string() })
            }
            _ => return Ok(()),
        };
        self.event(&Zoned::now(), "link", json, state.to_string())
    }
}

fn repeat_mark(repeat: bool) -> &'static str {
    if repeat { "  (repeat)" } else { "" }
}
