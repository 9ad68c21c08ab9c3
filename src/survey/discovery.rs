//! Finding the modules in one gateway's direct range, by broadcast.

use std::collections::{BTreeMap, BTreeSet};

use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;

use crate::campaign::Options;
use crate::dispatcher::Cause;
use crate::modules::GET_TYPE;
use crate::modules::decode;
use crate::{Address, Audience, BroadcastReplies, Client, Error, ErrorKind, Identity, Reply};

/// The most replies that a card keeps from one broadcast.
const REPLIES_KEPT: usize = 255;
/// This many rounds find about 2,000 modules in range. The limit also ends a discovery in which a
/// transmitter keeps making up addresses.
const MAX_ROUNDS: usize = 128;
pub(super) const MAX_DISCOVERED: usize = REPLIES_KEPT * MAX_ROUNDS;
/// The accepted chance of overlooking a module when more modules answer than the card keeps.
const ACCEPTED_MISS_CHANCE: f64 = 0.01;
const MAX_FAILED_ROUNDS: usize = 3;
/// How many rounds also count as tries of each module. Replies to a broadcast may collide, so a
/// polling table is the better test.
const COUNTED_ROUNDS: usize = 2;

#[derive(Default)]
pub(super) struct Discovery {
    pub(super) modules: BTreeMap<Address, Identity>,
    /// The modules that answered each of the first complete rounds. A round is complete if no reply
    /// was cut off by the card or lost on the line.
    counted_rounds: Vec<BTreeSet<Address>>,
    /// The error that ended the discovery while it might still have found more.
    pub(super) failure: Option<Error>,
}

impl Discovery {
    /// The answer or silence in each counted round, for a module that is known to answer
    /// broadcasts.
    pub(super) fn tries_of(&self, module: Address) -> Vec<Option<Identity>> {
        let identity = self.modules.get(&module).copied();
        let rounds = self.counted_rounds.iter();
        let mut tries: Vec<_> =
            rounds.map(|it| identity.filter(|_| it.contains(&module))).collect();
        if identity.is_some() && !tries.contains(&identity) {
            tries.push(identity);
        }
        tries
    }

    /// Returns whether the round has found something new.
    fn add(&mut self, round: &Result<BroadcastReplies, Error>) -> bool {
        let replies = round.as_ref().map_or_else(Error::partial, |round| &round.replies);
        let identity = |reply: &Reply| Some((reply.from, decode::identity(&reply.payload).ok()?));
        let (known, heard) = (self.modules.len(), replies.iter().filter_map(identity));
        self.modules.extend(heard.clone());
        if round.as_ref().is_ok_and(|it| !it.truncated)
            && self.counted_rounds.len() < COUNTED_ROUNDS
        {
            self.counted_rounds.push(heard.map(|(module, _)| module).collect());
        }
        self.modules.len() > known
    }
}

pub(super) async fn discover(
    client: &Client,
    options: &Options,
    stop: &CancellationToken,
) -> Discovery {
    let (mut discovery, mut failed_rounds) = (Discovery::default(), 0);
    // The chance that the card has dropped an undiscovered module's reply from every round since
    // the last one that found something.
    let mut chance_of_a_miss = 1.0;
    for _ in 0..MAX_ROUNDS {
        if options.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return Discovery { failure: Some(Error::new(Cause::Stopped)), ..discovery };
        }
        let call = client.broadcast(Audience::All, [GET_TYPE]).priority(options.priority);
        let round = call.withdrawn_by(stop.clone()).await;
        let error = match (discovery.add(&round), round) {
            (true, _) => {
                chance_of_a_miss = 1.0;
                continue;
            }
            (false, Ok(round)) => {
                let share_kept = REPLIES_KEPT as f64 / (discovery.modules.len() + 1) as f64;
                chance_of_a_miss *= if round.truncated { 1.0 - share_kept } else { 0.0 };
                if chance_of_a_miss < ACCEPTED_MISS_CHANCE {
                    return discovery;
                }
                continue;
            }
            (false, Err(error)) => error,
        };
        failed_rounds += 1;
        let is_final = matches!(error.kind(), ErrorKind::Stopped | ErrorKind::Closed);
        if is_final || failed_rounds == MAX_FAILED_ROUNDS || !has_link(client, options, stop).await
        {
            return Discovery { failure: Some(error), ..discovery };
        }
    }
    Discovery { failure: Some(Error::new(Cause::EndlessDiscovery(MAX_ROUNDS))), ..discovery }
}

async fn has_link(client: &Client, options: &Options, stop: &CancellationToken) -> bool {
    let link = timeout(options.link_grace, client.link_up());
    matches!(stop.run_until_cancelled(link).await, Some(Ok(Ok(()))))
}
