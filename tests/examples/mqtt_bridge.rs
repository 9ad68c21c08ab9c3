//! The MQTT bridge, against mosquitto on loopback.

use std::net::TcpListener;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rumqttc::{AsyncClient, Event, EventLoop, MqttOptions, Packet, QoS};
use serde_json::{Value, json};
use tokio::process::{Child, Command};
use wavecard::sim::{Module, Network};

use crate::{example, line_with, soon};

const PREFIX: &str = "wavecard/011804C00134";
const METER: &str = "051606304A44";

/// It stores its sessions, so the test's subscription outlives a restart and misses nothing.
fn mosquitto(folder: &Path, port: u16) -> Child {
    let config = format!(
        "listener {port} 127.0.0.1\nallow_anonymous true\nuser root\npersistence true\npersistence_location {}/\n",
        folder.display()
    );
    std::fs::write(folder.join("config"), config).unwrap();
    let mut command = Command::new("mosquitto");
    command.arg("-c").arg(folder.join("config")).stderr(Stdio::null()).kill_on_drop(true);
    command.spawn().expect("mosquitto must be installed and on PATH")
}

struct Peer {
    port: u16,
    mqtt: AsyncClient,
    events: EventLoop,
}

impl Peer {
    fn new() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut options = MqttOptions::new("test", "127.0.0.1", port);
        options.set_clean_session(false);
        let (mqtt, events) = AsyncClient::new(options, 16);
        mqtt.try_subscribe(format!("{PREFIX}/#"), QoS::AtLeastOnce).unwrap();
        Self { port, mqtt, events }
    }

    fn bridge(&self) -> Command {
        let mut command = example("mqtt_bridge");
        command.env("BROKER", format!("127.0.0.1:{}", self.port)).stderr(Stdio::piped());
        command
    }

    /// The next message on `topic` whose `field` is `value`.
    async fn next(&mut self, topic: &str, field: &str, value: impl Into<Value>) -> Value {
        let (topic, value) = (format!("{PREFIX}/{topic}"), value.into());
        soon(async {
            loop {
                match self.events.poll().await {
                    Ok(Event::Incoming(Packet::Publish(message))) if message.topic == topic => {
                        let body: Value = serde_json::from_slice(&message.payload).unwrap();
                        if body[field] == value {
                            return body;
                        }
                    }
                    Ok(_) => {}
                    Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
                }
            }
        })
        .await
    }

    async fn ask(&mut self, id: u32, to: &str) -> Value {
        let request = json!({ "id": id, "to": to, "payload": "01" }).to_string();
        self.mqtt
            .try_publish(format!("{PREFIX}/requests"), QoS::AtLeastOnce, false, request)
            .unwrap();
        self.next("replies", "id", id).await
    }
}

#[tokio::test]
#[ignore = "needs the examples built, and mosquitto"]
async fn frames_states_and_requests_cross_the_bridge_and_a_restart_of_the_broker() {
    let (folder, mut peer, network) =
        (tempfile::tempdir().unwrap(), Peer::new(), Network::with_speed(50.0));
    network.add(Module::new(METER.parse().unwrap()).replying([0x81]));
    let card = network.card("011804C00134".parse().unwrap()).start();
    let server = card.serve_tcp("127.0.0.1:0").await.unwrap();
    let mut broker = mosquitto(folder.path(), peer.port);
    let mut bridge = peer.bridge().arg(server.port()).spawn().unwrap();

    peer.next("link", "state", "up").await;
    assert_eq!(peer.ask(1, METER).await["reply"]["payload"], "81");
    assert!(peer.ask(2, "0516").await["error"].as_str().unwrap().contains("address"));
    card.unplug();
    peer.next("link", "state", "down").await;
    card.plug();
    peer.next("link", "state", "up").await;

    kill(Pid::from_raw(broker.id().unwrap() as i32), Signal::SIGTERM).unwrap();
    broker.wait().await.unwrap();
    line_with(bridge.stderr.as_mut().unwrap(), "no broker").await;
    network.speak(METER.parse().unwrap(), card.address(), [0x40, 0x01]);
    let _broker = mosquitto(folder.path(), peer.port);
    assert_eq!(peer.next("frames", "from", METER).await["payload"], "4001");
    assert_eq!(peer.ask(3, METER).await["reply"]["payload"], "81");
    assert_eq!(card.radio_requests(), 2);
    card.assert_no_breach();

    bridge.kill().await.unwrap();
    peer.next("link", "state", "offline").await;
}

#[tokio::test]
#[ignore = "needs the examples built, and mosquitto"]
async fn without_arguments_it_bridges_the_simulator() {
    let (folder, mut peer) = (tempfile::tempdir().unwrap(), Peer::new());
    let (_broker, _bridge) = (mosquitto(folder.path(), peer.port), peer.bridge().spawn().unwrap());
    peer.next("link", "state", "up").await;
    assert_eq!(peer.ask(1, METER).await["reply"]["from"], METER);
}
