//! The `modules` feature, against simulated meters and on bare payloads.

mod alarm_settings;
mod alarms;
mod any_bytes;
mod campaigns;
mod event_payloads;
mod events;
mod every_decoder;
mod harmlessness;
mod health;
mod log_campaigns;
mod logs;
mod memory;
mod payloads;
mod peer_mistakes;
mod pushes;
mod readings;
mod rig;
mod settings;
mod slow_probes;
mod vectors;
