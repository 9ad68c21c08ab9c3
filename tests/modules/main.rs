//! The `modules` feature, against simulated meters and on bare payloads.

mod alarms;
mod any_bytes;
mod campaigns;
mod every_decoder;
mod log_campaigns;
mod logs;
mod memory;
mod payloads;
mod peer_mistakes;
mod readings;
mod rig;
mod settings;
mod slow_probes;
mod vectors;
