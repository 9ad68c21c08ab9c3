//! A site file's `[[link]]`, which sets the signal level and the loss between two stations.

use std::collections::HashSet;

use serde::Deserialize;
use toml::Spanned;
use wavecard::Address;
use wavecard::sim::{Link, Network};

use super::Mistake;

const DEFAULT_LEVEL: u8 = 0x22;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LinkTable {
    between: Spanned<Vec<Address>>,
    level: Option<u8>,
    loss: Option<Spanned<f64>>,
}

pub(super) fn add_links(
    tables: &[LinkTable],
    stations: &HashSet<Address>,
    network: &Network,
) -> Result<(), Mistake> {
    for LinkTable { between, level, loss } in tables {
        let refuse = |why: String| Err(Mistake::at(between, why));
        let (one, other) = match between.get_ref()[..] {
            [one, other] if one != other => (one, other),
            _ => return refuse("a link is between two different addresses".to_owned()),
        };
        if let Some(unknown) = [one, other].iter().find(|end| !stations.contains(end)) {
            return refuse(format!("{unknown} is neither the card nor a [[module]]"));
        }
        if network.link_between(one, other).is_some() {
            return refuse(format!("{one} and {other} already have a link, which holds both ways"));
        }
        if let Some(loss) = loss.as_ref().filter(|loss| !(0.0..=1.0).contains(loss.get_ref())) {
            return Err(Mistake::at(loss, "loss is a chance from 0 to 1, such as 0.1 for 10 %"));
        }
        let loss = loss.as_ref().map_or(0.0, |loss| *loss.get_ref());
        network.link(one, other, Link::new(level.unwrap_or(DEFAULT_LEVEL)).with_loss(loss));
    }
    Ok(())
}
