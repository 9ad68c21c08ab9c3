//! Requests and messages to one module.

use super::{Call, Client};
use crate::dispatcher::{Completion, Error, Priority};
use crate::protocol::indication::Indication;
use crate::protocol::{Command, Frame, ReceivedFrame, Reply, Target};

impl Client {
    /// Sends `payload` to a module and awaits its reply, of one frame or many.
    ///
    /// ```
    /// # async fn read(client: wavecard::Client) -> Result<(), wavecard::Error> {
    /// let meter: wavecard::Address = "051606304A44".parse()?;
    /// let direct = client.request(meter, [0x01]).await?;
    /// let relayed = client.request(meter.via(["051506300001".parse()?])?, [0x01]).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors and cancel safety
    ///
    /// [`Silent`](crate::ErrorKind::Silent) if the module or a repeater does not answer,
    /// [`Incomplete`](crate::ErrorKind::Incomplete) if a multiframe reply has a gap, and
    /// [`InvalidArgument`](crate::ErrorKind::InvalidArgument) if the payload is
    /// [too long](crate::Route::max_payload). Otherwise as for every [`Call`].
    pub fn request(&self, to: impl Into<Target>, payload: impl AsRef<[u8]>) -> Call<Reply> {
        let (to, payload) = (to.into(), payload.as_ref().to_vec());
        self.call(move |call| async move {
            let parts = replies(call.send(Command::REQ_SEND_FRAME, to, &payload).await)?;
            Ok(Reply::new(to.address(), parts.into_iter().map(|part| part.payload).collect()))
        })
    }

    /// Sends `payload` to a module and awaits no reply.
    ///
    /// Success means that the card has transmitted it. Only the first hop can report a failure, and
    /// only with [`RadioAcknowledge`](crate::param::RadioAcknowledge) on.
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`request`](Self::request).
    pub fn message(&self, to: impl Into<Target>, payload: impl AsRef<[u8]>) -> Call<()> {
        let (to, payload) = (to.into(), payload.as_ref().to_vec());
        self.call(move |call| async move {
            call.send(Command::REQ_SEND_MESSAGE, to, &payload).await.result
        })
    }

    /// Answers a received frame by its return route, ahead of queued requests.
    ///
    /// This is how a host answers another card's request or poll, or acknowledges an alarm. The
    /// other side waits only for its reply window or polling slot, so answer promptly, and
    /// consider a [short preamble](Call::short_preamble).
    ///
    /// # Errors and cancel safety
    ///
    /// As for [`message`](Self::message).
    pub fn answer(&self, frame: &ReceivedFrame, payload: impl AsRef<[u8]>) -> Call<()> {
        self.message(frame.return_target(), payload).priority(Priority::Urgent)
    }
}

/// One [`Reply`] for each radio frame of an exchange. A failure keeps those that arrived.
pub(super) fn replies(completion: Completion) -> Result<Vec<Reply>, Error> {
    let replies = completion.frames.iter().filter_map(reply).collect();
    match completion.result {
        Ok(()) => Ok(replies),
        Err(error) => Err(error.with_partial(replies)),
    }
}

fn reply(frame: &Frame) -> Option<Reply> {
    match Indication::parse(frame)? {
        Indication::Received { from, payload, .. } => Some(Reply::new(from, vec![payload])),
        Indication::Multiframe(part) | Indication::BroadcastReply(part) => {
            Some(Reply::new(part.from, vec![part.payload]))
        }
        _ => None,
    }
}
