//! A real broker, over MQTT 5. Only this file uses rumqttc.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use rumqttc::v5::mqttbytes::v5::{
    ConnectReturnCode, DisconnectReasonCode, Filter, LastWill, Packet, PubAckReason,
    RetainForwardRule, SubscribeReasonCode,
};
use rumqttc::v5::mqttbytes::{self, QoS};
use rumqttc::v5::{AsyncClient, ConnectionError, Event, EventLoop, MqttOptions, StateError};
use rumqttc::{NetworkOptions, Outgoing, TlsConfiguration, Transport};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::broker::{Broker, ConnectOptions, Message, Refusal};
use super::{Endpoint, tls};

const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// How long to wait for the broker to accept a connection or acknowledge a message.
const BROKER_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_IN_FLIGHT: usize = 64;
/// The broker drops larger packets for us, so they cost neither memory nor the connection.
const LARGEST_INCOMING: u32 = 4096;
/// The maximum size of a PUBLISH packet without its topic and payload.
const OVERHEAD: usize = 10;
const PACKET_TOO_LARGE: u8 = 0x95;
const NO_CONNECTION: &str = "the connection has ended";

pub(crate) struct Connection {
    endpoint: Endpoint,
    open: Option<Open>,
    /// The size of the payload that ended the last connection by being too large. Mosquitto does
    /// not announce its `message_size_limit`, and rumqttc cannot parse the refusal that it sends.
    too_large: Option<usize>,
}

struct Open {
    client: AsyncClient,
    events: mpsc::Receiver<Result<Event, ConnectionError>>,
    largest_packet: usize,
    /// Polling the event loop is not cancel safe, so it runs in a task, which is aborted when this
    /// is dropped.
    _polling: JoinSet<()>,
}

impl Connection {
    pub(crate) fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, open: None, too_large: None }
    }

    fn options(&self, ConnectOptions { client_id, will, .. }: &ConnectOptions) -> MqttOptions {
        let Endpoint { host, port, login, tls } = &self.endpoint;
        let (mut options, mut network) =
            (MqttOptions::new(client_id, host, *port), NetworkOptions::new());
        network.set_tcp_nodelay(true);
        let will = LastWill::new(&will.topic, will.payload.clone(), QoS::AtLeastOnce, true, None);
        options
            .set_keep_alive(KEEP_ALIVE)
            .set_connection_timeout(BROKER_TIMEOUT.as_secs())
            .set_clean_start(true)
            .set_max_packet_size(Some(LARGEST_INCOMING))
            .set_outgoing_inflight_upper_limit(MAX_IN_FLIGHT as u16)
            .set_network_options(network)
            .set_last_will(will);
        if let Some((user, password)) = login {
            options.set_credentials(user, password);
        }
        if let Some(config) = tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::clone(config))));
        }
        options
    }

    /// `oldest` is the size of the oldest payload that the broker has not acknowledged.
    fn fail(&mut self, error: Option<ConnectionError>, oldest: Option<usize>) -> String {
        use StateError::{Deserialization, ServerDisconnect};
        self.open = None;
        self.too_large = oldest.filter(|_| {
            matches!(
                error,
                Some(ConnectionError::MqttState(
                    Deserialization(mqttbytes::Error::InvalidConnectReturnCode(PACKET_TOO_LARGE))
                        | ServerDisconnect {
                            reason_code: DisconnectReasonCode::PacketTooLarge,
                            ..
                        }
                ))
            )
        });
        match (self.too_large, error) {
            (Some(size), _) => format!("it takes no message of {size} bytes"),
            (_, Some(error)) => explain(&error),
            (_, None) => "it does not answer".to_owned(),
        }
    }
}

impl Broker for Connection {
    async fn connect(&mut self, connect_options: &ConnectOptions) -> Result<(), String> {
        self.open = None;
        let (client, mut event_loop) =
            AsyncClient::new(self.options(connect_options), MAX_IN_FLIGHT + 2);
        let limit = match event_loop.poll().await {
            Ok(Event::Incoming(Packet::ConnAck(ack))) => {
                ack.properties.and_then(|it| it.max_packet_size)
            }
            Ok(_) => None,
            Err(error) => return Err(self.fail(Some(error), None)),
        };
        // Subscribe with QoS 0, since QoS 1 gains nothing without a persistent session. With QoS 1,
        // 20 oversized messages would also block all others, because Mosquitto 2.0.11 counts the
        // messages that it drops as in flight for ever.
        let filters = connect_options.subscriptions.iter().map(|topic| Filter {
            preserve_retain: true,
            retain_forward_rule: RetainForwardRule::Never,
            ..Filter::new(topic, QoS::AtMostOnce)
        });
        if !connect_options.subscriptions.is_empty() {
            client.try_subscribe_many(filters).map_err(|error| error.to_string())?;
        }
        let ((sender, events), mut polling) = (mpsc::channel(MAX_IN_FLIGHT), JoinSet::new());
        polling.spawn(poll(event_loop, sender, connect_options.inbox.clone()));
        let largest_packet = limit.map_or(usize::MAX, |limit| limit as usize);
        self.open = Some(Open { client, events, largest_packet, _polling: polling });
        Ok(())
    }

