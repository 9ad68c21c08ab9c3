//! `broadcast`: one payload to every module in range, or to a group.

use clap::Args;
use wavecard::{Audience, Route};

use super::Context;
use super::send::show_replies;
use crate::args::Payload;
use crate::failure::Outcome;
use crate::output::progress::with_wait_notice;
use crate::output::{say, warn};

#[derive(Debug, Args)]
pub(crate) struct Broadcast {
    /// What to send
    #[arg(value_name = "HEX")]
    payload: Payload,
    /// Reach only this multicast group, 0 to 254
    #[arg(long, value_name = "N")]
    group: Option<u8>,
    /// Do not collect replies
    #[arg(long)]
    no_replies: bool,
}

impl Broadcast {
    pub(super) async fn run(self, context: &mut Context) -> Outcome {
        Route::DIRECT.check_payload(&self.payload.0)?;
        // To the card, group 255 means all modules.
        let audience =
            self.group.filter(|&group| group != u8::MAX).map_or(Audience::All, Audience::Group);
        let client = context.client().await?;
        if self.no_replies {
            context.wait(client.broadcast_message(audience, &self.payload.0)).await?;
            say("broadcast sent");
            return Ok(());
        }
        let call = client.broadcast(audience, &self.payload.0);
        let collected = with_wait_notice(call).await;
        match &collected {
            Ok(all) if all.truncated => warn(
                "the list is truncated: more than 255 modules replied, and the card keeps only 255",
            ),
            Ok(all) if all.replies.is_empty() => say("nobody replied"),
            _ => {}
        }
        show_replies(collected.map(|all| all.replies), context.output)
    }
}
