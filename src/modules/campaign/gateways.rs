//! The gateways that a lane of targets may use, and the plain campaigns that run on them.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::campaign::{Assignment, Campaign, Outcomes};
use crate::modules::question::{Question, reply_to};
use crate::param::MAX_POLLING_TABLE;
use crate::{Client, Target};

#[derive(Debug, Clone, Copy)]
pub(super) struct Options {
    pub(super) attempts: u8,
    pub(super) table_size: usize,
    pub(super) singles_only: bool,
    pub(super) link_grace: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            attempts: 2,
            table_size: MAX_POLLING_TABLE,
            singles_only: false,
            link_grace: Duration::from_secs(30),
        }
    }
}

pub(super) struct Gateways {
    clients: Vec<Client>,
    pin: Option<String>,
    options: Options,
    down_since: Mutex<Vec<Option<Instant>>>,
}

impl Gateways {
    pub(super) fn new(all: &[Client], pin: Option<String>, options: Options) -> Self {
        let named = all.iter().filter(|client| pin.as_deref() == Some(client.name()));
        let mut clients: Vec<Client> = named.cloned().collect();
        if clients.is_empty() {
            // If the name is unknown, the plain campaign says so.
            clients = all.to_vec();
        }
        Self { down_since: Mutex::new(vec![None; clients.len()]), clients, pin, options }
    }

    pub(super) fn len(&self) -> usize {
        self.clients.len()
    }

    /// The gateway of this name, unless several share it.
    pub(super) fn named(&self, name: &str) -> Option<&Client> {
        let mut named = self.clients.iter().filter(|client| client.name() == name);
        named.next().filter(|_| named.next().is_none())
    }

    /// Puts `question` to each target, through the gateway beside it if there is one.
    pub(super) fn ask<'a>(
        &self,
        question: Question,
        targets: impl Iterator<Item = (Target, Option<&'a str>)>,
    ) -> Outcomes {
        let assignments = targets.map(|(target, preferred)| {
            let gateway = self.pin.as_deref().or(preferred);
            gateway.map_or(target.into(), |gateway| Assignment::pinned(target, gateway))
        });
        let (clients, grace) = self.usable();
        let slots = clients.iter().map(|client| client.card().timing.polling_slot);
        let (shortest, longest) = (slots.clone().min(), slots.max());
        let request = question.request();
        let campaign = Campaign::new(clients, assignments, &request)
            .matching(reply_to(&request))
            .attempts(self.options.attempts)
            .table_size(self.options.table_size)
            .singles_only(self.options.singles_only)
            .link_grace(grace);
        match question.slot().filter(|&needed| Some(needed) > shortest) {
            Some(needed) => campaign.slot(needed.max(longest.unwrap_or_default())).run(),
            None => campaign.run(),
        }
    }

    /// The gateways to use now, and how long to wait for them. Every question is a new campaign,
    /// and each would otherwise wait the whole grace for a gateway that is long gone.
    fn usable(&self) -> (Vec<Client>, Duration) {
        let grace = self.options.link_grace;
        let mut down_since = self.down_since.lock().unwrap_or_else(PoisonError::into_inner);
        let mut usable = Vec::new();
        for (client, since) in self.clients.iter().zip(down_since.iter_mut()) {
            let up = client.link_state().is_up();
            *since = (!up).then(|| since.unwrap_or_else(Instant::now));
            if since.is_none_or(|since| since.elapsed() < grace) {
                usable.push(client.clone());
            }
        }
        if usable.is_empty() { (self.clients.clone(), Duration::ZERO) } else { (usable, grace) }
    }
}
