//! Parameters and the other commands that need no radio.

use tokio::time::sleep;
use wavecard::sim::{Behaviour, Network, Switch};

use crate::host::*;

#[tokio::test(start_paused = true)]
async fn a_new_card_has_the_manuals_defaults() {
    let card = Network::new().card(CARD).start();
    let mut host = Host::new(card.connect().unwrap());
    let defaults = "00=0A 01=00 02=4C04 03=00 04=01 05=@C0 06=00 07=00 08=00 09=00 0A=0A 0C=14 \
                    0E=00 10=00 15=00 16=FF 17=3C";
    for (id, value) in defaults.split(' ').filter_map(|pair| pair.split_once('=')) {
        host.asks(&format!("50 {id}"), &[&format!("51 00 {value}")]).await;
    }
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn settings_are_kept_and_bad_values_refused() {
    let (_, card, mut host) = site(Behaviour::new());
    for (write, bad, status, read, value) in [
        ("40 02 1027", "40 02 1127", "41", "50 02", "51 00 1027"),
        ("40 07 01 @11", "40 07 02 @11", "41", "50 07", "51 00 01 @11"),
        ("40 15 01", "40 05 @11", "41", "50 15", "51 00 01"),
        ("44 03", "44 0B", "45", "54", "55 03"),
        ("46 01", "46 02", "47", "5A", "5B 00 01"),
        ("60 15", "60 16", "61", "62", "63 00 15"),
        ("64 00B6", "64 00B9", "65", "66", "67 00 00B6"),
        ("6C 00A3", "6C 00", "6D", "A0", "A1 56 00B6 0201"),
    ] {
        host.asks(write, &[&format!("{status} 00")]).await;
        host.asks(bad, &[&format!("{status} 01")]).await;
        host.asks(read, &[value]).await;
    }
    host.send("7E").await;
    host.reads_without_ack("00 01").await;
    card.assert_no_breach();
}

#[tokio::test(start_paused = true)]
async fn parameter_responses_follow_the_switches() {
    for (behaviour, present, missing) in [
        (Behaviour::new(), "51 00 14", &["06", "51 01"][..]),
        (Switch::ParameterIdInResponse.into(), "51 00 0C 14", &["06", "51 01 17"]),
        (Switch::ErrorForMissingParameter.into(), "51 00 14", &["00 01"]),
    ] {
        let card =
            Network::new().card(CARD).behaviour(behaviour).without_parameters([0x17]).start();
        let mut host = Host::new(card.connect().unwrap());
        host.asks("50 0C", &[present]).await;
        host.send("50 17").await;
        host.reads_and_acks(missing).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_baud_rate_changes_once_the_response_is_acknowledged() {
    let (_, card, mut host) = site(Behaviour::new());
    host.asks("42 05", &["43 01"]).await;
    host.asks("42 03", &[]).await;
    host.reads_without_ack("43 00").await;
    assert_eq!(card.baud(), 9600);
    host.ack().await;
    sleep(ms(10)).await;
    assert_eq!(card.baud(), 57_600);
}

#[tokio::test(start_paused = true)]
async fn data_00_ends_a_test_mode_but_only_a_reset_ends_standby() {
    let (_, card, mut host) = site(Behaviour::new());
    host.asks("B0 01", &[]).await;
    host.send("A0").await;
    host.hears_nothing_for(1000).await;
    host.asks("B0 00", &[]).await;
    host.probes().await;

    host.asks("B0 03", &[]).await;
    host.send("B0 00").await;
    host.hears_nothing_for(5000).await;
    card.reset();
    sleep(ms(1000)).await;
    host.probes().await;
}

#[tokio::test(start_paused = true)]
async fn a_reset_restores_tx_power_and_by_switch_the_rest() {
    let forgetful =
        Behaviour::from(Switch::ResetRestoresParameters).with(Switch::ResetRestoresBaud);
    for (behaviour, status, baud) in [(Behaviour::new(), 3, 19_200), (forgetful, 0, 9600)] {
        let (_, card, mut host) = site(behaviour);
        host.asks("42 01", &["43 00"]).await;
        host.asks("44 00", &["45 00"]).await;
        card.reset();
        sleep(ms(1000)).await;
        host.asks("54", &["55 0A"]).await;
        assert_eq!((card.parameter(0x0E).unwrap()[0], card.baud()), (status, baud));
    }
}
