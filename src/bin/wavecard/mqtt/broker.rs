//! The publisher's interface to a broker, which lets tests substitute a fake one.

use tokio::sync::mpsc;

/// An MQTT message. All are published with QoS 1.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Message {
    pub(crate) topic: String,
    pub(crate) payload: Vec<u8>,
    pub(crate) is_retained: bool,
}

impl Message {
    pub(super) fn unretained(topic: String, payload: impl ToString) -> Self {
        Self { topic, payload: payload.to_string().into_bytes(), is_retained: false }
    }

    pub(super) fn retained(topic: String, payload: impl ToString) -> Self {
        Self { is_retained: true, ..Self::unretained(topic, payload) }
    }
}

/// The client id, last will and subscriptions of a connection.
pub(crate) struct ConnectOptions {
    pub(crate) client_id: String,
    /// The broker publishes it when the connection is lost.
    pub(crate) will: Message,
    pub(crate) subscriptions: Vec<String>,
    /// Receives the messages from the subscriptions. They are dropped while it is full.
    pub(crate) inbox: mpsc::Sender<Message>,
}

/// A message that the broker will never take, and why.
pub(crate) struct Refusal {
    pub(crate) topic: String,
    pub(crate) reason: String,
}

/// A connection to a broker. Each error is a message that says why there is no connection.
pub(crate) trait Broker {
    /// Ends any earlier connection. The new one has no session, so nothing old arrives on it.
    async fn connect(&mut self, connect_options: &ConnectOptions) -> Result<(), String>;

    /// Sends the messages in order, and waits until the broker has taken or refused each.
    async fn publish(&mut self, messages: Vec<Message>) -> Result<Vec<Refusal>, String>;

    /// Waits until the connection is lost. It is cancel safe.
    async fn lost(&mut self) -> String;

    /// Disconnects cleanly, so that the broker does not publish the last will.
    async fn disconnect(&mut self);
}
