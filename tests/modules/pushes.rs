//! Readings that WaveFlows send unasked.

use std::time::Duration;

use futures::StreamExt;
use wavecard::Route;
use wavecard::modules::{ModuleError, Pushed, Pushes, Weights, decode};
use wavecard::sim::{Meter, MeterKind};

use crate::rig::*;

const MINUTE: Duration = Duration::from_secs(60);

fn summary(pushed: &Pushed) -> String {
    match pushed {
        Pushed::Reading(reading) => shown(&reading.measurements),
        Pushed::Log(log) => format!("{} from {}", log.samples.len(), log.samples[0].measurement),
        other => format!("{other:?}"),
    }
}

#[tokio::test(start_paused = true)]
async fn each_form_of_push_is_decoded_with_the_remembered_weights_and_nothing_is_sent() {
    for (request, inputs, logged, expected) in [
        (0x01, 1, 9, "A: 1 L"),
        (0x05, 2, 9, "A: 1 L, B: 2 L"),
        (0x05, 4, 9, "A: 1 L, B: 2 L, C: 3 L, D: 4 L"),
        (0x06, 3, 9, "A: 1 L, B: 2 L, C: 3 L"),
        (0x03, 1, 9, "24 from A: 1 L"),
        (0x07, 4, 9, "24 from C: 3 L"),
        (0x03, 1, 0, "EmptyLog"),
    ] {
        let rig = Rig::start().await;
        let meter = meter(MeterKind::Flow).values([10.0, 20.0, 30.0, 40.0][..inputs].to_vec());
        let meter = meter.pulse_weight(0.1).unwrap().logged(logged);
        rig.add(&meter.clone().recipient(rig.card.address(), Route::DIRECT));
        let mut pushes = Pushes::new(&rig.client, learn(&rig, &[meter.address()]).await);
        let requests = rig.card.radio_requests();
        meter.push_every(&rig.network, MINUTE, request).unwrap();
        for _ in 0..2 {
            let push = pushes.next().await.unwrap().unwrap();
            assert_eq!(
                (push.frame.from, summary(&push.result.unwrap())),
                (address(1), expected.into())
            );
        }
        assert_eq!(rig.card.radio_requests(), requests);
        rig.finish().await;
        assert!(pushes.next().await.is_none());
    }
}

#[tokio::test(start_paused = true)]
async fn the_frames_of_unknown_senders_and_of_other_families_stay_raw() {
    let rig = Rig::start().await;
    for (number, family) in [(1, MeterKind::Flow), (2, MeterKind::ThermPt100), (3, MeterKind::Flow)]
    {
        rig.add(&Meter::new(family, address(number)));
    }
    let pushes = Pushes::new(&rig.client, learn(&rig, &[address(1), address(2)]).await);
    let frames = rig.client.frames();
    let reading = "81 0400 00000001 00000000";
    let spoken =
        [(3, reading), (2, reading), (1, "40 10 0A0318000C00"), (1, "A7 00"), (1, "81 04")];
    for (sender, payload) in spoken {
        rig.network.speak(address(sender), rig.card.address(), bytes(payload));
        tokio::time::sleep(MINUTE).await;
    }
    rig.finish().await;
    assert_eq!(frames.count().await, spoken.len());
    let results: Vec<_> = pushes.map(|push| push.unwrap().result).collect().await;
    assert!(matches!(&results[..], [Err(ModuleError::Malformed(it))] if it.raw()[..] == [0x81, 4]));
}

#[test]
fn a_push_may_lack_the_top_bit_of_its_code_and_an_error_keeps_it_as_it_came() {
    let pushed = decode::push(Weights::NONE, &bytes("01 0400 FFFFFFFD 00000000")).unwrap();
    assert_eq!(summary(&pushed), "A: -3 pulses");
    let error = decode::push(Weights::NONE, &bytes("05 0400 00")).unwrap_err();
    assert!(matches!(error, ModuleError::Malformed(it) if it.raw()[..] == [5, 4, 0, 0]));
}
