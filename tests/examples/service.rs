//! The axum service.

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use wavecard::sim::Site;

use crate::{example, line_with};

async fn ask(server: &str, request: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server).await.unwrap();
    let head = format!("{request} HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n");
    stream.write_all(head.as_bytes()).await.unwrap();
    stream
}

#[tokio::test]
#[ignore = "needs the examples built"]
async fn handlers_share_the_client_and_frames_come_as_events() {
    let site = Site::demo(20.0);
    let card = site.card.serve_tcp("127.0.0.1:0").await.unwrap();
    for port in [Some(card.port()), None] {
        let mut running =
            example("service").args(port).env("LISTEN", "127.0.0.1:0").spawn().unwrap();
        let url = line_with(running.stdout.as_mut().unwrap(), "http://").await;
        let server = url.trim_start_matches("http://");
        let exchanges = [
            ("GET /frames", r#"data: {"from":"0519063028B6""#),
            ("POST /modules/051606304A44/01", r#"{"from":"051606304A44","payload":"8104"#),
            // Mode 67: four inputs, a periodic log and both leak detectors.
            ("POST /modules/051606304A45/01", r#"{"from":"051606304A45","payload":"8167"#),
            ("POST /modules/051606304A48/01", "504 Gateway Timeout"),
            ("POST /modules/051606304A44/0G", "400 Bad Request"),
        ];
        let check =
            async |(request, expected)| line_with(ask(server, request).await, expected).await;
        futures::future::join_all(exchanges.map(check)).await;
        site.card.assert_no_breach();
    }
}
