//! What the client logs. The logger is global, so this test has a process of its own.

use std::sync::Mutex;

use wavecard::sim::{Module, Network};
use wavecard::{Address, Client};

#[tokio::test(start_paused = true)]
async fn frames_are_logged_by_name_and_bytes_in_hex_inside_the_spans_of_port_and_request() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let logger = tracing_subscriber::fmt().with_ansi(false).with_max_level(tracing::Level::TRACE);
    logger.with_writer(Mutex::new(file.reopen().unwrap())).init();

    let (network, meter) = (Network::new(), Address::new([0xAA; 6]));
    network.add(Module::new(meter).replying([0x81]));
    let card = network.card(Address::new([1; 6])).start();
    let client = Client::builder().name("north").attach(card.connect().unwrap()).await.unwrap();
    client.request(meter, [0x01]).await.unwrap();
    client.close().await;
    card.assert_no_breach();

    let log = std::fs::read_to_string(file.path()).unwrap();
    let spans = format!("port{{name=\"north\"}}:request{{command=REQ_SEND_FRAME to={meter}}}");
    for (level, start) in [("DEBUG", "-> REQ_SEND_FRAME "), ("TRACE", "-> FF020B20")] {
        let parts = [level, &spans, &format!("{start}{meter}01")];
        assert!(log.lines().any(|line| parts.iter().all(|part| line.contains(part))), "{log}");
    }
}
