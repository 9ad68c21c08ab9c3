//! A bridge between one gateway and an MQTT broker: `cargo run --example mqtt_bridge [PORT]`.
//!
//! The broker is at 127.0.0.1:1883 unless `BROKER` says otherwise. The topics are under
//! `wavecard/<the card's address>/`:
//!
//! | Topic | Carries |
//! |---|---|
//! | `frames` | Each unsolicited frame, or `{"missed": N}` after an outage of more than 256 |
//! | `link` | `{"state": "up"}`, `"down"` with a `reason`, or `"offline"` for the bridge. Retained |
//! | `requests` | To the bridge: `{"id": 1, "to": "051606304A44", "payload": "01", "via": []}` |
//! | `replies` | That `id`, and `reply` or `error` |

mod broker;
#[path = "../common/mod.rs"]
mod common;

use broker::{Broker, Message};
use futures::{StreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};
use wavecard::{Address, Bytes, Client, LinkState, Route, Target, hex};

const CONCURRENT_REQUESTS: usize = 16;

#[derive(Deserialize)]
struct Request {
    to: Address,
    #[serde(default)]
    via: Route,
    payload: String,
}

#[tokio::main]
async fn main() -> common::Result {
    let client = common::open().await?;
    let address = std::env::var("BROKER").unwrap_or("127.0.0.1:1883".to_owned());
    let prefix = format!("wavecard/{}", client.card().address);
    println!("bridging {prefix} to {address}");
    let offline = Message::retained("link", json!({ "state": "offline" }));
    let (mut broker, requests) = Broker::connect(&address, prefix, "requests", offline)?;

    let frames = client.frames().map(|item| match item {
        Ok(frame) => Message::new("frames", json!(frame)),
        Err(lagged) => Message::new("frames", json!({ "missed": lagged.0 })),
    });
    // A broker that has restarted has forgotten the state, or holds "offline".
    let occasions = stream::select(client.link_states().map(drop), broker.connections());
    let states = occasions.map(|()| Message::retained("link", describe(client.link_state())));
    let replies =
        requests.map(|request| serve(&client, request)).buffer_unordered(CONCURRENT_REQUESTS);

    // While the broker is away nothing is taken from here, so frames wait in their subscription.
    let mut outbox = stream::select_all([frames.boxed(), states.boxed(), replies.boxed()]);
    while let Some(message) = outbox.next().await {
        broker.deliver(&message).await?;
    }
    Ok(())
}

fn describe(state: LinkState) -> Value {
    match state {
        LinkState::Up => json!({ "state": "up" }),
        LinkState::Down(reason) => json!({ "state": "down", "reason": reason.to_string() }),
        _ => json!({ "state": "offline" }),
    }
}

async fn serve(client: &Client, request: Bytes) -> Message {
    let id = serde_json::from_slice::<Value>(&request).ok().and_then(|it| it.get("id").cloned());
    let ask = async {
        let Request { to, via, payload } = serde_json::from_slice(&request)?;
        let call = client.request(Target::new(to, via), hex::parse(&payload)?);
        common::Result::Ok(call.await?)
    };
    Message::new(
        "replies",
        match ask.await {
            Ok(reply) => json!({ "id": id, "reply": reply }),
            Err(error) => json!({ "id": id, "error": error.to_string() }),
        },
    )
}
