//! Each parameter and radio setting, against its coding in the manual.

use std::{fmt::Debug, time::Duration};

use wavecard::param::{self, EndMarkers, Entry, Key, Wakeup, Writable};
use wavecard::{Address, ErrorKind, PhyMode, Route, TxPower};

use crate::script::{A, B, Script};

const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// The parameters that the client reads back after a write, because its deadlines rest on them.
const READ_BACK: [&str; 9] = ["01", "02", "04", "06", "09", "0A", "0C", "0E", "17"];

/// Writes `value`, then reads it in both layouts of RES_READ_RADIO_PARAM.
async fn check<P: Writable>(parameter: P, value: P::Value, id: &str, wire: &str)
where
    P::Value: Clone + Debug + PartialEq,
{
    let (client, mut card) = Script::start().await;
    let (write, read) = (format!("40 {id} {wire}"), format!("50 {id}"));
    let layouts = [format!("51 00 {wire}"), format!("51 00 {id} {wire}")];
    let steps = [(write.as_str(), &["41 00"][..]), (&read, &[&layouts[0]])];
    let steps = if READ_BACK.contains(&id) { &steps[..] } else { &steps[..1] };
    card.during(client.write(parameter, value.clone()), steps).await.unwrap();
    for answer in &layouts {
        assert_eq!(
            card.during(client.read(parameter), &[(&read, &[answer])]).await.unwrap(),
            value
        );
    }
}

#[tokio::test(start_paused = true)]
async fn every_parameter_has_the_manuals_coding() {
    check(param::AwakeningPeriod, millis(10_000), "00", "64").await;
    check(param::AwakeningPeriod, millis(20), "00", "00").await;
    check(param::WakeupType, Wakeup::Short, "01", "01").await;
    check(param::WakeupLength, millis(1100), "02", "4C 04").await;
    check(param::WakeupLength, millis(20), "02", "14 00").await;
    check(param::WakeupLength, millis(10_000), "02", "10 27").await;
    check(param::PollingGroup, 3, "03", "03").await;
    check(param::RadioAcknowledge, false, "04", "00").await;
    check(param::RelayRouteStatus, true, "06", "01").await;
    check(param::RelayRoute, Route::new([A, B]).unwrap(), "07", "02 @A @B").await;
    check(param::RelayRoute, Route::DIRECT, "07", "00").await;
    check(param::PollingRoute, vec![A; 8], "08", &format!("08 {}", "@A ".repeat(8))).await;
    check(param::PollingRoute, vec![B; 40], "08", &format!("28 {}", "@B ".repeat(40))).await;
    check(param::GroupNumber, 1, "09", "01").await;
    check(param::PollingTime, millis(1000), "0A", "0A").await;
    check(param::RadioUserTimeout, millis(20_000), "0C", "C8").await;
    check(param::ExchangeStatus, EndMarkers::Errors, "0E", "01").await;
    check(param::ExchangeStatus, EndMarkers::Status, "0E", "02").await;
    check(param::SwitchModeStatus, true, "10", "01").await;
    check(param::MulticastGroup, Some(2), "16", "02").await;
    check(param::MulticastGroup, None, "16", "FF").await;
    check(param::BroadcastTimeout, millis(6000), "17", "3C").await;
}

#[tokio::test(start_paused = true)]
async fn the_address_reads_in_both_layouts_even_when_it_starts_with_its_own_number() {
    let (client, mut card) = Script::start().await;
    for answer in ["51 00 051606304A44", "51 00 05 051606304A44"] {
        let address = card.during(client.read(param::RadioAddress), &[("50 05", &[answer])]).await;
        assert_eq!(address.unwrap(), Address::new([0x05, 0x16, 0x06, 0x30, 0x4A, 0x44]));
    }
}

async fn check_setting<P: Writable>(parameter: P, value: P::Value, frames: [&str; 4])
where
    P::Value: Clone + Debug + PartialEq,
{
    let (client, mut card) = Script::start().await;
    let [write, written, read, answer] = frames;
    card.during(client.write(parameter, value.clone()), &[(write, &[written])]).await.unwrap();
    assert_eq!(card.during(client.read(parameter), &[(read, &[answer])]).await.unwrap(), value);
}

#[tokio::test(start_paused = true)]
async fn every_radio_setting_has_the_manuals_commands() {
    check_setting(param::Channel, 21, ["60 15", "61 00", "62", "63 00 15"]).await;
    check_setting(
        param::PhyConfig,
        PhyMode::HIGH_POWER_869,
        ["64 00B6", "65 00", "66", "67 00 00B6"],
    )
    .await;
    check_setting(
        param::TransmitPower,
        TxPower::from_dbm(9.7).unwrap(),
        ["44 07", "45 00", "54", "55 07"],
    )
    .await;
    check_setting(param::Autocorrection, true, ["46 00", "47 00", "5A", "5B 00 00"]).await;
    check_setting(param::Autocorrection, false, ["46 01", "47 00", "5A", "5B 00 01"]).await;
}