    async fn publish(&mut self, messages: Vec<Message>) -> Result<Vec<Refusal>, String> {
        let open = self.open.as_mut().ok_or(NO_CONNECTION)?;
        let (mut messages, mut refusals) = (messages.into_iter().enumerate(), Vec::new());
        // rumqttc tells a message's packet id only once it is sent, but it sends them in order.
        let (mut unsent, mut sent) = (VecDeque::new(), HashMap::new());
        loop {
            while unsent.len() + sent.len() < MAX_IN_FLIGHT
                && let Some((place, Message { topic, payload, is_retained })) = messages.next()
            {
                let size = payload.len();
                if size + topic.len() + OVERHEAD > open.largest_packet
                    || self.too_large.is_some_and(|limit| size >= limit)
                {
                    refusals.push(Refusal { topic, reason: format!("{size} bytes are too many") });
                    continue;
                }
                // This fails only once polling has ended, and then the events say why.
                drop(open.client.try_publish(&topic, QoS::AtLeastOnce, is_retained, payload));
                unsent.push_back((place, size, topic));
            }
            if unsent.is_empty() && sent.is_empty() {
                return Ok(refusals);
            }
            match timeout(BROKER_TIMEOUT, open.events.recv()).await.ok().flatten() {
                Some(Ok(Event::Outgoing(Outgoing::Publish(id)))) => {
                    sent.extend(unsent.pop_front().map(|message| (id, message)));
                }
                Some(Ok(Event::Incoming(Packet::PubAck(ack)))) => {
                    match (sent.remove(&ack.pkid), ack.reason) {
                        (None, _)
                        | (_, PubAckReason::Success | PubAckReason::NoMatchingSubscribers) => {}
                        // This may be temporary, so the message is retried on the next connection.
                        (_, PubAckReason::QuotaExceeded) => {
                            return Err("its quota is used up".into());
                        }
                        (Some((.., topic)), reason) => {
                            refusals.push(Refusal { topic, reason: format!("{reason:?}") });
                        }
                    }
                }
                Some(Ok(_)) => {}
                end => {
                    let oldest = sent.values().min().map(|(_, size, _)| *size);
                    return Err(self.fail(end.and_then(Result::err), oldest));
                }
            }
        }
    }

    async fn lost(&mut self) -> String {
        while let Some(open) = &mut self.open {
            match open.events.recv().await {
                Some(Ok(_)) => {}
                end => return self.fail(end.and_then(Result::err), None),
            }
        }
        NO_CONNECTION.to_owned()
    }

    async fn disconnect(&mut self) {
        if self.open.as_ref().is_some_and(|open| open.client.try_disconnect().is_ok()) {
            self.lost().await;
        }
    }
}

/// Polls the event loop until the first error. Polling further would make rumqttc reconnect and
/// resend messages by itself, which is the publisher's job.
async fn poll(
    mut event_loop: EventLoop,
    events: mpsc::Sender<Result<Event, ConnectionError>>,
    inbox: mpsc::Sender<Message>,
) {
    loop {
        match event_loop.poll().await {
            Ok(Event::Incoming(Packet::Publish(it))) => {
                let topic = String::from_utf8_lossy(&it.topic).into_owned();
                let message = Message { topic, payload: it.payload.into(), is_retained: it.retain };
                if inbox.try_send(message).is_err() {
                    tracing::warn!(
                        "a message from the broker is dropped, since too many came at once"
                    );
                }
            }
            Ok(Event::Incoming(Packet::SubAck(ack))) => {
                let is_refused = |code: &&_| !matches!(code, SubscribeReasonCode::Success(_));
                if let Some(code) = ack.return_codes.iter().find(is_refused) {
                    tracing::error!("the broker has refused a subscription: {code:?}");
                }
            }
            Ok(event) => drop(events.send(Ok(event)).await),
            Err(error) => {
                for event in std::mem::take(&mut event_loop.state.events) {
                    drop(events.send(Ok(event)).await);
                }
                return drop(events.send(Err(error)).await);
            }
        }
    }
}

fn explain(error: &ConnectionError) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    let cause = match error {
        ConnectionError::Io(cause)
        | ConnectionError::Tls(rumqttc::TlsError::Io(cause))
        | ConnectionError::MqttState(
            StateError::Io(cause) | StateError::Deserialization(mqttbytes::Error::Io(cause)),
        ) => return tls::explain(cause).unwrap_or_else(|| cause.to_string()),
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            "it has refused the login; check username and password_file"
        }
        ConnectionError::MqttState(StateError::ServerDisconnect {
            reason_code: DisconnectReasonCode::SessionTakenOver,
            ..
        }) => "another collector has connected with the same site",
        ConnectionError::MqttState(StateError::ConnectionAborted) => "it has closed the connection",
        ConnectionError::Timeout(_) | ConnectionError::MqttState(StateError::AwaitPingResp) => {
            "it does not answer"
        }
        other => return other.to_string(),
    };
    cause.to_owned()
}
