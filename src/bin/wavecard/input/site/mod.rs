//! Site files: a simulated card and its modules, in TOML.
//!
//! Users keep these files, so every version must stay readable.

mod incident;
mod link;
mod meter;
mod module;
mod module_table;
mod values;

use std::collections::HashSet;

use serde::Deserialize;
use toml::Spanned;
use wavecard::sim::{Behaviour, Card, Network};
use wavecard::{Address, BaudRate};

use super::{Source, line_at};
use crate::failure::Outcome;
use link::{LinkTable, add_links};
use module_table::ModuleTable;
use values::{FirmwareVersion, SwitchName, Version};

const DEFAULT_CARD: Address = Address::new([0x01, 0x18, 0x04, 0xC0, 0x01, 0x34]);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SiteFile {
    #[serde(default, rename = "version")]
    _version: Version,
    #[serde(default)]
    card: CardTable,
    #[serde(default, rename = "module")]
    modules: Vec<ModuleTable>,
    #[serde(default, rename = "link")]
    links: Vec<LinkTable>,
    #[serde(default)]
    seed: u64,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CardTable {
    address: Option<Address>,
    firmware: Option<FirmwareVersion>,
    baud: Option<BaudRate>,
    without_parameters: Vec<u8>,
    switches: Vec<SwitchName>,
}

/// What is wrong, and its offset in the file.
struct Mistake(usize, String);

impl Mistake {
    fn at<T>(value: &Spanned<T>, why: impl ToString) -> Self {
        Self(value.span().start, why.to_string())
    }
}

/// Starts the site. Returns its card and the number of its modules.
pub(crate) fn build(source: Source, speed: f64) -> Outcome<(Card, usize)> {
    let (site, text): (SiteFile, _) = source.toml()?;
    let network = Network::with_speed(speed);
    let card = site.card.start(&network);
    network.seed_losses(site.seed);
    add_modules(&site.modules, &network, card.address())
        .and_then(|stations| add_links(&site.links, &stations, &network))
        .map_err(|Mistake(offset, why)| source.refuse_line(line_at(&text, offset), why))?;
    Ok((card, site.modules.len()))
}

/// Returns the addresses of the card and the modules.
fn add_modules(
    tables: &[ModuleTable],
    network: &Network,
    card: Address,
) -> Result<HashSet<Address>, Mistake> {
    let mut addresses = HashSet::from([card]);
    for ModuleTable { address, .. } in tables {
        if !addresses.insert(*address.get_ref()) {
            return Err(Mistake::at(
                address,
                format!("the address {} is used twice", address.get_ref()),
            ));
        }
    }
    for table in tables {
        if let Some(via) = &table.via
            && let Some(missing) = via.get_ref().iter().find(|it| !addresses.contains(it))
        {
            return Err(Mistake::at(
                via,
                format!("the repeater {missing} needs a [[module]] of its own"),
            ));
        }
        network.add(table.build(network, card)?);
    }
    Ok(addresses)
}

impl CardTable {
    fn start(self, network: &Network) -> Card {
        let behaviour = self.switches.iter().fold(Behaviour::new(), |all, name| all.with(name.0));
        let mut card = network.card(self.address.unwrap_or(DEFAULT_CARD));
        if let Some(firmware) = self.firmware {
            card = card.firmware(firmware.0);
        }
        if let Some(baud) = self.baud {
            card = card.baud(baud.into());
        }
        card.behaviour(behaviour).without_parameters(self.without_parameters).start()
    }
}
