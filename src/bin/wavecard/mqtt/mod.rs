//! Publishing the store to an MQTT broker, and taking requests from it.

pub(crate) mod broker;
mod connection;
mod discovery;
mod publisher;
mod requests;
mod retained;
pub(crate) mod tls;
mod topics;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::collector::Collector;
use broker::{Broker, Greeting};
use publisher::Publisher;
use topics::{HOME_ASSISTANT_STATUS, Topics};

pub(crate) use connection::Connection;
pub(crate) use topics::level;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// How long delivery continues after a stop. The rest waits in the store for the next start.
const LAST_DELIVERY: Duration = Duration::from_secs(3);
const INBOX: usize = 256;

/// The broker's address and credentials. It does not derive `Debug`, since it holds a password.
#[derive(Clone)]
pub(crate) struct Endpoint {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) login: Option<(String, String)>,
    pub(crate) tls: Option<Arc<rustls::ClientConfig>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub(crate) site: String,
    pub(crate) home_assistant: bool,
    pub(crate) requests: bool,
}

/// Keeps a connection and delivers over it, until `stop` is cancelled.
pub(crate) async fn run(
    broker: impl Broker,
    options: &Options,
    collector: &Collector,
    stop: &CancellationToken,
) {
    let topics = Topics { site: options.site.clone() };
    let subscriptions = [
        options.requests.then(|| topics.of_site("request/read")),
        options.home_assistant.then(|| HOME_ASSISTANT_STATUS.to_owned()),
    ];
    let (arrivals, inbox) = mpsc::channel(INBOX);
    let greeting = Greeting {
        client_id: format!("wavecard-{}", options.site),
        will: retained::status(&topics, false),
        subscriptions: subscriptions.into_iter().flatten().collect(),
        inbox: arrivals,
    };
    let (requests, waiting) = mpsc::channel(requests::WAITING);
    let (answers, responses) = mpsc::channel(requests::WAITING);
    let with_discovery = options.home_assistant;
    let publisher = Publisher {
        broker,
        collector,
        topics,
        with_discovery,
        inbox,
        requests,
        responses,
        delivered: 0,
    };
    collector.status.send_modify(|it| it.broker = Some(Err("it is being connected".to_owned())));
    tokio::select! {
        () = keep_connected(publisher, &greeting, stop) => {}
        () = requests::answer(collector, waiting, answers) => {}
        () = async { stop.cancelled().await; sleep(LAST_DELIVERY).await } => {}
    }
}

async fn keep_connected(
    mut publisher: Publisher<'_, impl Broker>,
    greeting: &Greeting,
    stop: &CancellationToken,
) {
    let (collector, mut pause) = (publisher.collector, FIRST_PAUSE);
    while let Some(connected) = stop.run_until_cancelled(publisher.broker.connect(greeting)).await {
        let since = Instant::now();
        report(collector, connected.clone());
        if connected.is_ok() {
            let Err(why) = publisher.serve(stop).await else {
                if publisher.publish(vec![greeting.will.clone()]).await.is_ok() {
                    publisher.broker.disconnect().await;
                }
                return;
            };
            report(collector, Err(why));
        }
        // Reset the backoff only after a connection has lasted, so that a broker that accepts and
        // then drops it at once is not flooded with attempts.
        if since.elapsed() > LONGEST_PAUSE {
            pause = FIRST_PAUSE;
        }
        stop.run_until_cancelled(sleep(pause)).await;
        pause = (pause * 2).min(LONGEST_PAUSE);
    }
}

/// Records the broker's state. A repeated error is not logged, since the broker may be down for
/// weeks.
fn report(collector: &Collector, state: Result<(), String>) {
    collector.status.send_if_modified(|status| {
        let is_news = status.broker.as_ref() != Some(&state);
        match &state {
            Ok(()) => tracing::info!("the broker is connected"),
            Err(why) if is_news => tracing::warn!("the broker is not connected: {why}"),
            Err(_) => {}
        }
        status.broker = Some(state);
        is_news
    });
}
