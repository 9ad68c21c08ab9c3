//! Firmware, clock, parameters and status.

use std::time::Duration;

use wavecard::modules::{Module, ModuleError};
use wavecard::sim::{self, MeterKind};
use wavecard::{ErrorKind, param};

use crate::rig::{Rig, address, codes, meter, shown, time};

fn is_invalid(result: Result<impl Sized, ModuleError>) -> bool {
    matches!(result, Err(ModuleError::Client(error)) if error.kind() == ErrorKind::InvalidArgument)
}

#[tokio::test(start_paused = true)]
async fn the_clock_reads_back_as_it_was_set() {
    let rig = Rig::start().await;
    for meter in [meter(MeterKind::ThermDallas), meter(MeterKind::Flow).later_commands_only()] {
        let mut module = rig.add(&meter);
        assert_eq!(module.firmware().await.unwrap().version, 0x0202);
        for text in ["2000-01-01T00:00", "2024-02-29T23:58", "2100-03-01T12:00", "2255-12-31T08:00"]
        {
            module.set_clock(time(text)).await.unwrap();
            let drift = module.clock().await.unwrap().duration_since(time(text));
            assert!((0..5).contains(&drift.as_secs()), "{text}");
        }
        assert!(is_invalid(module.set_clock(time("1999-12-31T23:59")).await));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_module_s_refusal_is_an_error() {
    let rig = Rig::start().await;
    rig.network.add(sim::Module::new(address(1)).replying([0x93, 0xFF]));
    let result = Module::new(&rig.client, address(1)).set_clock(time("2024-01-01T00:00")).await;
    assert!(matches!(result, Err(ModuleError::Refused)));
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn parameters_read_back_as_they_were_written() {
    let rig = Rig::start().await;
    let mut module = rig.add(&meter(MeterKind::ThermDallas));
    module.write_parameter(0x15, &[0x01, 0xA0]).await.unwrap();
    module.write_parameter(0x01, &[0x14]).await.unwrap();
    let values = module.read_parameters(&[(0x15, 2), (0x01, 1), (0x77, 1)]).await.unwrap();
    assert_eq!(values.concat(), [0x01, 0xA0, 0x14, 0xFF]);
    for asked in [&[][..], &[(0x01, 1); 10], &[(0x01, 200)]] {
        assert!(is_invalid(module.read_parameters(asked).await));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_write_that_could_spoil_a_log_or_is_out_of_range_is_never_sent() {
    let rig = Rig::start().await;
    for (family, id, value) in [
        (MeterKind::ThermDallas, 0x01, &[0x00][..]),
        (MeterKind::Tank, 0x01, &[0x08]),
        (MeterKind::Flow, 0x01, &[0x05]),
        (MeterKind::ThermPt100, 0x20, &[0x04]),
        (MeterKind::Flow, 0x80, &[0x11]),
        (MeterKind::ThermDallas, 0x0B, &[0, 0]),
        (MeterKind::Flow, 0xE7, &[0x08]),
        (MeterKind::Flow, 0xA3, &[0x70]),
        (MeterKind::ThermPt100, 0x15, &[0, 0]),
        (MeterKind::Tank, 0xB0, &[4]),
        (MeterKind::Tank, 0x01, &[]),
    ] {
        let meter = meter(family);
        assert!(is_invalid(rig.add(&meter).write_parameter(id, value).await), "{family} {id:02X}");
        assert!(!codes(&meter).contains(&0x11));
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_new_pulse_weight_applies_to_the_next_reading() {
    let rig = Rig::start().await;
    let mut module = rig.add(&meter(MeterKind::Flow).values([2.0]));
    module.read().await.unwrap();
    module.write_parameter(0xA3, &[0x25]).await.unwrap();
    assert_eq!(shown(module.read().await.unwrap().measurements), "A: 1 L");
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn status_flags_have_their_family_s_names_and_can_be_cleared() {
    let rig = Rig::start().await;
    for (family, channels, expected, written) in [
        (MeterKind::Flow, 2, "low battery, residual leak, reed fault A", 0),
        (MeterKind::Flow, 4, "low battery, residual leak, wire cut C", 0),
        (MeterKind::ThermDallas, 2, "low battery, high threshold A, high threshold B", 0b100),
        (MeterKind::SenseCurrent, 1, "low battery, high threshold", 0),
    ] {
        let meter = meter(family).values(vec![9.0; channels]).parameter(0x20, [0b0010_1001]);
        let mut module = rig.add(&meter);
        assert_eq!(shown(module.clear_status().await.unwrap().flags()), expected);
        assert_eq!(meter.requests().last().unwrap()[..], [0x11, 1, 0x20, 1, written]);
        assert_eq!(module.status().await.unwrap().flags(), []);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_wake_up_period_that_the_card_s_preamble_does_not_cover_is_refused() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::ThermDallas).parameter(0x03, [1]);
    let mut module = rig.add(&meter);
    let refusal = module.write_parameter(0x03, [2]).await.unwrap_err().to_string();
    assert!(refusal.contains("WAKEUP_LENGTH to 2.1s"), "{refusal}");
    assert!(!codes(&meter).contains(&0x11));
    for (preamble, period) in [(1100, 1), (2100, 2), (10_000, 10)] {
        rig.client.write(param::WakeupLength, Duration::from_millis(preamble)).await.unwrap();
        module.write_parameter(0x03, [period]).await.unwrap();
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_leak_period_cannot_be_zero_though_a_threshold_can() {
    let rig = Rig::start().await;
    let meter = meter(MeterKind::Flow).parameter(0x88, [15]);
    let mut module = rig.add(&meter);
    for id in [0x8A, 0x8D, 0x9A, 0x9D, 0xC0, 0xC1, 0xC2, 0xC3, 0xC4] {
        assert!(is_invalid(module.write_parameter(id, [0]).await), "{id:02X}");
    }
    assert!(!codes(&meter).contains(&0x11));
    module.write_parameter(0x88, [0]).await.unwrap();
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn status_bits_5_and_6_are_named_by_the_waveflow_s_variant() {
    let rig = Rig::start().await;
    for (variant, inputs, expected) in [
        (0x00, 2, "wire cut C, wire cut D"),
        (0x08, 2, "reed fault A, reed fault B"),
        (0x09, 1, "reed fault A, reed fault B"),
        (0x0D, 2, ""),
        (0x0B, 1, "reed fault A, reed fault"),
        (0xFF, 3, "wire cut C, wire cut D"),
    ] {
        let meter = meter(MeterKind::Flow).values(vec![9.0; inputs]);
        let meter = meter.parameter(0xE7, [variant]).parameter(0x20, [0b0110_0000]);
        assert_eq!(shown(rig.add(&meter).status().await.unwrap().flags()), expected);
        assert_eq!(shown(rig.add(&meter).read().await.unwrap().status.flags()), expected);
    }
    rig.finish().await;
}

#[tokio::test(start_paused = true)]
async fn a_wavetalk_is_asked_for_parameters_with_18_and_has_no_clock() {
    let rig = Rig::start().await;
    // Only the first address hints at the type.
    for (repeater, asked) in
        [("051506300001".parse().unwrap(), &[0x20, 0x18][..]), (address(1), &[0x10, 0x20, 0x18])]
    {
        let (tell, heard) = std::sync::mpsc::channel();
        rig.network.add(sim::Module::repeater(repeater).responding(move |request| {
            tell.send(request.payload()[0]).unwrap();
            match request.payload() {
                [0x20] => sim::Response::frame([0xA0, 0x15, 0x20, 1, 0x15]),
                [0x18, 1, 0x20, 1] => sim::Response::frame([0x98, 0, 0, 1, 0x20, 1, 7]),
                _ => sim::Response::none(),
            }
        }));
        let mut module = Module::new(&rig.client, repeater);
        assert_eq!(module.read_parameters(&[(0x20, 1)]).await.unwrap().concat(), [7]);
        assert_eq!(module.clock().await.unwrap_err().to_string(), "a WaveTalk has no clock");
        assert!(!module.set_clock(time("2024-01-01T00:00")).await.unwrap_err().is_silent());
        assert_eq!(heard.try_iter().collect::<Vec<_>>(), asked);
    }
    rig.finish().await;
}
