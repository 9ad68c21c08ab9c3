//! A real bridge: ser2net on loopback, in front of the simulator's pty.

use std::process::Stdio;

use futures::StreamExt;
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};

use crate::ports::{fast_network, short_gap_builder};
use crate::reserved_port::ReservedPort;
use crate::rig::*;

fn ser2net(port: u16, pty: &str) -> Child {
    let config = format!(
        "connection: &card#  accepter: tcp(nodelay),127.0.0.1,{port}#  connector: serialdev(nouucplock),{pty},9600n81,local#  options:#    chardelay: false"
    );
    let mut command = Command::new("ser2net");
    command.args(["-n", "-Y", &config]).stdout(Stdio::null()).kill_on_drop(true);
    command.spawn().expect("ser2net must be installed and on PATH")
}

#[tokio::test]
#[ignore = "needs ser2net"]
async fn a_campaign_through_ser2net_survives_its_restart() {
    let network = fast_network();
    let (meters, card) = (populate(&network, 200), network.card(CARD).start());
    let pty = card.serve_pty().unwrap();
    let reserved = ReservedPort::new();
    let port = reserved.number();
    let mut bridge = ser2net(port, pty.port());
    let open = async {
        loop {
            match short_gap_builder().open(format!("tcp://127.0.0.1:{port}")).await {
                Ok(client) => return client,
                Err(_) => sleep(ms(50)).await,
            }
        }
    };
    let client = timeout(secs(30), open).await.unwrap();

    let mut outcomes = client.campaign(meters, [0xFF]).run();
    let mut read = 0;
    while let Some(outcome) = outcomes.next().await {
        assert_eq!(outcome.result.unwrap().payload, answer(outcome.target.address(), &[0xFF]));
        read += 1;
        if read == 40 {
            bridge.kill().await.unwrap();
            bridge = ser2net(port, pty.port());
        }
    }
    assert_eq!((read, client.stats().reconnections), (200, 1));
    client.close().await;
    card.assert_no_breach();
}
