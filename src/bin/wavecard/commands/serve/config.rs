//! Loading and validating the collector's configuration and the files that it names.

use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;
use wavecard::Builder;

use super::file::{File, GatewayTable};
use super::{endpoints, plan};
use crate::collector::Plan;
use crate::failure::{Failure, Outcome};
use crate::gateways::{Port, SIMULATED};
use crate::{mqtt, web};

const MAX_GATEWAYS: usize = 256;
const MAX_NAME_BYTES: usize = 64;

pub(super) struct Config {
    pub(super) site: String,
    pub(super) store: PathBuf,
    pub(super) gateways: Vec<Port>,
    pub(super) plan: Plan,
    pub(super) zone: TimeZone,
    pub(super) mqtt: Option<(mqtt::Endpoint, mqtt::Options)>,
    pub(super) http: Option<web::Endpoint>,
}

impl Config {
    /// This blocks, and opens neither a port nor the store.
    pub(super) fn load(path: &Path) -> Outcome<(Self, File)> {
        let load = || {
            let file = File::read(path)?;
            Ok((Self::of(&file)?, file))
        };
        load().map_err(without_password)
    }

    fn of(file: &File) -> Outcome<Self> {
        let document = &file.document;
        let site = file.parse("site", &document.site, |site| {
            let is_plain =
                (1..=MAX_NAME_BYTES).contains(&site.len()) && mqtt::topic_level(site) == site;
            is_plain.then(|| site.to_owned()).ok_or("it takes 1 to 64 letters, digits, - and _")
        })?;
        let gateways = gateways(file)?;
        let mqtt = document.mqtt.as_ref().map(|table| {
            let (home_assistant, requests) = (table.home_assistant, table.requests);
            let options = mqtt::Options { site: site.clone(), home_assistant, requests };
            endpoints::mqtt(file, table).map(|endpoint| (endpoint, options))
        });
        Ok(Self {
            store: file.parse("store", &document.store, |name| file.resolve(name))?,
            mqtt: mqtt.transpose()?,
            http: document.http.as_ref().map(|table| endpoints::http(file, table)).transpose()?,
            zone: plan::zone(file)?.unwrap_or(TimeZone::UTC),
            plan: plan::read(file, &gateways)?,
            site,
            gateways,
        })
    }
}

/// Reloads the list and the schedule for the open `gateways`. Also returns whether anything else
/// differs from `running`, which needs a restart. This blocks.
pub(super) fn reload(path: &Path, running: &File, gateways: &[Port]) -> Outcome<(Plan, bool)> {
    let file = File::read(path).map_err(without_password)?;
    let (old, new) = (&running.document, &file.document);
    // The schedule takes a new zone at once, but the pages keep the old one.
    let is_zone_changed = old.schedule.get_ref().zone != new.schedule.get_ref().zone;
    let needs_restart = (&old.site, &old.store, &old.gateway, &old.mqtt, &old.http)
        != (&new.site, &new.store, &new.gateway, &new.mqtt, &new.http)
        || is_zone_changed && new.http.is_some();
    Ok((plan::read(&file, gateways).map_err(without_password)?, needs_restart))
}

fn gateways(file: &File) -> Outcome<Vec<Port>> {
    let tables = &file.document.gateway;
    if !(1..=MAX_GATEWAYS).contains(&tables.get_ref().len()) {
        return Err(file.refuse("gateway", tables, format!("give 1 to {MAX_GATEWAYS} of them")));
    }
    let mut ports: Vec<Port> = Vec::new();
    for table in tables.get_ref() {
        let new = gateway(file, table)?;
        if ports.iter().any(|it| it.port == new.port) {
            return Err(file.refuse("port", &table.port, "another gateway has it too"));
        }
        let is_alike = |it: &Port| {
            mqtt::topic_level(&it.name) == mqtt::topic_level(&new.name)
                || it.port == new.name
                || it.name == new.port
        };
        if ports.iter().any(is_alike) {
            let why = "lists or topics could not tell this gateway from an earlier one";
            return Err(file.refuse("name", table.name.as_ref().unwrap_or(&table.port), why));
        }
        ports.push(new);
    }
    Ok(ports)
}

fn gateway(file: &File, table: &GatewayTable) -> Outcome<Port> {
    let port = file.parse("port", &table.port, |port| match port {
        SIMULATED => Ok(port.to_owned()),
        _ if port.contains("://") && port.contains('@') => {
            Err("a bridge takes no login".to_owned())
        }
        _ if port.parse::<std::net::SocketAddr>().is_ok() => {
            Err(format!("write a bridge's address as tcp://{port}"))
        }
        _ => Builder::check_port(port).map(|()| port.to_owned()).map_err(|why| why.to_string()),
    })?;
    let name = file.optional("name", &table.name, |name| {
        let is_plain =
            (1..=MAX_NAME_BYTES).contains(&name.len()) && !name.contains(char::is_control);
        is_plain.then(|| name.to_owned()).ok_or("it takes one line of 1 to 64 bytes")
    })?;
    let baud = table.baud.as_ref().map(|baud| {
        let text =
            baud.get_ref().as_str().map_or_else(|| baud.get_ref().to_string(), str::to_owned);
        text.parse().map_err(|why| file.refuse("baud", baud, why))
    });
    Ok(Port { name: name.unwrap_or_else(|| port.clone()), port, baud: baud.transpose()? })
}

/// Removes the login from a URL in an error message, which may quote a URL that was entered under
/// the wrong key.
fn without_password(failure: Failure) -> Failure {
    let message = failure.message().unwrap_or_default();
    match (message.find("://"), message.rfind('@')) {
        (Some(scheme), Some(login)) if scheme < login => {
            Failure::usage(format!("{}://…{}", &message[..scheme], &message[login..]))
        }
        _ => failure,
    }
}
