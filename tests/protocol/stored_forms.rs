//! The serde forms. Users store them, so every form in this file must stay readable for ever.

use std::time::Duration;

use serde_json::{Value, json};
use wavecard::param::{self, Config};
use wavecard::{Frame, ReceivedFrame, Reply, Target, TxPower};

const CONFIG_VERSION_1: &str = r#"version = 1
AWAKENING_PERIOD = "1s"
WAKEUP_TYPE = "long"
WAKEUP_LENGTH = "1.1s"
WAVECARD_POLLING_GROUP = "0"
RADIO_ACKNOWLEDGE = "on"
RELAY_ROUTE_STATUS = "off"
GROUP_NUMBER = "0"
POLLING_TIME = "500ms"
RADIO_USER_TIMEOUT = "2s"
EXCHANGE_STATUS = "none"
SWITCH_MODE_STATUS = "on"
WAVECARD_MULTICAST_GROUP = "none"
BCST_RECEPTION_TIMEOUT = "6s"
PHYCONFIG = "00A3"
CHANNEL = "0"
TX_POWER = "14dBm"
AUTOCORR_STATE = "on"
"#;

#[test]
fn a_version_1_configuration_opens_whole_and_is_written_back_unchanged() {
    let config: Config = toml::from_str(CONFIG_VERSION_1).unwrap();
    assert_eq!(config.get(param::PollingTime), Some(Duration::from_millis(500)));
    assert_eq!(config.get(param::TransmitPower), Some(TxPower::MAX));
    assert_eq!(toml::to_string(&config).unwrap(), CONFIG_VERSION_1);
}

