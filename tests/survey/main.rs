//! Surveys of simulated sites.

mod endings;
mod generated;
mod rig;
mod routes;
mod slots;
mod truth;
