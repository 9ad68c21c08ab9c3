//! The life of one process in a seeded run: it opens every gateway, works, and ends at any moment.

use std::cell::RefCell;
use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use wavecard::param::{self, Entry};
use wavecard::sim::{Card, Event, EventKind, Switch};
use wavecard::{Client, Command};

use super::calls::Caller;
use super::mishaps::Mishaps;
use super::readings::METERS;
use super::site::{SOMETIMES_LATE, Site};
use super::tally::Tally;
use crate::rig::*;
use crate::warnings;

struct Closing {
    time: Duration,
    is_graceful: bool,
}

pub(super) struct Gateway {
    pub(super) client: Client,
    card: Card,
    /// The card's own settings, as this process found them.
    slot: Duration,
    group: u8,
    subscriber: JoinHandle<()>,
}

impl Gateway {
    /// Opens the card, which the previous process may have left busy. The client retries by itself
    /// if `allow_absent` is set, and otherwise this function does.
    pub(super) async fn open(site: &Site, card: &Card, allow_absent: bool) -> Self {
        let open = async {
            loop {
                let (port, ledger) = (card.clone(), Arc::clone(&site.ledger));
                let freezer = site.freezer.clone();
                let connect =
                    move || ready(freezer.connect(&port).inspect(|_| ledger.connected(&port)));
                let builder =
                    Client::builder().name(card.address().to_string()).allow_absent(allow_absent);
                match builder.connect_with(connect).await {
                    Ok(client) => return client.link_up().await.map(|()| client).unwrap(),
                    Err(_) => sleep(secs(1)).await,
                }
            }
        };
        let client = timeout(secs(600), open).await.expect("hang: the card never opens");
        let [slot, group] = [0x0A, 0x09].map(|id| card.parameter(id).unwrap()[0]);
        let subscriber = site.ledger.subscribe(&client);
        Self { client, card: card.clone(), slot: ms(100) * slot.into(), group, subscriber }
    }

    pub(super) fn assert_shows_own_settings(&self) {
        assert_eq!(self.client.card().timing.polling_slot, self.slot, "borrowed slot shown as own");
    }

    /// Returns whether any setting stayed changed.
    fn assert_settings_back_or_named(&self, loss_warnings: &[String]) -> bool {
        let own = [
            (0x0A, Entry::new(param::PollingTime, self.slot).unwrap()),
            (0x09, Entry::new(param::GroupNumber, self.group).unwrap()),
            (0x07, Entry::new(param::RelayRoute, wavecard::Route::DIRECT).unwrap()),
        ];
        let is_changed = |(id, own): &&(u8, Entry)| {
            self.card.parameter(*id).unwrap()[..1] != own.as_bytes()[..1]
        };
        let assert_named = |(_, own): &(u8, Entry)| {
            let words = [self.client.name().to_owned(), format!("{} = {own}", own.key())];
            let names_it = |line: &String| words.iter().all(|word| line.contains(word));
            assert!(loss_warnings.iter().any(names_it), "setting left in silence: {}", own.key());
        };
        own.iter().filter(is_changed).inspect(|it| assert_named(it)).count() > 0
    }

    /// Checks that the card has nothing to tell the next process about this one's requests.
    fn assert_no_unacknowledged_answer(&self, site: &Site, closing: Closing) {
        let may_be_unasked = |frame: &wavecard::Frame| {
            METERS
                .iter()
                .chain([&SOMETIMES_LATE])
                .any(|it| frame.data().starts_with(&it.to_bytes()))
        };
        let is_unacknowledged = |event: &Event| match event.kind() {
            EventKind::Abandoned(frame) if event.time() > closing.time => match frame.command() {
                Command::RES_READ_RADIO_PARAM | Command::RES_WRITE_RADIO_PARAM => true,
                // Such a card answers the probes that it got while it was deaf.
                Command::RES_FIRMWARE_VERSION => !site.behaviour.has(Switch::BufferWhileDeaf),
                Command::RES_SEND_FRAME => !site.behaviour.has(Switch::ResponseAfterTransmission),
                // Modules speak at any time, a push looks like a reply, and a late reply counts as
                // unsolicited.
                Command::RECEIVED_FRAME | Command::RECEIVED_FRAME_RELAYED
                    if may_be_unasked(frame) =>
                {
                    false
                }
                Command::RECEIVED_FRAME => closing.is_graceful && is_answer(&frame.data()[6..]),
                Command::RECEIVED_BROADCAST_FRAME => false,
                _ => closing.is_graceful,
            },
            _ => false,
        };
        assert_eq!(
            self.card.history().into_iter().find(is_unacknowledged),
            None,
            "answer left owed"
        );
    }

    /// Closes at once, or shuts down within `limit`. Returns whether that was a graceful shutdown
    /// with the link up.
    async fn close(&self, limit: Option<Duration>) -> bool {
        let was_up = self.client.link_state().is_up();
        match limit {
            Some(limit) => self.client.shutdown(limit).await.is_ok() && was_up,
            None => {
                self.client.close().await;
                false
            }
        }
    }

    pub(super) async fn finish(self) {
        self.client.close().await;
        self.subscriber.await.unwrap();
    }
}

pub(super) struct Process<'a> {
    pub(super) site: &'a Site,
    pub(super) mishaps: &'a Mishaps<'a>,
    pub(super) tally: &'a RefCell<Tally>,
    /// Whether the line loses nothing. Otherwise an ACK can be lost through no fault of the
    /// client's.
    pub(super) line_is_clean: bool,
}

impl Process<'_> {
    /// Works until the run has had its `calls`, or until a random moment.
    pub(super) async fn run(&self, calls: usize, mut rng: fastrand::Rng) {
        let Self { site, mishaps, tally, .. } = *self;
        let gateways =
            join_all(site.cards.iter().map(|card| Gateway::open(site, card, rng.bool()))).await;
        let callers = rng.usize(1..=6);
        let caller = |_| Caller { gateways: &gateways, site, tally, rng: rng.fork(), callers };
        let work = join_all((0..callers).map(caller).map(|caller| caller.run(calls)));
        let mut work = Box::pin(futures::future::maybe_done(work));
        let longest_life = rng.choice([secs(100), secs(1000)]).unwrap();
        tokio::select! {
            biased;
            () = &mut work => {}
            () = mishaps.wait_for_random_moment(longest_life, &mut rng) => {}
        }
        let ended = mishaps.elapsed();
        let limit = rng.choice([None, None, Some(secs(1)), Some(secs(100))]).unwrap();
        let close = async |gateway: &Gateway| {
            let is_graceful =
                timeout(secs(120), gateway.close(limit)).await.expect("hang: closing");
            Closing { time: mishaps.elapsed(), is_graceful }
        };
        let (closings, ()) = tokio::join!(join_all(gateways.iter().map(close)), work);

        // A service is restarted at once, or after the card has given up on what it had to say.
        if rng.bool() {
            sleep(secs(5)).await;
            if self.line_is_clean && !mishaps.happened_since(ended) {
                gateways
                    .iter()
                    .zip(closings)
                    .for_each(|(it, how)| it.assert_no_unacknowledged_answer(site, how));
            }
        }
        let loss_warnings = warnings::take(warnings::LOSS);
        site.ledger.warned(&loss_warnings);
        for gateway in gateways {
            let left = gateway.assert_settings_back_or_named(&loss_warnings);
            tally.borrow_mut().settings_left += usize::from(left);
            tally.borrow_mut().closings += 1;
            gateway.finish().await;
        }
    }
}
