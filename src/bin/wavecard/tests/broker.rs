//! An in-memory broker. With a real socket, the paused clock would skip ahead while waiting for
//! I/O.

use std::collections::HashMap;

use serde_json::Value as Json;
use tokio::sync::watch;

use crate::mqtt::broker::{Broker, ConnectOptions, Message, Refusal};

#[derive(Default)]
pub(super) struct State {
    pub(super) is_down: bool,
    /// The broker goes down after this many more readings or alarms, without acknowledging them.
    pub(super) fails_after: Option<usize>,
    pub(super) retained: HashMap<String, Json>,
    pub(super) history: Vec<(String, Json)>,
}

impl State {
    pub(super) fn crash(&mut self) {
        (self.is_down, self.fails_after) = (true, None);
        self.retained.clear();
    }

    fn take(&mut self, Message { topic, payload, is_retained }: Message) {
        if self.is_down {
            return;
        }
        let text = String::from_utf8(payload).unwrap();
        let payload = serde_json::from_str(&text).unwrap_or(Json::String(text));
        self.retained.extend(is_retained.then(|| (topic.clone(), payload.clone())));
        self.history.push((topic, payload));
        match self.fails_after {
            _ if is_retained => {}
            Some(0) => self.crash(),
            left => self.fails_after = left.map(|left| left - 1),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct FakeBroker(pub(super) watch::Sender<State>);

impl FakeBroker {
    fn check(&self) -> Result<(), String> {
        if self.0.borrow().is_down { Err("it is down".to_owned()) } else { Ok(()) }
    }
}

impl Broker for FakeBroker {
    async fn connect(&mut self, _: &ConnectOptions) -> Result<(), String> {
        self.check()
    }

    async fn publish(&mut self, messages: Vec<Message>) -> Result<Vec<Refusal>, String> {
        self.0.send_modify(|state| messages.into_iter().for_each(|message| state.take(message)));
        self.check().map(|()| Vec::new())
    }

    async fn lost(&mut self) -> String {
        drop(self.0.subscribe().wait_for(|state| state.is_down).await);
        "it is down".to_owned()
    }

    async fn disconnect(&mut self) {}
}
