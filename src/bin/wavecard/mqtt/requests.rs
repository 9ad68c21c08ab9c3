//! MQTT requests to read a module now. Each read drains the module's battery, so retained and
//! duplicate requests are not carried out.

use std::collections::VecDeque;
use std::time::Duration;

use serde_json::{Value as Json, json};
use tokio::sync::mpsc;
use tokio::time::Instant;
use wavecard::Address;

use super::broker::Message;
use crate::collector::{Collector, NoReading, json};

const MAX_REQUEST_BYTES: usize = 1024;
pub(super) const QUEUE_CAPACITY: usize = 16;
/// A request that is repeated with the same `transaction` within this time gets the cached
/// response.
const CACHE_LIFETIME: Duration = Duration::from_secs(600);
const CACHE_CAPACITY: usize = 1024;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Request {
    address: Address,
    /// The sender's id for the request, or null if it gave none.
    transaction: Json,
}

impl Request {
    /// Parses a request. The error is the response to publish.
    pub(super) fn parse(message: &Message) -> Result<Self, Json> {
        let refuse = |why: &str| failure(&Json::Null, "error", why);
        if message.payload.len() > MAX_REQUEST_BYTES {
            return Err(refuse(&format!("a request may have {MAX_REQUEST_BYTES} bytes at most")));
        }
        let object = serde_json::from_slice(&message.payload).ok().filter(Json::is_object);
        let object = object.ok_or_else(|| refuse("a request must be a JSON object"))?;
        let transaction = object["transaction"].clone();
        let refuse = |why: &str| failure(&transaction, "error", why);
        if message.is_retained {
            return Err(refuse("a retained request is not carried out"));
        }
        let address = object["address"].as_str().ok_or_else(|| refuse("it has no address"))?;
        let address = address.parse().map_err(|why| refuse(&format!("{why}")))?;
        Ok(Self { address, transaction })
    }

    pub(super) fn refusal(&self, why: &str) -> Json {
        failure(&self.transaction, "error", why)
    }

    async fn carry_out(&self, collector: &Collector) -> Json {
        match collector.read_now(self.address).await {
            Ok(reading) => {
                let reading = json::reading(&reading);
                json!({ "transaction": self.transaction, "status": "ok", "reading": reading })
            }
            Err(NoReading::Module(error)) if error.is_silent() => {
                failure(&self.transaction, "silent", &error.to_string())
            }
            Err(error) => self.refusal(&error.to_string()),
        }
    }
}

fn failure(transaction: &Json, status: &str, error: &str) -> Json {
    json!({ "transaction": transaction, "status": status, "error": error })
}

/// Answers requests one at a time, so that a duplicate always finds the first one's response in the
/// cache.
pub(super) async fn answer(
    collector: &Collector,
    mut requests: mpsc::Receiver<Request>,
    responses: mpsc::Sender<Json>,
) {
    let mut recent = VecDeque::<(Request, Instant, Json)>::new();
    while let Some(request) = requests.recv().await {
        recent.retain(|(_, time, _)| time.elapsed() < CACHE_LIFETIME);
        let response = match recent.iter().find(|(earlier, ..)| *earlier == request) {
            Some((.., response)) => response.clone(),
            None => {
                let response = request.carry_out(collector).await;
                if !request.transaction.is_null() {
                    recent.truncate(CACHE_CAPACITY - 1);
                    recent.push_front((request, Instant::now(), response.clone()));
                }
                response
            }
        };
        drop(responses.send(response).await);
    }
}
