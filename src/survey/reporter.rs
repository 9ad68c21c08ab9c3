//! Publishing the findings, and keeping the data from them that later stages need.

use std::sync::Arc;

use tokio::sync::{mpsc, watch};

use super::findings::SurveyStatus;
use super::station::Station;
use super::{Finding, Reach};
use crate::Address;
use crate::campaign::script::Way;
use crate::modules::{Kind, ModuleError};

/// After this many trials without a miss, the site is taken to hardly ever lose a frame.
const TRIALS_OF_A_CLEAN_SITE: usize = 300;
/// A site is lossy if more than one in this many trials is missed.
const LOSSY_ONE_IN: usize = 50;

pub(super) struct Reporter {
    pub(super) gateways: Vec<Arc<str>>,
    findings: mpsc::Sender<Finding>,
    pub(super) status: watch::Sender<SurveyStatus>,
    /// The meters on which polling slots can be tested.
    pub(super) slot_trial_meters: Vec<(Address, Way)>,
    trials: usize,
    missed_trials: usize,
}

impl Reporter {
    pub(super) fn new(
        gateways: Vec<Arc<str>>,
        findings: mpsc::Sender<Finding>,
        status: watch::Sender<SurveyStatus>,
    ) -> Self {
        Self {
            gateways,
            findings,
            status,
            slot_trial_meters: Vec::new(),
            trials: 0,
            missed_trials: 0,
        }
    }

    /// How many misses it takes to conclude that a path does not work, given this site's loss rate.
    pub(super) fn tries_needed(&self) -> u8 {
        match (self.missed_trials, self.trials) {
            (0, TRIALS_OF_A_CLEAN_SITE..) => 1,
            (missed, trials) if missed * LOSSY_ONE_IN <= trials => 2,
            _ => 4,
        }
    }

    pub(super) fn count_as_finished(&mut self, station: &mut Station) {
        if std::mem::replace(&mut station.is_counted, true) {
            return;
        }
        self.status.send_modify(|it| it.progress.finished += 1);
        for path in &station.paths {
            self.trials += usize::from(path.trials);
            self.missed_trials += usize::from(path.trials - path.answered);
        }
    }

    pub(super) fn publish(&mut self, mut station: Station, site_error: Option<&ModuleError>) {
        self.count_as_finished(&mut station);
        let finding = station.finding(&self.gateways, site_error);
        let is_probeless_meter =
            finding.module_type.and_then(Kind::of).is_some_and(|kind| !kind.is_therm());
        let direct = station.best_path().map(|path| path.way).filter(|way| way.route.is_direct());
        if let Some(way) = direct.filter(|_| is_probeless_meter && finding.reach == Reach::Ok) {
            self.slot_trial_meters.push((station.address, way));
        }
        // The channel has room for every finding. Sending fails only if the consumer is gone, and
        // then this task is being aborted.
        drop(self.findings.try_send(finding));
    }
}
