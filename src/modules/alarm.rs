//! Decoding and acknowledging the alarms among a client's frames.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::script::{GET_TYPE, reply_code};
use super::{DateTime, Flag, Kind, Measurement, ModuleError, Profile, decode};
use crate::{Address, Client, ModuleType, Priority, ReceivedFrame};

/// Any transmitter can add a sender, so the cache needs a bound. A sender that is forgotten only
/// has to be asked for its type again.
const MAX_LEARNT_SENDERS: usize = 65_536;

/// An alarm that a module raised. It displays as its flags, joined by commas.
///
/// A module repeats an alarm until it is acknowledged, and the repeats compare equal.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Alarm {
    /// The sender's kind.
    pub kind: Kind,
    /// When it was raised, by the module's clock.
    pub time: DateTime,
    /// Its causes.
    pub flags: Vec<Flag>,
    /// The flag byte as it was sent.
    pub bits: u8,
    /// The flow of a leak, in pulses a measurement step, if the WaveFlow gives it.
    pub flow: Option<u16>,
    /// For how many detection periods a threshold was passed, if the module says.
    pub periods: Option<u16>,
    /// The mean value during those periods.
    pub mean: Option<Measurement>,
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.flags.is_empty() {
            return f.pad(&format!("unknown cause 0x{:02X}", self.bits));
        }
        f.pad(&self.flags.iter().map(Flag::to_string).collect::<Vec<_>>().join(", "))
    }
}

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
        self.client.answer(frame, [frame.payload[0] | 0x80, alarm.bits]).await?;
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