#[test]
fn a_configuration_that_cannot_be_applied_as_written_is_refused() {
    for (text, cause) in [
        ("CHANNEL = 1", "version = 1"),
        ("version = 2\nFUTURE = 1", "version 1, not 2"),
        ("version = 1\nCHANEL = 1", "is not a parameter"),
        ("version = 1\nCHANNEL = 1\nchannel = 2", "set twice"),
        ("version = 1\nRELAY_ROUTE = 'none'", "not part of a configuration"),
        ("version = 1\nPOLLING_TIME = 10", "100ms to 25.5s"),
    ] {
        let error = toml::from_str::<Config>(text).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn addresses_and_payloads_are_upper_case_hex_in_json() {
    fn round_trip<T: serde::Serialize + serde::de::DeserializeOwned>(json: &str) {
        assert_eq!(serde_json::to_string(&serde_json::from_str::<T>(json).unwrap()).unwrap(), json);
    }
    round_trip::<Target>(r#"{"address":"051606304A44","via":["0515063000AB"]}"#);
    round_trip::<Reply>(r#"{"from":"051606304A44","payload":"0A0B","frames":["0A","0B"]}"#);
    round_trip::<ReceivedFrame>(
        r#"{"from":"051606304A44","via":[],"payload":"40FF","repeat":true}"#,
    );
    round_trip::<Frame>(r#"{"command":108,"data":"00A3"}"#);
}

#[test]
fn a_value_that_a_card_holds_out_of_range_is_stored_and_opens_again() {
    let text = "version = 1\nAWAKENING_PERIOD = \"raw C8\"\n";
    let config: Config = toml::from_str(text).unwrap();
    assert_eq!(config.get(param::AwakeningPeriod), Some(Duration::from_secs(20)));
    assert_eq!(toml::to_string(&config).unwrap(), text);
}

#[test]
fn a_stored_target_opens_with_its_profile_or_without() {
    use wavecard::modules::{Kind, PulseWeight, ReadTarget, Weights};
    let place = r#""assignment":{"target":{"address":"051606304A44","via":[]},"gateway":"north"}"#;
    let bare: ReadTarget = serde_json::from_str(&format!("{{{place}}}")).unwrap();
    let mut known = bare.clone();
    known.profile.kind = Some(Kind::Flow);
    known.profile.weights = Some(Weights::new([PulseWeight::from_byte(0x21), None, None, None]));
    let stored = format!(
        r#"{{{place},"profile":{{"kind":"waveflow","weights":["0.1",null,null,null],"tank":false}}}}"#
    );
    assert_eq!(serde_json::to_string(&known).unwrap(), stored);
    assert_eq!(serde_json::from_str::<ReadTarget>(&stored).unwrap(), known);
}

#[test]
fn a_version_1_memory_opens_whole_and_a_later_one_is_refused() {
    use wavecard::modules::{CommandSet, Memory};
    let contact = r#"{"gateway":"roof","silent_runs":3}"#;
    let profile = r#"{"kind":"waveflow","weights":["0.1",null,null,null],"tank":false}"#;
    let record =
        format!(r#"{{"profile":{profile},"recheck":true,"commands":"later","contact":{contact}}}"#);
    let stored = |version, record: &str| {
        format!(r#"{{"version":{version},"targets":{{"051606304A44":{record}}}}}"#)
    };

    let plain: wavecard::campaign::Memory = serde_json::from_str(&stored(1, contact)).unwrap();
    assert_eq!(serde_json::to_string(&plain).unwrap(), stored(1, contact));
    let memory: Memory = serde_json::from_str(&stored(1, &record)).unwrap();
    assert_eq!(serde_json::to_string(&memory).unwrap(), stored(1, &record));
    let opened = memory.get("051606304A44".parse().unwrap()).unwrap();
    assert_eq!((opened.commands, opened.contact.silent_runs), (CommandSet::Later, 3));
    assert_eq!(
        toml::from_str::<Memory>(&toml::to_string(&Memory::new()).unwrap()).unwrap(),
        Memory::new()
    );

    let error = serde_json::from_str::<Memory>(&stored(2, "{}")).unwrap_err();
    assert!(error.to_string().contains("version 1, not 2"), "{error}");
}

#[test]
fn a_record_keeps_a_variant_and_a_repeater_and_a_version_1_status_opens_without_a_variant() {
    use wavecard::modules::{FlowVariant, Product, Record, Status};
    let open = |stored: Value| {
        let record: Record = serde_json::from_value(stored).unwrap();
        serde_json::from_value::<Record>(json!(record)).unwrap()
    };
    assert_eq!(open(json!({"variant": 9})).variant, Some(FlowVariant::new(9)));
    assert_eq!(open(json!({"is_repeater": true})).product(), Some(Product::Repeater));
    let status: Status = serde_json::from_str(r#"{"kind":"waveflow","mode":5,"bits":32}"#).unwrap();
    assert_eq!(status.flags()[0].to_string(), "reed fault A");
}

#[test]
fn version_1_counters_and_descriptions_open_whole() {
    fn keeps_every_field<T: serde::Serialize + serde::de::DeserializeOwned>(stored: Value) {
        let written = serde_json::to_value(serde_json::from_value::<T>(stored.clone()).unwrap());
        let (stored, written) = (stored.as_object().unwrap(), written.unwrap());
        assert!(stored.iter().all(|(name, value)| written[name] == *value), "{written}");
    }
    let time = |secs: u64| json!({"secs": secs, "nanos": 100_000_000});
    keeps_every_field::<wavecard::Stats>(json!({
        "frames_sent": 38, "frames_received": 39, "resends": 1, "naks": 2, "error_frames": 3,
        "crc_errors": 4, "noise_bytes": 5, "repeats": 6, "strays": 7, "timeouts": 8,
        "reconnections": 9, "queue_depth": 10, "air_time": time(6),
    }));
    keeps_every_field::<wavecard::CardInfo>(json!({
        "address": "011804C00134", "firmware": {"version": 513, "phy_mode": 163}, "baud": 9600,
        "timing": {
            "preamble": time(1), "radio_acknowledge": true, "reply_window": time(2),
            "polling_slot": time(1), "broadcast_window": time(6), "end_markers": "both",
        },
    }));
    keeps_every_field::<wavecard::modules::ReadProgress>(
        json!({"total": 4, "identified": 3, "finished": 2, "answered": 1}),
    );
}

#[test]
fn the_forms_of_health_events_and_surveys_open_whole_and_are_written_back_unchanged() {
    use wavecard::{modules::*, survey::*};
    fn is_kept<T: serde::Serialize + serde::de::DeserializeOwned>(stored: serde_json::Value) {
        assert_eq!(json!(serde_json::from_value::<T>(stored.clone()).unwrap()), stored);
    }
    is_kept::<Battery>(json!({"counter": 40_000, "full": 49_500}));
    is_kept::<ClockReading>(
        json!({"time": "2026-01-05T10:00:00", "has_seconds": false, "read_at": "2026-01-05T09:00:07Z"}),
    );
    is_kept::<[Product; 2]>(json!([{"meter": "waveflow"}, "repeater"]));
    is_kept::<[Logging; 2]>(json!(["off", {"on": "weekly"}]));
    is_kept::<AlarmSettings>(json!({
        "status": {"kind": "waveflow", "mode": 4, "bits": 0, "variant": 9},
        "mask": 12, "recipient": "011804C00134", "repeaters": ["051506300001"],
    }));
    is_kept::<Event>(json!({
        "time": "2026-01-05T10:00:00", "kind": "backflow", "channel": "A",
        "amount": {"value": "3.5", "unit": "litres", "pulses": 35},
        "end": "2026-01-05T10:20:00", "is_open": null,
    }));
    is_kept::<FoundRoute>(json!({
        "gateway": "roof", "via": ["051506300001"], "levels": [null, 18], "weakest": 18,
        "trials": 3, "answered": 3,
    }));
    let millis = |millis: u32| json!({"secs": 0, "nanos": millis * 1_000_000});
    is_kept::<SlotAdvice>(
        json!({"slot": millis(700), "shortest": millis(500), "meters": 883, "unanswered": 0}),
    );
    is_kept::<SurveyProgress>(
        json!({"stage": "mapping", "total": 13, "finished": 9, "elapsed": millis(1)}),
    );
}
