//! The retained topics, which hold the current state. Each is published only when it has changed.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use serde_json::json;

use super::broker::Message;
use super::discovery;
use super::topics::Topics;
use crate::collector::{Gateway, json};
use crate::store::Module;

/// Tracks which retained messages have been published. It is reset whenever the broker or Home
/// Assistant may have lost them.
#[derive(Default)]
pub(super) struct Retained {
    /// The store revision of the last module that has been processed.
    pub(super) revision: i64,
    /// A hash of each topic's payload.
    published: HashMap<String, u64>,
    hasher: RandomState,
}

impl Retained {
    pub(super) fn changes(&mut self, mut messages: Vec<Message>) -> Vec<Message> {
        messages.retain(|message| {
            let hash = self.hasher.hash_one(&message.payload);
            self.published.insert(message.topic.clone(), hash) != Some(hash)
        });
        messages
    }
}

pub(super) fn status(topics: &Topics, is_online: bool) -> Message {
    Message::retained(topics.of_site("status"), online_or_offline(is_online))
}

pub(super) fn gateway(topics: &Topics, Gateway { name, link, .. }: &Gateway) -> Message {
    let state = if link.is_ok() { "up" } else { "down" };
    let payload = json!({ "name": name, "state": state, "reason": link.as_ref().err() });
    Message::retained(topics.of_gateway(name), payload)
}

/// The retained messages for a module. A module that has left the list gets empty payloads, which
/// delete its topics.
pub(super) fn module(topics: &Topics, module: &Module, with_discovery: bool) -> Vec<Message> {
    let topic = |leaf| topics.of_module(module.address, leaf);
    let discovery = with_discovery.then(|| {
        let payload = discovery::device(topics, module);
        (topics.discovery(module.address), payload.map(|it| it.to_string()))
    });
    let values = [
        (topic("state"), module.latest.as_ref().map(|it| json::reading(it).to_string())),
        (topic("health"), module.state.health.as_ref().map(|it| json::health(it).to_string())),
        (topic("availability"), module.is_online().map(|it| online_or_offline(it).to_owned())),
    ];
    let message = |(topic, payload): (String, Option<String>)| match module.place {
        Some(_) => Some(Message::retained(topic, payload?)),
        None => Some(Message::retained(topic, "")),
    };
    discovery.into_iter().chain(values).filter_map(message).collect()
}

fn online_or_offline(is_online: bool) -> &'static str {
    if is_online { "online" } else { "offline" }
}
