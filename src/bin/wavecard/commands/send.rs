//! `send` and `message`: one payload to one module.

use std::time::Duration;

use clap::Args;
use serde_json::json;
use wavecard::Reply;

use super::Context;
use crate::args::{Module, Payload};
use crate::failure::Outcome;
use crate::output::progress::with_wait_notice;
use crate::output::{Output, hex};
use crate::time;

/// Which payloads count as the reply.
#[derive(Debug, Args)]
pub(super) struct Expect {
    /// Take only a reply that starts with these bytes [default: any but a meter's alarm]
    #[arg(long, value_name = "HEX")]
    expect: Option<Payload>,
}

impl Expect {
    pub(super) fn test(self) -> impl Fn(&[u8]) -> bool + std::marker::Send + Sync + 'static {
        move |payload| match &self.expect {
            Some(start) => payload.starts_with(&start.0),
            None => !has_the_shape_of_an_alarm(payload),
        }
    }
}

/// Whether `payload` starts with an alarm's code, some flags and a valid date. A meter's reply
/// never does.
fn has_the_shape_of_an_alarm(payload: &[u8]) -> bool {
    let is_date = |bytes: &[u8]| matches!(bytes, [1..=31, 1..=12, _, 0..=7, 0..=23, 0..=59]);
    matches!(payload, [0x40 | 0x41, _, rest @ ..] if rest.windows(6).take(5).any(is_date))
}

#[derive(Debug, Args)]
pub(crate) struct Send {
    #[command(flatten)]
    module: Module,
    /// The request
    #[arg(value_name = "HEX")]
    payload: Payload,
    #[command(flatten)]
    expect: Expect,
    /// How long a multiframe reply may take to cross the radio [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = time::duration)]
    transfer_limit: Option<Duration>,
}

impl Send {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let target = self.module.target_for(&self.payload)?;
        if let Some(limit) = self.transfer_limit {
            context.gateways.configure(|builder| builder.transfer_limit(limit));
        }
        let (client, output) = (context.client().await?, context.output);
        let call = client.request(target, &self.payload.0).matching(self.expect.test());
        show_replies(with_wait_notice(call).await.map(|reply| vec![reply]), output)
    }
}

/// Prints a line for each frame. The frames of an incomplete answer are printed too, and marked.
pub(super) fn show_replies(
    replies: Result<Vec<Reply>, wavecard::Error>,
    output: Output,
) -> Outcome {
    let (arrived, partial) = match &replies {
        Ok(replies) => (&replies[..], false),
        Err(error) => (error.partial(), true),
    };
    for reply in arrived {
        for frame in &reply.frames {
            let json = json!({ "from": reply.from, "payload": hex(frame), "partial": partial });
            let mark = if partial { "(part of an incomplete answer)" } else { "" };
            output.result(json, format_args!("{}  {}  {mark}", reply.from, hex(frame)))?;
        }
    }
    Ok(replies.map(drop)?)
}

#[derive(Debug, Args)]
pub(crate) struct Message {
    #[command(flatten)]
    module: Module,
    /// The message
    #[arg(value_name = "HEX")]
    payload: Payload,
}

impl Message {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        let target = self.module.target_for(&self.payload)?;
        let client = context.client().await?;
        context.wait(client.message(target, &self.payload.0)).await?;
        context.output.result(
            json!({ "to": target.address(), "sent": true }),
            format_args!("sent to {target}"),
        )
    }
}
