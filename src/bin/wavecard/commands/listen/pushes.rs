//! Recognising the pushed readings among the frames.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use wavecard::modules::{Measurement, Memory, Module, ModuleError, Pushed, Record, decode};
use wavecard::{Address, Client, Priority, ReceivedFrame};

use crate::output::{counted, listed, measurement, say, warn};

/// Senders come from the air, so their number needs a bound. Forgetting costs two questions each.
const MAX_SENDERS: usize = 65_536;
/// Other frames wait while a sender is asked, so one that does not answer is left alone this long.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(3600);

/// What is known of the senders.
pub(super) struct Senders {
    memory: Memory,
    /// The client by which unknown ones are asked, if they may be.
    asker: Option<Client>,
    /// When those that did not answer were asked.
    failures: HashMap<Address, Instant>,
    has_hinted: bool,
}

impl Senders {
    pub(super) fn new(memory: Memory, asker: Option<Client>) -> Self {
        // A store also has records of modules that have never answered.
        let known = memory.iter().filter(|(_, record)| record.profile.is_complete());
        let memory = known.map(|(address, record)| (address, record.clone())).collect();
        Self { memory, asker, failures: HashMap::new(), has_hinted: false }
    }

    /// `None` for a frame that stays raw.
    pub(super) async fn decode(&mut self, frame: &ReceivedFrame) -> Option<Pushed> {
        if decode::may_be_push(&frame.payload) && self.memory.get(frame.from).is_none() {
            self.identify(frame).await;
        }
        let complain = |error: &_| warn(format_args!("the push from {}: {error}", frame.from));
        self.memory.decode_push(frame)?.inspect_err(complain).ok()
    }

    async fn identify(&mut self, frame: &ReceivedFrame) {
        let Some(client) = &self.asker else {
            if !std::mem::replace(&mut self.has_hinted, true) {
                say(format_args!(
                    "note: {} may be pushing readings; --identify shows them",
                    frame.from
                ));
            }
            return;
        };
        self.failures.retain(|_, asked| asked.elapsed() < PAUSE_AFTER_FAILURE);
        if self.failures.contains_key(&frame.from) {
            return;
        }
        let mut module = Module::new(client, frame.return_target()).with_priority(Priority::Urgent);
        let record = match module.learn_record().await {
            Ok(record) => record,
            Err(ModuleError::Unsupported(_)) => Record::default(),
            Err(error) => {
                self.failures.insert(frame.from, Instant::now());
                return warn(format_args!("{} stays raw for an hour: {error}", frame.from));
            }
        };
        if self.memory.len() >= MAX_SENDERS {
            self.memory = Memory::new();
        }
        self.memory.insert(frame.from, record);
    }
}

pub(super) fn text(pushed: &Pushed) -> String {
    match pushed {
        Pushed::Reading(reading) => {
            let values = reading.measurements.iter().map(ToString::to_string);
            let flags = reading.status.flags().into_iter().map(|flag| flag.to_string());
            format!("reading: {}", listed(values.chain(flags)))
        }
        Pushed::Log(log) => {
            let mut filled =
                log.samples.iter().filter(|it| it.measurement.value.number().is_some());
            let count = counted(filled.clone().count(), "sample");
            filled.next().map_or("log: empty".to_owned(), |newest| {
                let time = newest.time.strftime("%F %R");
                format!("log: {count}, up to {} at {time}", newest.measurement)
            })
        }
        _ => "log: empty".to_owned(),
    }
}

pub(super) fn json(pushed: &Pushed) -> Value {
    let value = |mut object: Value, measurement: &Measurement| {
        measurement::add_json(&mut object, Some(measurement));
        object
    };
    let (content, status, values): (_, _, Vec<Value>) = match pushed {
        Pushed::Reading(reading) => {
            let values = reading.measurements.iter().map(|it| value(json!({}), it));
            ("reading", Some(reading.status), values.collect())
        }
        Pushed::Log(log) => {
            let samples = log.samples.iter().filter(|it| it.measurement.value.number().is_some());
            let values = samples.map(|it| value(json!({ "time": it.time }), &it.measurement));
            ("log", Some(log.status), values.collect())
        }
        _ => ("log", None, Vec::new()),
    };
    let flags = status.map(|it| it.flags().iter().map(ToString::to_string).collect::<Vec<_>>());
    json!({ "content": content, "flags": flags, "values": values })
}
