//! The callers of the seeded runs. Each checks that what it gets is the answer to what it asked.

use std::cell::RefCell;
use std::pin::pin;
use std::slice;
use std::time::Duration;

use tokio::time::{sleep, timeout};
use wavecard::{Audience, Client, Error, ErrorKind, Target, param};

use super::process::Gateway;
use super::site::{
    self, BROADCAST_GROUP, LOGGER, NEAR, POLLING_GROUP, SOMETIMES_LATE, Site, far, id_byte,
};
use super::survey::level_at;
use super::tally::Tally;
use crate::rig::*;

/// The documented time limit for one request at this site, with its writes and the probe after it.
pub(super) const EXCHANGE_BOUND: Duration = secs(120);

/// The result of a call, or `None` if the call was not sure to get an answer.
pub(super) type Verdict = Option<Result<(), Error>>;

pub(super) struct Caller<'a> {
    pub(super) gateways: &'a [Gateway],
    pub(super) site: &'a Site,
    pub(super) tally: &'a RefCell<Tally>,
    pub(super) rng: fastrand::Rng,
    pub(super) callers: usize,
}

impl Caller<'_> {
    /// Makes calls until all callers together have made `calls`, or the process ends.
    pub(super) async fn run(mut self, calls: usize) {
        while self.tally.borrow().calls < calls {
            let gateway = self.rng.choice(self.gateways).unwrap();
            let up = timeout(secs(600), gateway.client.link_up()).await;
            if up.expect("hang: the link stays down").is_err() {
                return;
            }
            gateway.assert_shows_own_settings();
            self.tally.borrow_mut().calls += 1;
            match self.call_or_abandon(&gateway.client).await {
                Some(Err(error)) if error.kind() == ErrorKind::Closed => return,
                Some(result) => {
                    self.tally.borrow_mut().answerable += 1;
                    self.tally.borrow_mut().succeeded += usize::from(result.is_ok());
                }
                None => {}
            }
            if self.rng.bool() {
                sleep(ms(self.rng.u64(0..1200))).await;
            }
        }
    }

    /// Drops one call in ten. Half of those are first left unpolled for a while, so that the reply
    /// may arrive before the drop.
    async fn call_or_abandon(&mut self, client: &Client) -> Verdict {
        if self.rng.u8(..10) > 0 {
            return self.call(client).await;
        }
        let longest = self.rng.choice([100, 4000 * self.callers as u64]).unwrap();
        let drop_after = ms(self.rng.u64(..longest));
        let unpolled_for =
            ms(if self.rng.bool() { self.rng.u64(..2 * longest.max(2000)) } else { 0 });
        let tally = self.tally;
        let mut call = pin!(self.call(client));
        if let Ok(verdict) = timeout(drop_after, &mut call).await {
            return verdict;
        }
        sleep(unpolled_for).await;
        tally.borrow_mut().dropped_calls += 1;
        None
    }

    async fn call(&mut self, client: &Client) -> Verdict {
        // A call may wait for one of each other caller's, and for one that has been abandoned.
        let bound = EXCHANGE_BOUND * (self.callers as u32 + 1);
        match self.rng.u8(..100) {
            0 => self.campaign_against_a_busy_task(client).await,
            1..=6 => self.campaign(client).await,
            7..=9 => self.read_meters().await,
            10 => self.await_pushes(client).await,
            11 => self.survey().await,
            _ => timeout(bound, self.single_call(client)).await.expect("hang: a call"),
        }
    }

    async fn single_call(&mut self, client: &Client) -> Verdict {
        let (near, relayed) = (self.rng.choice(NEAR).unwrap(), far(self.rng.usize(1..=3)));
        let either = if self.rng.bool() { near.into() } else { relayed };
        let (token, level) = (self.site.token(), id_byte(either.address()));
        Some(match self.rng.u8(..20) {
            0..=4 => self.request(client, near.into()).await,
            5 | 6 => self.request(client, relayed).await,
            7 | 8 => {
                drop(self.request(client, SOMETIMES_LATE.into()).await);
                return None;
            }
            9 => {
                self.request(client, DEAD.into()).await.unwrap_err();
                return None;
            }
            10 => self.multiframe(client).await,
            11 | 12 => return self.poll(client).await,
            13 => return self.broadcast(client).await,
            14 if self.rng.bool() => client.message(either, token).await,
            14 => client.broadcast_message(Audience::All, token).await,
            15 => client.identify(either).await.map(|it| assert_eq!(it.module_type.code(), level)),
            16 if self.rng.bool() => {
                // A link has one level for both directions.
                let level = if self.site.has_terrain { level_at(near) } else { id_byte(near) };
                client.local_rssi(near).await.map(|it| assert_eq!(it.raw(), level))
            }
            16 => client.remote_rssi(either).await.map(|it| assert_eq!(it.raw(), level + 20)),
            17 => client.read(param::RadioUserTimeout).await.map(|it| assert_eq!(it, secs(2))),
            18 => client.read(param::BroadcastTimeout).await.map(|it| assert_eq!(it, secs(6))),
            _ if self.rng.bool() => client.write(param::PollingGroup, token[7]).await,
            // The card refuses this one, so a success would be another write's.
            _ => {
                client.write_raw(0x05, &token[2..]).await.unwrap_err();
                return None;
            }
        })
    }

    /// The payload test rejects alarms but ignores the token, because matching a reply to its
    /// request is the client's job.
    pub(super) async fn request(&self, client: &Client, target: Target) -> Result<(), Error> {
        let token = self.site.token();
        let reply = client.request(target, token).matching(is_answer).await;
        self.site.ledger.returned(reply.as_ref().map(slice::from_ref));
        site::assert_answers(&reply?.payload, target.address(), token);
        Ok(())
    }

    async fn multiframe(&self, client: &Client) -> Result<(), Error> {
        let token = self.site.token();
        let reply = client.request(LOGGER, token).await;
        self.site.ledger.returned(reply.as_ref().map(slice::from_ref));
        let frames = reply?.frames;
        frames.iter().for_each(|frame| site::assert_answers(frame, LOGGER, token));
        assert!(frames.iter().map(|frame| frame[15]).eq(0..4), "wrong answer: {frames:?}");
        Ok(())
    }

    async fn poll(&mut self, client: &Client) -> Verdict {
        let (token, mut table) = (self.site.token(), [&NEAR[..], &[DEAD]].concat());
        self.rng.shuffle(&mut table);
        table.truncate(self.rng.usize(1..=table.len()));
        let slot = ms(self.rng.u64(9..=11) * 100);
        let mut poll = client.poll(table.clone(), token).slot(slot).matching(is_answer);
        if self.rng.bool() {
            poll = poll.group(POLLING_GROUP);
        }
        let outcomes = poll.await.unwrap();
        assert!(outcomes.iter().map(|outcome| outcome.address).eq(table));
        for outcome in &outcomes {
            self.site.ledger.returned(outcome.result.as_ref().map(slice::from_ref));
            if let Ok(reply) = &outcome.result {
                site::assert_answers(&reply.payload, outcome.address, token);
            }
        }
        let mut living = outcomes.into_iter().filter(|it| it.address != DEAD);
        (!self.site.alarm_took_a_slot(token)).then(|| living.try_for_each(|it| it.result.map(drop)))
    }

    async fn broadcast(&mut self, client: &Client) -> Verdict {
        let token = self.site.token();
        let replies = client.broadcast(Audience::Group(BROADCAST_GROUP), token).await;
        let replies = replies.map(|all| all.replies);
        self.site.ledger.returned(replies.as_deref());
        if let Ok(replies) = &replies {
            replies.iter().for_each(|it| site::assert_answers(&it.payload, it.from, token));
            // The client cannot tell replies that were all lost from no replies, so this case is
            // only counted.
            if replies.is_empty() && self.site.abandoned_all_replies(token) {
                self.tally.borrow_mut().vanished_broadcasts += 1;
                self.tally.borrow_mut().answerable += 1;
                return None;
            }
            assert_eq!(replies.len(), 3, "wrong answer: an incomplete list passed for whole");
        }
        Some(replies.map(drop))
    }
}