#[test]
fn the_power_steps_are_the_manuals() {
    let steps: Vec<_> = (0..=11).map(|code| TxPower::new(code).dbm()).collect();
    let table = [-16.0, -4.0, -0.3, 2.1, 3.3, 5.5, 7.9, 9.7, 11.0, 12.0, 14.0];
    assert_eq!(steps, table.map(Some).into_iter().chain([None]).collect::<Vec<_>>());
}

#[tokio::test(start_paused = true)]
async fn a_failure_status_is_a_refusal_and_an_unknown_code_is_a_value() {
    let (client, mut card) = Script::start().await;
    let read = card.during(client.read(param::Channel), &[("62", &["63 01"])]).await;
    let write =
        card.during(client.write(param::PollingGroup, 1), &[("40 03 01", &["41 01"])]).await;
    assert_eq!([read.unwrap_err().kind(), write.unwrap_err().kind()], [ErrorKind::Refused; 2]);
    let read = card.during(client.read(param::WakeupType), &[("50 01", &["51 00 07"])]).await;
    assert_eq!(read.unwrap(), Wakeup::Other(7));
}

#[tokio::test(start_paused = true)]
async fn another_parameters_answer_is_not_taken() {
    let (client, mut card) = Script::start().await;
    let answers = ["51 00 0A 0A", "51 00", "51 00 0C 14"];
    let read = card.during(client.read(param::RadioUserTimeout), &[("50 0C", &answers)]).await;
    assert_eq!((read.unwrap(), client.stats().strays), (millis(2000), 2));
}

#[tokio::test(start_paused = true)]
async fn a_route_written_by_the_user_is_cleared_before_a_direct_request() {
    let (client, mut card) = Script::start().await;
    card.during(
        client.write_raw(0x07, [1, 0xAA, 0xAA, 0xAA, 0xAA, 0xAA, 0xAA]),
        &[("40 07 01 @A", &["41 00"])],
    )
    .await
    .unwrap();
    let steps = [("40 07 00", &["41 00"][..]), ("20 @B 01", &["21 00", "30 @B 81"])];
    card.during(client.request(B, [1]), &steps).await.unwrap();
}

#[test]
fn a_value_that_the_card_cannot_hold_is_refused_with_the_range() {
    for (refused, range) in [
        (
            Entry::new(param::PollingTime, millis(150)),
            "100ms to 25.5s in steps of 100ms, not 150ms",
        ),
        (Entry::new(param::RadioUserTimeout, millis(25_600)), "100ms to 25.5s"),
        (Entry::new(param::RadioUserTimeout, Duration::ZERO), "100ms to 25.5s"),
        (Entry::new(param::RadioUserTimeout, Duration::MAX), "100ms to 25.5s"),
        (Entry::new(param::AwakeningPeriod, millis(10_100)), "100ms to 10s"),
        (Entry::new(param::WakeupLength, millis(19)), "20ms to 10s"),
        (Entry::new(param::WakeupLength, Duration::from_micros(20_500)), "steps of 1ms"),
        (Entry::new(param::Channel, 22), "0 to 21"),
        (Entry::new(param::MulticastGroup, Some(255)), "0 to 254"),
        (Entry::new(param::PollingRoute, vec![A; 41]), "up to 40"),
        (Entry::new(param::TransmitPower, TxPower::new(11)), "14 dBm"),
        (Entry::new(param::WakeupType, Wakeup::Other(2)), "long or short"),
    ] {
        let message = refused.unwrap_err().to_string();
        assert!(message.contains(range), "{message}");
    }
}

#[test]
fn names_and_values_read_as_people_write_them() {
    for (name, value, wire) in [
        ("radio_user_timeout", "1.5s", &[15][..]),
        ("Wakeup-Length", "1100 ms", &[0x4C, 0x04]),
        ("RECEPT_ERROR_STATUS", "both", &[3]),
        ("tx_power", "-0.3 dBm", &[2]),
        ("autocorr_state", "ON", &[0]),
        ("phyconfig", "0x00A2", &[0, 0xA2]),
        ("wavecard_multicast_group", "none", &[0xFF]),
    ] {
        let key: Key = name.parse().unwrap();
        let entry = key.parse_value(value).unwrap();
        assert_eq!(entry.as_bytes(), wire);
        assert_eq!(key.parse_value(&entry.to_string()).unwrap(), entry);
    }
    let address: Key = "radio_address".parse().unwrap();
    assert!(address.parse_value("011804C00134").unwrap_err().to_string().contains("read-only"));
}
