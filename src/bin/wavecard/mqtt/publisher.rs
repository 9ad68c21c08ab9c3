//! Delivery over one connection. The store is the outbox, and its cursor follows the broker's
//! acknowledgements.

use serde_json::Value as Json;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::broker::{Broker, Message, Refusal};
use super::requests::Request;
use super::retained::{self, Retained};
use super::topics::{HOME_ASSISTANT_STATUS, Topics};
use crate::collector::{Collector, json};
use crate::store::{Db, Entry};

/// How many entries are published before the cursor is committed. At most this many are published
/// twice after a crash.
const ENTRIES_PER_BATCH: u32 = 500;
const MODULES_PER_BATCH: u32 = 100;

pub(super) struct Publisher<'a, B> {
    pub(super) broker: B,
    pub(super) collector: &'a Collector,
    pub(super) topics: Topics,
    pub(super) with_discovery: bool,
    pub(super) inbox: mpsc::Receiver<Message>,
    pub(super) requests: mpsc::Sender<Request>,
    pub(super) responses: mpsc::Receiver<Json>,
    /// The last id that the broker has acknowledged. On a full disk the store's cursor lags behind
    /// it.
    pub(super) delivered: i64,
}

impl<B: Broker> Publisher<'_, B> {
    /// Returns `Ok` once `stop` is cancelled and all has been delivered.
    pub(super) async fn serve(&mut self, stop: &CancellationToken) -> Result<(), String> {
        let (mut writes, mut status) =
            (self.collector.store.writes(), self.collector.status.subscribe());
        let mut retained = Retained::default();
        loop {
            let is_stopping = stop.is_cancelled();
            let has_more = self.catch_up(&mut retained).await?;
            if is_stopping && !has_more {
                return Ok(());
            }
            let response = tokio::select! {
                biased;
                why = self.broker.lost() => return Err(why),
                Some(response) = self.responses.recv() => Some(response),
                Some(message) = self.inbox.recv() => self.receive(&message, &mut retained),
                () = async {}, if has_more => None,
                _ = writes.changed() => None,
                _ = status.changed() => None,
                () = stop.cancelled() => None,
            };
            if let Some(response) = response {
                let topic = self.topics.of_site("response/read");
                self.publish(vec![Message::unretained(topic, response)]).await?;
            }
        }
    }

    /// Handles an incoming message. Returns a response if it is a request that is refused at once.
    fn receive(&self, message: &Message, retained: &mut Retained) -> Option<Json> {
        if message.topic == HOME_ASSISTANT_STATUS {
            if message.payload == b"online" {
                *retained = Retained::default();
            }
            return None;
        }
        // An empty message is how a retained request is cleared.
        let request = Some(message).filter(|it| !it.payload.is_empty()).map(Request::parse)?;
        let too_many = |it: Request| it.refusal("too many requests are waiting");
        request
            .and_then(|it| self.requests.try_send(it).map_err(|it| too_many(it.into_inner())))
            .err()
    }

    /// Publishes one batch. Returns whether there may be more.
    async fn catch_up(&mut self, retained: &mut Retained) -> Result<bool, String> {
        let (store, revision, delivered) =
            (&self.collector.store, retained.revision, self.delivered);
        let news = move |db: &Db| {
            Ok((
                db.modules_changed_since(revision, MODULES_PER_BATCH)?,
                db.undelivered(delivered, ENTRIES_PER_BATCH)?,
            ))
        };
        let (modules, undelivered) = store.read(news).await.map_err(|error| error.to_string())?;
        retained.revision = modules.last().map_or(revision, |module| module.revision);

        let mut current_state = vec![retained::status(&self.topics, true)];
        current_state
            .extend(self.collector.gateways().iter().map(|it| retained::gateway(&self.topics, it)));
        current_state.extend(
            modules.iter().flat_map(|it| retained::module(&self.topics, it, self.with_discovery)),
        );
        self.publish(retained.changes(current_state)).await?;

        let Some((entries, last_id)) = undelivered else { return Ok(!modules.is_empty()) };
        self.publish(entries.iter().map(|entry| self.message(entry)).collect()).await?;
        self.delivered = last_id;
        // A failure shows in the collector's health, and only causes duplicates after a restart.
        drop(store.write(move |db| db.confirm_delivery(last_id)).await);
        Ok(true)
    }

    fn message(&self, entry: &Entry) -> Message {
        let (address, leaf, payload) = match entry {
            Entry::Reading(reading) => (reading.address, "reading", json::reading(reading)),
            Entry::Alarm(alarm) => (alarm.address, "alarm", json::alarm(alarm)),
        };
        Message::unretained(self.topics.of_module(address, leaf), payload)
    }

    /// Publishes `messages`. One that the broker refuses is logged and skipped, since retrying it
    /// would block all later ones.
    pub(super) async fn publish(&mut self, messages: Vec<Message>) -> Result<(), String> {
        let refusals = self.broker.publish(messages).await?;
        if let Some(Refusal { topic, reason }) = refusals.first() {
            let count = refusals.len() as u64;
            self.collector.status.send_modify(|status| status.refused_messages += count);
            tracing::error!(
                "the broker has refused {count} messages, the first on {topic}: {reason}"
            );
        }
        Ok(())
    }
}
