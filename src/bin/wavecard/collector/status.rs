//! How the collector is doing, for the page, the metrics and the broker.

use std::time::Duration;

use futures::StreamExt;
use jiff::Timestamp;
use wavecard::modules::ReadProgress;
use wavecard::{Client, LinkState};

use super::{Collector, Schedule};

/// Counters and state since the process started. Watchers are also notified when a gateway's link
/// changes.
#[derive(Debug, Clone, Default)]
pub(crate) struct Status {
    pub(crate) rounds: u64,
    /// When the last round ended, and how long it took.
    pub(crate) last_round: Option<(Timestamp, Duration)>,
    pub(crate) reads_ok: u64,
    pub(crate) reads_silent: u64,
    pub(crate) reads_failed: u64,
    pub(crate) alarms: u64,
    /// Frames that came faster than they could be stored, or that the store failed to take.
    pub(crate) frames_lost: u64,
    /// `None` if no broker is configured. An error says why the broker is not connected.
    pub(crate) broker: Option<Result<(), String>>,
    pub(crate) refused_messages: u64,
}

pub(crate) struct Gateway {
    pub(crate) name: String,
    /// An error says why the link is down.
    pub(crate) link: Result<(), String>,
    pub(crate) transmit_time: Duration,
}

impl Collector {
    pub(crate) fn gateways(&self) -> Vec<Gateway> {
        let gateway = |(number, name): (usize, &String)| {
            let client = self.clients().get(number);
            let link = match client.map(Client::link_state) {
                Some(LinkState::Up) => Ok(()),
                Some(LinkState::Down(reason)) => Err(reason.to_string()),
                Some(_) => Err("it has been closed".to_owned()),
                None => Err("it is being opened".to_owned()),
            };
            let transmit_time = client.map(|it| it.stats().transmit_time).unwrap_or_default();
            Gateway { name: name.clone(), link, transmit_time }
        };
        self.names.iter().enumerate().map(gateway).collect()
    }

    /// Describes each current failure of the store, a gateway or the broker.
    pub(crate) fn faults(&self) -> Vec<String> {
        let store = self.store.writes().borrow().as_ref().map(ToString::to_string);
        let down =
            |it: Gateway| Some(format!("the gateway {} is down: {}", it.name, it.link.err()?));
        let broker = self.status.borrow().broker.clone().and_then(Result::err);
        let broker = broker.map(|why| format!("the broker is not connected: {why}"));
        store
            .into_iter()
            .chain(self.gateways().into_iter().filter_map(down))
            .chain(broker)
            .collect()
    }

    /// The progress of the running round, if there is one.
    pub(crate) fn progress(&self) -> Option<ReadProgress> {
        *self.progress.borrow()
    }

    pub(crate) fn schedule(&self) -> Schedule {
        self.plan().plan.schedule.clone()
    }

    pub(super) async fn watch_link(&self, client: &Client) {
        let (mut states, mut last_said) = (client.link_states(), String::new());
        while let Some(state) = states.next().await {
            let said = format!("the gateway {:?} is {state}", client.name());
            match state {
                _ if said == last_said => {}
                LinkState::Down(_) => tracing::warn!("{said}"),
                _ => tracing::info!("{said}"),
            }
            last_said = said;
            if state.is_up() {
                self.wake_rounds.notify_one();
            }
            self.status.send_modify(|_| {});
        }
    }
}
