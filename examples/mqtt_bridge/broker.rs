//! A connection to an MQTT broker that outlives the broker's restarts.

use std::time::Duration;

use futures::{Stream, stream};
use rumqttc::{AsyncClient, Event, EventLoop, LastWill, MqttOptions, Packet, QoS};
use serde_json::Value;
use tokio::sync::{mpsc, watch};
use wavecard::Bytes;

use crate::common::Result;

const WAITING_REQUESTS: usize = 1024;
const MAX_PACKET: usize = 1 << 20;
const RETRY: Duration = Duration::from_secs(1);

pub(crate) struct Message {
    topic: &'static str,
    body: String,
    retain: bool,
}

impl Message {
    pub(crate) fn new(topic: &'static str, body: Value) -> Self {
        Self { topic, body: body.to_string(), retain: false }
    }

    pub(crate) fn retained(topic: &'static str, body: Value) -> Self {
        Self { retain: true, ..Self::new(topic, body) }
    }
}

#[derive(Default, Clone, Copy, PartialEq)]
struct Status {
    up: bool,
    connections: u64,
    confirmations: u64,
}

pub(crate) struct Broker {
    mqtt: AsyncClient,
    prefix: String,
    status: watch::Receiver<Status>,
}

impl Broker {
    /// Also returns what others publish to the topic `inbox`.
    pub(crate) fn connect(
        address: &str,
        prefix: String,
        inbox: &str,
        will: Message,
    ) -> Result<(Self, impl Stream<Item = Bytes> + use<>)> {
        let (host, port) = address.rsplit_once(':').ok_or("write the broker as HOST:PORT")?;
        let will = LastWill::new(
            format!("{prefix}/{}", will.topic),
            will.body,
            QoS::AtLeastOnce,
            will.retain,
        );
        let mut options = MqttOptions::new(prefix.replace('/', "-"), host, port.parse()?);
        options.set_last_will(will).set_max_packet_size(MAX_PACKET, MAX_PACKET);
        let (mqtt, events) = AsyncClient::new(options, 16);
        let ((report, status), (forward, mut incoming)) =
            (watch::channel(Status::default()), mpsc::channel(WAITING_REQUESTS));
        tokio::spawn(run(events, mqtt.clone(), format!("{prefix}/{inbox}"), report, forward));
        Ok((Self { mqtt, prefix, status }, stream::poll_fn(move |cx| incoming.poll_recv(cx))))
    }

    /// An item for each time that the connection is made.
    pub(crate) fn connections(&self) -> impl Stream<Item = ()> + use<> {
        stream::unfold((self.status.clone(), 0), |(mut status, seen)| async move {
            let seen = status.wait_for(|now| now.connections > seen).await.ok()?.connections;
            Some(((), (status, seen)))
        })
    }

    /// Publishes until the broker confirms it, since rumqttc drops what a restart interrupts.
    pub(crate) async fn deliver(&mut self, message: &Message) -> Result {
        let topic = format!("{}/{}", self.prefix, message.topic);
        loop {
            let before = *self.status.wait_for(|now| now.up).await?;
            self.mqtt
                .publish(&topic, QoS::AtLeastOnce, message.retain, message.body.clone())
                .await?;
            if self.status.wait_for(|now| *now != before).await?.confirmations
                > before.confirmations
            {
                return Ok(());
            }
        }
    }
}

async fn run(
    mut events: EventLoop,
    mqtt: AsyncClient,
    inbox: String,
    status: watch::Sender<Status>,
    forward: mpsc::Sender<Bytes>,
) {
    loop {
        match events.poll().await {
            Ok(Event::Incoming(Packet::ConnAck(_))) => {
                mqtt.try_subscribe(&inbox, QoS::AtLeastOnce)
                    .unwrap_or_else(|why| eprintln!("{why}"));
            }
            Ok(Event::Incoming(Packet::SubAck(_))) => status.send_modify(|status| {
                status.up = true;
                status.connections += 1;
            }),
            Ok(Event::Incoming(Packet::PubAck(_))) => {
                status.send_modify(|it| it.confirmations += 1)
            }
            // A retained request would go on the air again after each reconnection.
            Ok(Event::Incoming(Packet::Publish(request))) if request.retain => {
                eprintln!("ignored a retained request")
            }
            Ok(Event::Incoming(Packet::Publish(request))) => {
                forward
                    .try_send(request.payload)
                    .unwrap_or_else(|_| eprintln!("too many requests wait; dropped one"));
            }
            Ok(_) => {}
            Err(error) => {
                eprintln!("no broker: {error}");
                status.send_modify(|status| status.up = false);
                tokio::time::sleep(RETRY).await;
            }
        }
    }
}
