//! The callers of the seeded runs. Each checks that what it gets is the answer to what it asked.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{sleep, timeout};
use wavecard::{Audience, Client, Error, Target, param};

use super::site::{GROUP, LOGGER, NEAR, Site, TARDY, far, mark};
use crate::rig::*;

/// The stated bound for one request here, with its writes and the probe after it.
const EXCHANGE_BOUND: Duration = secs(120);

#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) calls: usize,
    /// Calls that were awaited to their end and had a prompt, living module to answer them.
    pub(super) answerable: usize,
    pub(super) succeeded: usize,
    pub(super) alarms: usize,
    pub(super) run_twice: usize,
    pub(super) vanished_broadcasts: usize,
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |a, b| Self {
            calls: a.calls + b.calls,
            answerable: a.answerable + b.answerable,
            succeeded: a.succeeded + b.succeeded,
            alarms: a.alarms + b.alarms,
            run_twice: a.run_twice + b.run_twice,
            vanished_broadcasts: a.vanished_broadcasts + b.vanished_broadcasts,
        })
    }
}

pub(super) struct Caller {
    pub(super) client: Client,
    pub(super) site: Arc<Site>,
    pub(super) rng: fastrand::Rng,
    pub(super) callers: usize,
    pub(super) vanished_broadcasts: usize,
}

impl Caller {
    pub(super) async fn run(mut self, calls: usize) -> Tally {
        let mut tally = Tally { calls, ..Tally::default() };
        // A call may wait for one of each other caller's, and for one that has been abandoned.
        let bound = EXCHANGE_BOUND * (self.callers as u32 + 1);
        for _ in 0..calls {
            timeout(secs(600), self.client.link_up()).await.expect("the link stays down").unwrap();
            let patience =
                (self.rng.u8(..10) == 0).then(|| ms(self.rng.u64(0..4000 * self.callers as u64)));
            match timeout(patience.unwrap_or(bound), self.call()).await {
                Ok(Some(result)) => {
                    tally.answerable += 1;
                    tally.succeeded += usize::from(result.is_ok());
                }
                Ok(None) => {}
                Err(_) => assert!(patience.is_some(), "a call outlasted its bound"),
            }
            if self.rng.bool() {
                sleep(ms(self.rng.u64(0..1200))).await;
            }
        }
        let vanished_broadcasts = self.vanished_broadcasts;
        Tally { succeeded: tally.succeeded - vanished_broadcasts, vanished_broadcasts, ..tally }
    }

    /// `None` for a call that may well get no answer.
    async fn call(&mut self) -> Option<Result<(), Error>> {
        let (near, relayed) = (NEAR[self.rng.usize(..NEAR.len())], far(self.rng.usize(1..=3)));
        let either = if self.rng.bool() { near.into() } else { relayed };
        let (client, token, level) = (&self.client, self.site.token(), mark(either.address()));
        Some(match self.rng.u8(..20) {
            0..=4 => self.request(near.into()).await,
            5 | 6 => self.request(relayed).await,
            7 | 8 => {
                drop(self.request(TARDY.into()).await);
                return None;
            }
            9 => {
                self.request(DEAD.into()).await.unwrap_err();
                return None;
            }
            10 => self.multiframe().await,
            11 | 12 => self.poll().await,
            13 => self.broadcast().await,
            14 if self.rng.bool() => client.message(either, token).await,
            14 => client.broadcast_message(Audience::All, token).await,
            15 => client.identify(either).await.map(|it| assert_eq!(it.module_type.code(), level)),
            16 if self.rng.bool() => {
                client.local_rssi(near).await.map(|it| assert_eq!(it.raw(), mark(near)))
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

    /// The test keeps alarms out but does not look at the token, which is the client's to get right.
    async fn request(&self, target: Target) -> Result<(), Error> {
        let token = self.site.token();
        let reply = self.client.request(target, token).matching(is_answer).await?;
        assert_eq!(reply.payload, answer(target.address(), &token));
        Ok(())
    }

    async fn multiframe(&self) -> Result<(), Error> {
        let token = self.site.token();
        let reply = self.client.request(LOGGER, token).await?;
        assert!(
            reply.frames.iter().eq(&(0..4)
                .map(|n| [answer(LOGGER, &token), vec![n]].concat())
                .collect::<Vec<_>>())
        );
        Ok(())
    }

    async fn poll(&mut self) -> Result<(), Error> {
        let (token, mut table) = (self.site.token(), [&NEAR[..], &[DEAD]].concat());
        self.rng.shuffle(&mut table);
        table.truncate(self.rng.usize(1..=table.len()));
        let slot = ms(self.rng.u64(9..=11) * 100);
        let outcomes =
            self.client.poll(table.clone(), token).slot(slot).matching(is_answer).await?;
        assert!(outcomes.iter().map(|outcome| outcome.address).eq(table));
        for outcome in &outcomes {
            assert!(
                outcome.result.iter().all(|reply| reply.payload == answer(outcome.address, &token))
            );
        }
        outcomes.into_iter().filter(|it| it.address != DEAD).try_for_each(|it| it.result.map(drop))
    }

    async fn broadcast(&mut self) -> Result<(), Error> {
        let token = self.site.token();
        let replies = self.client.broadcast(Audience::Group(GROUP), token).await?.replies;
        assert!(replies.iter().all(|reply| reply.payload == answer(reply.from, &token)));
        // Undecidable: replies that vanish without a trace look like no replies. It is counted.
        if replies.is_empty() && self.site.abandoned_all_replies(&token) {
            self.vanished_broadcasts += 1;
            return Ok(());
        }
        assert_eq!(replies.len(), 3, "an incomplete list was passed off as whole");
        Ok(())
    }
}
