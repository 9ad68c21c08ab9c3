//! Polling: one wake-up and one slot each for up to 40 modules at a time.

use std::borrow::Borrow;
use std::collections::{HashMap, HashSet};
use std::time::Duration;

use bytes::Bytes;

use super::{Call, Client};
use crate::dispatcher::{Completion, Error};
use crate::exchange::{Failure, Filter, Plan};
use crate::protocol::indication::{Indication, Silence};
use crate::protocol::param::{self, Entry, MAX_POLLING_TABLE};
use crate::protocol::{Address, Command, Frame, Reply, Route};

/// The result of a poll for one module.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PollOutcome {
    /// The module.
    pub address: Address,
    /// Its answer, or why there is none. A missed slot is [`Silent`](crate::ErrorKind::Silent).
    pub result: Result<Reply, Error>,
}

impl Client {
    /// Polls any number of modules in direct range, 40 to a table, and tries each once.
    ///
    /// There is one outcome for each address, in the order given; a module listed twice is asked
    /// once. Other requests get their turn between tables. For retries, repeaters, several gateways
    /// or results as they come, use a [`campaign`](Self::campaign).
    ///
    /// # Errors and cancel safety
    ///
    /// Only [`InvalidArgument`](crate::ErrorKind::InvalidArgument), for a payload above 152 bytes
    /// or a bad [slot](Call::slot). Any other failure of a [`Call`] is the outcome of the modules
    /// that it affected, so the answers before it are kept. Dropping the call stops it after the
    /// running table.
    pub fn poll(
        &self,
        modules: impl IntoIterator<Item = impl Borrow<Address>>,
        payload: impl AsRef<[u8]>,
    ) -> Call<Vec<PollOutcome>> {
        let modules: Vec<Address> = modules.into_iter().map(|it| *it.borrow()).collect();
        let payload = Bytes::copy_from_slice(payload.as_ref());
        self.call(|call| async move {
            Route::DIRECT.check_payload(&payload)?;
            let slot = call.options.slot.map(|slot| Entry::new(param::PollingTime, slot));
            let group = call.options.group.map(|group| Entry::new(param::GroupNumber, group));
            let overrides = slot.into_iter().chain(group).collect::<Result<Vec<_>, _>>()?;
            let request = Frame::from_parts(Command::REQ_SEND_POLLING, payload);

            let mut seen = HashSet::new();
            let distinct: Vec<Address> =
                modules.iter().copied().filter(|&it| seen.insert(it)).collect();
            let mut results = HashMap::with_capacity(distinct.len());
            for table in distinct.chunks(MAX_POLLING_TABLE) {
                let plan = Plan {
                    table: Some(table.to_vec()),
                    ..call.plan(request.clone(), Route::DIRECT)
                };
                results.extend(table_results(table, call.submit(plan, overrides.clone()).await));
            }
            let outcome =
                |address| Some(PollOutcome { address, result: results.get(&address)?.clone() });
            Ok(modules.into_iter().filter_map(outcome).collect())
        })
    }
}

impl Call<Vec<PollOutcome>> {
    /// Takes only a payload that passes `test` as a module's answer. Any other is published on
    /// [`Client::frames`], and its module counts as silent.
    pub fn matching(mut self, test: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        self.options.filter = Some(Filter::new(test));
        self
    }

    /// Each module's slot, for this poll alone: 100 ms to 25.5 s in steps of 100 ms.
    pub fn slot(mut self, slot: Duration) -> Self {
        self.options.slot = Some(slot);
        self
    }

    /// Makes this poll selective: only members of `group` wake up and answer, and the first entry
    /// of each table, which answers whatever its group.
    pub fn group(mut self, group: u8) -> Self {
        self.options.group = Some(group);
        self
    }
}

fn table_results(
    table: &[Address],
    completion: Completion,
) -> impl Iterator<Item = (Address, Result<Reply, Error>)> {
    let mut reports: HashMap<_, _> = (completion.frames.iter().filter_map(Indication::parse))
        .filter_map(|indication| match indication {
            Indication::Polled { address, payload } => Some((address, payload)),
            _ => None,
        })
        .collect();
    let unreported =
        completion.result.err().unwrap_or_else(|| Error::malformed(Command::REQ_SEND_POLLING));
    table.iter().map(move |&address| {
        let silent =
            || Error::exchange(Failure::silent(address.into(), Silence::NoReply)).transmitted(true);
        let result = match reports.remove(&address) {
            Some(payload) => payload.map(|it| Reply::new(address, vec![it])).ok_or_else(silent),
            None => Err(unreported.clone()),
        };
        (address, result)
    })
}
