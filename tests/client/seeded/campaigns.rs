//! The campaigns among the seeded calls.

use std::slice;
use std::time::Duration;

use futures::{FutureExt, StreamExt};
use tokio::task::unconstrained;
use tokio::time::{sleep, timeout};
use wavecard::campaign::{Campaign, Effort, Outcome, Outcomes};
use wavecard::{Client, ErrorKind, Target};

use super::calls::{Caller, EXCHANGE_BOUND, Verdict};
use super::site::{self, ALSO_DEAD, NEAR, POLLING_GROUP, Site, Token, far};
use crate::rig::*;

/// The documented limit on how many exchanges a campaign's request waits for at each position in
/// its queue, while no urgent request is waiting.
const BACKGROUND_BOUND: u32 = 25;

/// A running campaign, whose outcomes are checked even if its caller drops it.
struct Checked<'a> {
    site: &'a Site,
    token: Token,
    outcomes: Outcomes,
}

impl Checked<'_> {
    async fn next(&mut self) -> Option<Outcome> {
        let outcome = self.outcomes.next().await?;
        self.site.ledger.returned(outcome.result.as_ref().map(slice::from_ref));
        outcome.remember_in(&mut self.site.contacts.borrow_mut());
        if let Ok(reply) = &outcome.result {
            site::assert_answers(&reply.payload, outcome.target.address(), self.token);
        }
        Some(outcome)
    }
}

impl Drop for Checked<'_> {
    fn drop(&mut self) {
        while !std::thread::panicking()
            && unconstrained(self.next()).now_or_never().flatten().is_some()
        {}
    }
}

impl Caller<'_> {
    pub(super) fn campaign_bound(&self) -> Duration {
        EXCHANGE_BOUND * BACKGROUND_BOUND * self.callers as u32
    }

    /// A campaign through this gateway, or through all.
    pub(super) async fn campaign(&mut self, client: &Client) -> Verdict {
        let all = self.gateways.iter().map(|gateway| &gateway.client);
        let clients: Vec<&Client> = if self.rng.bool() { all.collect() } else { vec![client] };
        let direct = NEAR.into_iter().chain([DEAD, ALSO_DEAD]).map(Target::from);
        let mut targets: Vec<Target> = direct.chain([far(1), far(2)]).collect();
        self.rng.shuffle(&mut targets);
        targets.truncate(self.rng.usize(1..=targets.len()));

        let (token, attempts) = (self.site.campaign_token(), self.rng.u8(1..=2));
        let mut campaign = Campaign::new(clients.iter().copied(), targets.clone(), token)
            .matching(is_answer)
            .attempts(attempts)
            .table_size(self.rng.usize(2..=6));
        if self.rng.bool() {
            campaign = campaign.slot(ms(1200)).group(POLLING_GROUP);
        }
        if self.rng.bool() {
            campaign = campaign.memory(&self.site.contacts.borrow());
        }
        self.tally.borrow_mut().campaigns += 1;
        let mut running = Checked { site: self.site, token, outcomes: campaign.run() };
        let most_attempts = u32::from(attempts) * clients.len() as u32;
        let (bound, mut was_stopped) = (self.campaign_bound(), false);
        let mut outcomes = Vec::new();
        while let Some(outcome) = timeout(bound, running.next()).await.expect("hang: a campaign") {
            assert!(outcome.attempts <= most_attempts && outcome.target == targets[outcome.index]);
            assert!(outcome.effort != Effort::Cheap || outcome.attempts <= clients.len() as u32);
            outcomes.push(outcome);
            if self.rng.u8(..30) == 0 {
                running.outcomes.stop();
                was_stopped = true;
            }
        }
        outcomes.sort_by_key(|outcome| outcome.index);
        assert!(outcomes.iter().map(|it| it.index).eq(0..targets.len()), "lost outcome");
        outcomes.retain(|outcome| ![DEAD, ALSO_DEAD].contains(&outcome.target.address()));
        let may_miss = was_stopped
            || outcomes.iter().any(|outcome| outcome.effort == Effort::Cheap)
            || attempts == 1 && self.site.alarm_took_a_slot(token);
        (!may_miss).then(|| outcomes.into_iter().try_for_each(|outcome| outcome.result.map(drop)))
    }

    /// Another task keeps asking two dead modules in turn, and the campaign's table holds both.
    pub(super) async fn campaign_against_a_busy_task(&mut self, client: &Client) -> Verdict {
        let token = self.site.campaign_token();
        let campaign = client.campaign([DEAD, ALSO_DEAD, A], token).matching(is_answer).attempts(1);
        self.tally.borrow_mut().campaigns += 1;
        let keep_asking = async {
            let (mut sends, mut overtaken) = (0, 0);
            for module in [DEAD, ALSO_DEAD].into_iter().cycle() {
                let is_silent = self.request(client, module.into()).await.unwrap_err().kind()
                    == ErrorKind::Silent;
                let earlier_sends = std::mem::replace(&mut sends, self.site.sends_of(token));
                // A lost link empties the queue, so then the wait begins anew too.
                overtaken = if is_silent && sends == earlier_sends { overtaken + 1 } else { 0 };
                assert!(overtaken <= BACKGROUND_BOUND * self.callers as u32, "starved: a campaign");
                sleep(secs(u64::from(!is_silent))).await;
            }
        };
        let read_all = async {
            sleep(secs(1)).await;
            let mut running = Checked { site: self.site, token, outcomes: campaign.run() };
            while running.next().await.is_some() {}
        };
        tokio::select! {
            biased;
            () = read_all => None,
            () = keep_asking => unreachable!(),
        }
    }
}
