//! The options of a campaign that users may set.

use std::time::Duration;

use clap::Args;
use wavecard::InvalidArgument;
use wavecard::param::{self, Entry};

use crate::time;

/// An option that is not given keeps the library's default.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Args)]
pub(crate) struct Tuning {
    /// How many times to try each target on each gateway [default: 2]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    pub(crate) attempts: Option<u8>,
    /// The maximum number of modules in one polling table [default: 40]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=40))]
    pub(crate) table_size: Option<u8>,
    /// Each module's slot in a table [default: the card's POLLING_TIME]
    #[arg(long, value_name = "TIME", value_parser = slot)]
    pub(crate) slot: Option<Duration>,
}

pub(crate) fn slot(text: &str) -> Result<Duration, InvalidArgument> {
    let slot = time::duration(text)?;
    Entry::new(param::PollingTime, slot).map(|_| slot)
}

/// Applies a [`Tuning`] to a campaign. This is a macro because the campaign types have the same
/// setters but share no trait.
macro_rules! tuned {
    ($campaign:expr, $tuning:expr) => {{
        let mut campaign = $campaign;
        if let Some(attempts) = $tuning.attempts {
            campaign = campaign.attempts(attempts);
        }
        if let Some(modules) = $tuning.table_size {
            campaign = campaign.table_size(modules.into());
        }
        if let Some(slot) = $tuning.slot {
            campaign = campaign.slot(slot);
        }
        campaign
    }};
}
pub(crate) use tuned;
