//! Mosquitto on loopback, and a client that listens to it.

use std::path::PathBuf;

use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::Packet;
use rumqttc::v5::{AsyncClient, Event, MqttOptions};
use serde_json::Value;
use tokio::process::{Child, Command};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::log::Log;
use crate::bench::{soon, until};
use crate::reserved_port::ReservedPort;

pub(super) struct Mosquitto {
    /// For the collector.
    pub(super) port: ReservedPort,
    /// For the test, which needs no login and may do anything.
    open_port: ReservedPort,
    /// Before `folder`, so that the log is dropped while its file still exists.
    running: Option<(Child, Log)>,
    folder: tempfile::TempDir,
}

impl Mosquitto {
    pub(super) fn new() -> Self {
        let (port, open_port) = (ReservedPort::new(), ReservedPort::new());
        Self { port, open_port, running: None, folder: tempfile::tempdir().unwrap() }
    }

    pub(super) async fn start(settings: &str) -> Self {
        let mut broker = Self::new();
        broker.restart(&format!("allow_anonymous true\n{settings}")).await;
        broker
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// It forgets all that it had. `settings` are those of the collector's listener.
    pub(super) async fn restart(&mut self, settings: &str) {
        self.kill().await;
        let (port, open_port) = (self.port.number(), self.open_port.number());
        let config = format!(
            "per_listener_settings true\nuser root\nmax_queued_messages 100000\n\
             listener {port} 127.0.0.1\n{settings}\nlistener {open_port} 127.0.0.1\nallow_anonymous true\n"
        );
        std::fs::write(self.path("config"), config).unwrap();
        let mut command = Command::new("mosquitto");
        let (log, file) = Log::create(self.path("mosquitto.log"));
        command.args(["-c", "config"]).current_dir(&self.folder).stderr(file).kill_on_drop(true);
        let process = command.spawn().expect("mosquitto must be installed and on PATH");
        self.running = Some((process, log));
        until(|| std::net::TcpStream::connect(("127.0.0.1", open_port)).is_ok()).await;
    }

    pub(super) async fn kill(&mut self) {
        if let Some((mut process, _)) = self.running.take() {
            process.kill().await.unwrap();
        }
    }

    /// The collector's `[mqtt]` table.
    pub(super) fn table(&self) -> String {
        format!(
            "[mqtt]\nurl = 'mqtt://127.0.0.1:{}'\nhome_assistant = true\nrequests = true",
            self.port.number()
        )
    }

    /// Subscribes to everything.
    pub(super) async fn peer(&self) -> Peer {
        let mut options = MqttOptions::new("", "127.0.0.1", self.open_port.number());
        options.set_max_packet_size(Some(1 << 22));
        let (client, mut events) = AsyncClient::new(options, 16);
        client.subscribe("#", QoS::AtLeastOnce).await.unwrap();
        while !matches!(soon(events.poll()).await.unwrap(), Event::Incoming(Packet::SubAck(_))) {}
        let ((sender, heard), mut task) = (watch::channel(Vec::new()), JoinSet::new());
        task.spawn(async move {
            while let Ok(event) = events.poll().await {
                if let Event::Incoming(Packet::Publish(it)) = event {
                    let [topic, payload] =
                        [it.topic, it.payload].map(|it| String::from_utf8_lossy(&it).into_owned());
                    let payload = serde_json::from_str(&payload).unwrap_or(Value::String(payload));
                    sender.send_modify(|heard| heard.push((topic, payload)));
                }
            }
        });
        Peer { client, heard, _task: task }
    }
}

pub(super) struct Peer {
    client: AsyncClient,
    /// Topics and payloads. A payload that is no JSON is a string.
    pub(super) heard: watch::Receiver<Vec<(String, Value)>>,
    _task: JoinSet<()>,
}

impl Peer {
    pub(super) async fn publish(&self, topic: &str, is_retained: bool, payload: impl ToString) {
        self.client
            .publish(topic, QoS::AtLeastOnce, is_retained, payload.to_string())
            .await
            .unwrap();
    }

    /// The payloads so far of the topics that end so.
    pub(super) fn all(&self, topic: &str) -> Vec<Value> {
        let heard = self.heard.borrow();
        heard
            .iter()
            .filter(|(it, _)| it.ends_with(topic))
            .map(|(_, payload)| payload.clone())
            .collect()
    }

    /// Waits until the last payload of a topic passes `test`, and gives it.
    pub(super) async fn last(&self, topic: &str, test: impl Fn(&Value) -> bool) -> Value {
        until(|| self.all(topic).last().is_some_and(&test)).await;
        self.all(topic).into_iter().rfind(test).unwrap()
    }

    pub(super) async fn hears(&self, topic: &str, word: &str) {
        self.last(topic, |payload| payload == word).await;
    }
}
