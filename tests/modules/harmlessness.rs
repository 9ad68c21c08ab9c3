//! No call sends a family's own code to a module of another family, or of an unknown one.

use std::sync::{Arc, Mutex};

use wavecard::modules::{AlarmChange, Module, ReadCampaign, Status};
use wavecard::sim::{self, MeterKind, Response};

use crate::rig::*;

/// Makes each maintenance call, through a handle and as a campaign. Each starts without knowing the
/// module's type.
async fn call_everything(rig: &Rig) {
    let (module, change) =
        (|| Module::new(&rig.client, address(1)), AlarmChange::new().enable_all());
    drop(module().health().await);
    drop(module().events().await);
    drop(module().alarm_settings().await);
    drop(module().change_alarms(&change).await);
    drop(module().learn_record().await);
    let (gateways, targets) = ([&rig.client], [address(1)]);
    let flow = r#"{"kind": "waveflow", "mode": 4, "bits": 255}"#;
    let flags: Status = serde_json::from_str(flow).unwrap();
    outcomes(ReadCampaign::health(gateways, targets)).await;
    outcomes(ReadCampaign::events(gateways, targets)).await;
    outcomes(ReadCampaign::alarm_settings(gateways, targets)).await;
    outcomes(ReadCampaign::change_alarms(gateways, targets, &change)).await;
    outcomes(ReadCampaign::clear_flags(gateways, [(address(1), flags)])).await;
}

#[tokio::test(start_paused = true)]
async fn a_module_whose_type_is_unknown_is_asked_for_nothing_else() {
    let rig = Rig::start().await;
    // The cases are an RTM module (type 50), a truncated reply, silence, and a WaveTalk, which may
    // also be asked for parameters.
    for (identity, allowed) in [
        ("A0 50 20 01 50", &[0x20][..]),
        ("A0 16", &[0x20]),
        ("", &[0x20]),
        ("A0 15 20 01 15", &[0x20, 0x18]),
    ] {
        let heard = Arc::new(Mutex::new(Vec::new()));
        let codes = Arc::clone(&heard);
        rig.network.add(sim::Module::new(address(1)).responding(move |request| {
            codes.lock().unwrap().push(request.payload()[0]);
            if identity.is_empty() { Response::none() } else { Response::frame(bytes(identity)) }
        }));
        call_everything(&rig).await;
        let heard = heard.lock().unwrap().clone();
        assert!(heard.len() >= 10 && heard.iter().all(|it| allowed.contains(it)), "{heard:02X?}");
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn only_a_waveflow_is_asked_for_events() {
    let rig = Rig::start().await;
    for &family in MeterKind::ALL {
        let meter = meter(family);
        rig.add(&meter);
        call_everything(&rig).await;
        let own_codes = codes(&meter).into_iter().filter(|&code| code < 0x10);
        let expected: &[u8] = if family == MeterKind::Flow { &[4, 8, 4, 8] } else { &[] };
        assert_eq!(own_codes.collect::<Vec<_>>(), expected);
    }
    rig.finish().await;
}
