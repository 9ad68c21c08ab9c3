//! The DATA parsers, as `Frame::explain` reaches them.

use proptest::prelude::*;
use wavecard::{Command, Frame, hex};

use crate::codec::seeded;
use crate::script::bytes;

fn explained(body: &[u8]) -> Option<String> {
    let fields = Frame::new(body[0], &body[1..]).unwrap().explain()?;
    Some(fields.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" "))
}

const EXAMPLES: &[(&str, &str)] = &[
    ("00 01", "reason=unknown command"),
    ("06", ""),
    ("15", ""),
    ("20 @A 01", "to=AAAAAAAAAAAA payload=01"),
    ("21 01", "status=failed"),
    ("22 @A 01", "to=AAAAAAAAAAAA payload=01"),
    ("24 @A 01", "to=AAAAAAAAAAAA payload=01"),
    ("26 20", "payload=20"),
    ("28 FF0000000000 20", "group=all payload=20"),
    ("2A 030000000000 20", "group=3 payload=20"),
    ("30 @A 81", "from=AAAAAAAAAAAA payload=81"),
    ("31 02 02 01", "reason=repeater 1 silent"),
    ("32 01 @B", "status=silent from=BBBBBBBBBBBB"),
    ("34 01 FF 09 @A 81", "status=truncated total=255 index=9 from=AAAAAAAAAAAA payload=81"),
    ("35 @B 01 @A 81", "from=BBBBBBBBBBBB via=AAAAAAAAAAAA payload=81"),
    ("36 00 04 03 @A 89", "status=ok total=4 index=3 from=AAAAAAAAAAAA payload=89"),
    ("37 00", ""),
    ("38 @A 20", "from=AAAAAAAAAAAA payload=20"),
    ("40 02 4C04", "parameter=WAKEUP_LENGTH value=1.1s"),
    ("40 15 01", "parameter=15 value=01"),
    ("41 00", "status=ok"),
    ("42 03", "baud=57600"),
    ("43 00", "status=ok"),
    ("44 0A", "parameter=TX_POWER value=14dBm"),
    ("45 00", "status=ok"),
    ("46 01", "parameter=AUTOCORR_STATE value=off"),
    ("47 00", "status=ok"),
    ("50 05", "parameter=RADIO_ADDRESS"),
    ("51 00 14", "status=ok value=14"),
    ("54", "parameter=TX_POWER"),
    ("55 00", "value=-16dBm"),
    ("5A", "parameter=AUTOCORR_STATE"),
    ("5B 00 00", "status=ok value=on"),
    ("60 05", "parameter=CHANNEL value=5"),
    ("61 00", "status=ok"),
    ("62", "parameter=CHANNEL"),
    ("63 00 05", "status=ok value=5"),
    ("64 00A3", "parameter=PHYCONFIG value=00A3"),
    ("65 00", "status=ok"),
    ("66", "parameter=PHYCONFIG"),
    ("67 01", "status=failed"),
    ("68 @A", "to=AAAAAAAAAAAA"),
    ("69 2F", "rssi=100 % (raw 47)"),
    ("6A @A", "to=AAAAAAAAAAAA"),
    ("6B 00", "rssi=0 % (raw 0)"),
    ("80 @A 28", "to=AAAAAAAAAAAA service=GET_FW_VERSION"),
    ("81 00", "status=ok"),
    (
        "82 @A A0 16 2F 01 16",
        "from=AAAAAAAAAAAA service=GET_TYPE type=WaveFlow rssi=100 % (raw 47) wakeup_period=1s equipment=WaveFlow",
    ),
    ("A0", ""),
    ("A1 56 0012 0201", "firmware=2.01 phy_mode=0012 (868 MHz, single channel, 4800 baud)"),
    ("B0 01", "mode=carrier"),
];

#[test]
fn every_command_in_the_manual_is_explained() {
    for (body, fields) in EXAMPLES {
        assert_eq!(explained(&bytes(body)).as_deref(), Some(*fields), "{body}");
    }
    for code in (0..=255).filter(|&code| Command::new(code).name().is_some()) {
        assert!(
            EXAMPLES.iter().any(|(body, _)| bytes(body)[0] == code),
            "{code:02X} has no example"
        );
    }
}

#[test]
fn data_that_does_not_fit_its_command_is_malformed() {
    for body in [
        "21",
        "30 AAAA",
        "31 01",
        "32 00 AA",
        "34 00 01 02 @A",
        "35 @A 04 @A@A@A@A",
        "35 @A 02 @B",
        "36 00 01 00 @A",
        "A1 56 00",
        "82 @A A0 16",
    ] {
        assert_eq!(explained(&bytes(body)), None, "{body}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_data_panics_any_parser_and_a_payload_is_always_the_end_of_it(
        data in prop::collection::vec(prop_oneof![any::<u8>(), 0..4u8], 0..40),
    ) {
        for code in 0..=255 {
            let fields = Frame::new(code, &data).unwrap().explain().unwrap_or_default();
            for (_, payload) in fields.iter().filter(|(name, _)| *name == "payload") {
                prop_assert!(data.ends_with(&hex::parse(payload).unwrap()));
            }
        }
    }

    #[test]
    fn a_relayed_frame_keeps_its_sender_route_and_payload(
        hops in prop::collection::vec(any::<[u8; 6]>(), 2..=4),
        payload in prop::collection::vec(any::<u8>(), 0..132),
    ) {
        let shown: Vec<_> = hops.iter().map(|hop| hex::display(hop).to_string()).collect();
        let body = [&[0x35], &hops[0][..], &[hops.len() as u8 - 1], &hops[1..].concat(), &payload].concat();
        let expected = format!("from={} via={} payload={}", shown[0], shown[1..].join(">"), hex::display(&payload));
        prop_assert_eq!(explained(&body), Some(expected));
    }
}
