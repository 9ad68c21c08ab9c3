//! `config`.

use crate::bench::*;

#[tokio::test]
async fn a_setting_is_written_and_read_in_human_units() {
    let bench = Bench::new().await;
    bench.run("config set radio_user_timeout 1.5s").await.exits(0);
    assert_eq!(bench.card.parameter(0x0C).unwrap()[..], [15]);
    let read = bench.run("config get Radio_User_Timeout --json").await.exits(0);
    assert_eq!(read.fields("name value"), ["RADIO_USER_TIMEOUT 1.5s"]);
    assert_eq!(bench.run("config set tx_power -4dBm --json").await.exits(0).fields("raw"), ["01"]);
}

#[tokio::test]
async fn what_the_card_cannot_hold_is_refused_with_the_range() {
    let bench = Bench::new().await;
    bench.run("config set polling_time 150ms").await.fails(2, &["100", "25.5"]);
    bench.run("config set channel 22").await.fails(2, &["21"]);
    bench.run(&format!("config set radio_address {A}")).await.fails(2, &["RADIO_ADDRESS"]);
    bench.run("config get colour").await.fails(2, &["colour"]);
    assert!(bench.card.history().is_empty());
}

#[tokio::test]
async fn a_dump_saved_on_windows_restores_a_replacement_and_only_what_differs() {
    let (old, new) =
        (Bench::with_card(|card| card.parameter(0x0A, [25])).await, Bench::new().await);
    let dump = old.run("config dump").await.exits(0).out;
    let saved = format!("\u{FEFF}{}", dump.replace('\n', "\r\n"));
    new.write("card.toml", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let applied = new.run("config apply card.toml --json").await.exits(0);
    assert_eq!(applied.fields("name value"), ["POLLING_TIME 2.5s"]);
    assert_eq!(new.run("config dump").await.out, dump);
}

#[tokio::test]
async fn a_dump_of_version_1_applies_whole() {
    let (bench, stored) = (Bench::new().await, include_str!("stored/config-v1.toml"));
    bench.start("config apply -").feed(stored).await.exits(0);
    let dump = bench.run("config dump").await.exits(0).out;
    let mut settings = stored.lines().filter(|line| line.starts_with(char::is_uppercase));
    assert_eq!(settings.find(|line| !dump.contains(line)), None);
}

#[tokio::test]
async fn a_mistake_anywhere_in_a_dump_names_its_line_and_nothing_is_written() {
    let bench = Bench::new().await;
    for (line, cause) in [
        ("POLLING_TIME = \"150ms\"", "25.5"),
        ("COLOUR = \"red\"", "COLOUR"),
        ("POLLING_TIME = “1s”", "straight quotes"),
        ("POLLING_TIME\u{A0}= \"1s\"", "no-break space"),
    ] {
        bench.write("card.toml", format!("version = 1\nCHANNEL = 3\n{line}\n"));
        bench.run("config apply card.toml").await.fails(2, &["line 3", cause]);
    }
    assert!(bench.card.history().is_empty());
}

#[tokio::test]
async fn a_setting_that_the_card_lacks_is_reported() {
    let bench = Bench::with_card(|card| card.without_parameters([0x17])).await;
    bench.run("config get bcst_reception_timeout").await.fails(1, &["may lack"]);
    assert!(bench.run("config get").await.exits(0).out.contains("(not on this card)"));
    assert!(bench.run("config dump").await.exits(0).err.contains("BCST_RECEPTION_TIMEOUT"));
    let dump = "version = 1\nBCST_RECEPTION_TIMEOUT = \"1s\"\n";
    assert!(bench.start("config apply -").feed(dump).await.exits(1).err.contains("lacks BCST"));
}

#[tokio::test]
async fn the_baud_rate_is_changed_and_then_found() {
    let bench = Bench::new().await;
    bench.run("config set baud 57600").await.fails(2, &["serial port only"]);
    let pty = bench.card.serve_pty().unwrap();
    run(&format!("--port {} config set baud 57600", pty.port())).await.exits(0);
    let found = run(&format!("--port {} --baud auto info --json", pty.port())).await.exits(0);
    assert_eq!((found.fields("baud"), bench.card.baud()), (vec!["57600".to_owned()], 57600));
}
