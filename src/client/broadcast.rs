//! Broadcasts, and answers to them.

use super::radio::replies;
use super::{Call, Client};
use crate::dispatcher::Priority;
use crate::protocol::indication::Indication;
use crate::protocol::{
    Audience, BroadcastReplies, Command, Frame, InvalidArgument, ReceivedBroadcast, Route,
};

impl Client {
    /// Broadcasts `payload` and collects the replies. If nobody answers, there are none.
    ///
    /// The card listens for [`BroadcastTimeout`](crate::param::BroadcastTimeout) after the last
    /// reply, and serves nothing else meanwhile.
    ///
    /// # Errors and cancel safety
    ///
    /// [`Incomplete`](crate::ErrorKind::Incomplete), with the other replies, if one was lost on the
    /// serial line, and [`InvalidArgument`](crate::ErrorKind::InvalidArgument) for a payload above
    /// 152 bytes or group 255. Otherwise as for every [`Call`].
    pub fn broadcast(&self, to: Audience, payload: impl AsRef<[u8]>) -> Call<BroadcastReplies> {
        let request = request(Command::REQ_SEND_BROADCAST, to, payload.as_ref());
        self.call(|call| async move {
            let completion = call.submit(call.plan(request?, Route::DIRECT), Vec::new()).await;
            let truncated = completion.frames.iter().filter_map(Indication::parse).any(
                |indication| matches!(indication, Indication::BroadcastReply(part) if part.truncated),
            );
            Ok(BroadcastReplies { replies: replies(completion)?, truncated })
        })
    }

    /// Broadcasts `payload` and awaits no replies.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`broadcast`](Self::broadcast).
    pub fn broadcast_message(&self, to: Audience, payload: impl AsRef<[u8]>) -> Call<()> {
        let request = request(Command::REQ_SEND_BROADCAST_MESSAGE, to, payload.as_ref());
        self.call(|call| async move {
            call.submit(call.plan(request?, Route::DIRECT), call.preamble_override()).await.result
        })
    }

    /// Answers a broadcast from [`broadcasts`](Self::broadcasts), ahead of queued requests.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`message`](Self::message).
    pub fn answer_broadcast(
        &self,
        broadcast: &ReceivedBroadcast,
        payload: impl AsRef<[u8]>,
    ) -> Call<()> {
        let (to, payload) = (broadcast.answer_to.into(), payload.as_ref().to_vec());
        self.call(move |call| async move {
            call.send(Command::REQ_SEND_BROADCAST_RESPONSE, to, &payload).await.result
        })
        .priority(Priority::Urgent)
    }
}

fn request(command: Command, to: Audience, payload: &[u8]) -> Result<Frame, InvalidArgument> {
    Route::DIRECT.check_payload(payload)?;
    Ok(Frame::to_group(command, to.code()?, payload))
}
