//! The configuration of `--port sim serve`, which needs no file.

use std::net::Ipv4Addr;
use std::path::Path;
use std::time::Duration;

use jiff::SignedDuration;
use jiff::tz::TimeZone;

use super::config::Config;
use crate::collector::{Plan, Schedule};
use crate::commands::meters::named_targets;
use crate::gateways::{Port, SIMULATED};
use crate::input::{Listed, tanks};
use crate::time;
use crate::tuning::Tuning;
use crate::web;

const USUAL_PORT: u16 = 8470;

pub(super) fn config(list: &[Listed], folder: &Path) -> Config {
    Config {
        site: "demo".to_owned(),
        store: folder.join("demo.db"),
        gateways: vec![Port { port: SIMULATED.to_owned(), name: SIMULATED.to_owned(), baud: None }],
        plan: Plan {
            targets: named_targets(list, tanks::read_targets(list, false)),
            schedule: Schedule::Every(Duration::from_secs(60)),
            tuning: Tuning::default(),
            fills_gaps: true,
            history: SignedDuration::from_hours(7 * 24),
            keep: None,
        },
        zone: time::local_zone().unwrap_or(TimeZone::UTC),
        mqtt: None,
        http: Some(web::Endpoint {
            address: (Ipv4Addr::LOCALHOST, USUAL_PORT).into(),
            fallback: Some((Ipv4Addr::LOCALHOST, 0).into()),
            password: None,
        }),
    }
}
