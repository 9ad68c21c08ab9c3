//! Decoding and acknowledging the alarms among a client's frames.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::script::{GET_TYPE, reply_code};
use super::{Alarm, Kind, ModuleError, Profile, decode};
use crate::{Address, Client, ModuleType, Priority, ReceivedFrame};

/// Any transmitter can add a sender, so the cache needs a bound. A sender that is forgotten only
/// has to be asked for its type again.
const MAX_LEARNT_SENDERS: usize = 65_536;

/// Decodes and acknowledges alarms, and remembers each sender's type. Clones share that memory.
///
/// An alarm does not name its family. A sender that is not yet known is asked for its type, by the
/// return route and ahead of queued work. To transmit nothing, use [`decode::alarm`].
///
/// ```
/// # async fn watch(client: wavecard::Client) {
/// use futures::StreamExt;
///
/// let alarms = wavecard::modules::AlarmHandler::new(&client);
/// let mut frames = client.frames();
/// while let Some(item) = frames.next().await {
///     let handle = async {
///         let frame = item?;
///         if let Some(alarm) = alarms.decode(&frame).await? {
///             println!("{}: {alarm}", frame.from);
///             alarms.acknowledge(&frame).await?;
///         }
///         Ok::<_, Box<dyn std::error::Error + Send + Sync>>(())
///     };
///     // One silent sender must not end the watch.
///     handle.await.unwrap_or_else(|error| eprintln!("{error}"));
/// }
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct AlarmHandler {
    client: Client,
    senders: Arc<Mutex<Senders>>,
}

#[derive(Debug, Default)]
struct Senders {
    supplied: HashMap<Address, Profile>,
    learnt: HashMap<Address, ModuleType>,
}

impl AlarmHandler {
    /// A handler for the frames of `client`, which it keeps open.
    pub fn new(client: &Client) -> Self {
        Self { client: client.clone(), senders: Arc::default() }
    }

    /// Supplies what is known about a sender. With its kind given, it is never asked.
    pub fn remember(&self, sender: Address, profile: Profile) {
        self.senders().supplied.insert(sender, profile);
    }

    /// The alarm in `frame`, or `None` if it does not open with an alarm's code.
    ///
    /// # Errors
    ///
    /// [`Client`](ModuleError::Client) if the sender's type had to be asked and that failed,
    /// [`Unsupported`](ModuleError::Unsupported) and [`Malformed`](ModuleError::Malformed).
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe.
    pub async fn decode(&self, frame: &ReceivedFrame) -> Result<Option<Alarm>, ModuleError> {
        if !frame.payload.first().is_some_and(|code| decode::ALARM_CODES.contains(code)) {
            return Ok(None);
        }
        Ok(Some(decode::alarm(self.kind(frame).await?, &frame.payload)?))
    }

    /// [Decodes](Self::decode) `frame` and, only if that gives an alarm, acknowledges it by the
    /// return route and ahead of queued work. The module then stops repeating it.
    ///
    /// # Errors
    ///
    /// As for [`decode`](Self::decode) and [`Client::answer`].
    ///
    /// # Cancel safety
    ///
    /// If it is dropped, the acknowledgement may still go out. To be sure of losing no alarm,
    /// decode and store it first.
    pub async fn acknowledge(&self, frame: &ReceivedFrame) -> Result<Option<Alarm>, ModuleError> {
        let Some(alarm) = self.decode(frame).await? else { return Ok(None) };
        self.client.answer(frame, [reply_code(frame.payload[0]), alarm.bits]).await?;
        Ok(Some(alarm))
    }

    async fn kind(&self, frame: &ReceivedFrame) -> Result<Kind, ModuleError> {
        let (mut profile, learnt) = {
            let Senders { supplied, learnt } = &*self.senders();
            (
                supplied.get(&frame.from).copied().unwrap_or_default(),
                learnt.get(&frame.from).copied(),
            )
        };
        match (profile.kind, learnt) {
            (Some(kind), _) => Ok(kind),
            (None, Some(module_type)) => profile.learn_kind(module_type),
            (None, None) => profile.learn_kind(self.ask_type(frame).await?),
        }
    }

    async fn ask_type(&self, frame: &ReceivedFrame) -> Result<ModuleType, ModuleError> {
        let is_reply = |payload: &[u8]| payload.starts_with(&[reply_code(GET_TYPE)]);
        let call = self.client.request(frame.return_target(), [GET_TYPE]).matching(is_reply);
        let reply = call.priority(Priority::Urgent).await?;
        let module_type = decode::identity(&reply.payload)?.module_type;
        let learnt = &mut self.senders().learnt;
        if learnt.len() >= MAX_LEARNT_SENDERS {
            learnt.clear();
        }
        learnt.insert(frame.from, module_type);
        Ok(module_type)
    }

    fn senders(&self) -> MutexGuard<'_, Senders> {
        self.senders.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
