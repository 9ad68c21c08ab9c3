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
use broker::{Broker, ConnectOptions};
use publisher::Publisher;
use topics::{HOME_ASSISTANT_STATUS, Topics};

pub(crate) use connection::Connection;
pub(crate) use topics::topic_level;

const MIN_BACKOFF: Duration = Duration::from_millis(250);
const MAX_BACKOFF: Duration = Duration::from_secs(15);
/// How long delivery continues after a stop. The rest waits in the store for the next start.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(3);
const INBOX_CAPACITY: usize = 256;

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
    let (arrivals, inbox) = mpsc::channel(INBOX_CAPACITY);
    let connect_options = ConnectOptions {
        client_id: format!("wavecard-{}", options.site),
        will: retained::status(&topics, false),
        subscriptions: subscriptions.into_iter().flatten().collect(),
        inbox: arrivals,
    };
    let (requests, waiting) = mpsc::channel(requests::QUEUE_CAPACITY);
    let (answers, responses) = mpsc::channel(requests::QUEUE_CAPACITY);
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
        () = keep_connected(publisher, &connect_options, stop) => {}
        () = requests::answer(collector, waiting, answers) => {}
        () = async { stop.cancelled().await; sleep(FLUSH_TIMEOUT).await } => {}
    }
}

async fn keep_connected(
    mut publisher: Publisher<'_, impl Broker>,
    connect_options: &ConnectOptions,
    stop: &CancellationToken,
) {
    let (collector, mut backoff) = (publisher.collector, MIN_BACKOFF);
    while let Some(connected) =
        stop.run_until_cancelled(publisher.broker.connect(connect_options)).await
    {
        let since = Instant::now();
        report(collector, connected.clone());
        if connected.is_ok() {
            let Err(why) = publisher.serve(stop).await else {
                if publisher.publish(vec![connect_options.will.clone()]).await.is_ok() {
                    publisher.broker.disconnect().await;
                }
                return;
            };
            report(collector, Err(why));
        }
        // Reset the backoff only after a connection has lasted, so that a broker that accepts and
        // then drops it at once is not flooded with attempts.
        if since.elapsed() > MAX_BACKOFF {
            backoff = MIN_BACKOFF;
        }
        stop.run_until_cancelled(sleep(backoff)).await;
        backoff = (backoff * 2).min(MAX_BACKOFF);
    }
}

/// Records the broker's state. A repeated error is not logged, since the broker may be down for
/// weeks.
fn report(collector: &Collector, state: Result<(), String>) {
    collector.status.send_if_modified(|status| {
        let has_changed = status.broker.as_ref() != Some(&state);
        match &state {
            Ok(()) => tracing::info!("the broker is connected"),
            Err(why) if has_changed => tracing::warn!("the broker is not connected: {why}"),
            Err(_) => {}
        }
        status.broker = Some(state);
        has_changed
    });
}
