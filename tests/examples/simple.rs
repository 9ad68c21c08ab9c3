//! The examples that print their results to standard output.

use wavecard::Client;
use wavecard::sim::{Network, Site};

use crate::{example, line_with, with_timeout};

const EXPECTED: [(&str, &str); 4] = [
    ("request", "051606304A44 says 8104"),
    ("frames", "0519063028B6 says 4002"),
    ("campaigns", "water: 4 of 5 answered"),
    ("testing", "is alive: true"),
];

#[tokio::test]
#[ignore = "needs the examples built"]
async fn each_runs_to_its_end_without_arguments() {
    for (name, expected) in
        EXPECTED.into_iter().chain([("answering", "broadcast: 011804C0012D says 03")])
    {
        let output = with_timeout(example(name).output()).await.unwrap();
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stdout).contains(expected),
            "{output:?}"
        );
    }
}

#[tokio::test]
#[ignore = "needs the examples built"]
async fn each_runs_against_a_port() {
    for (name, expected) in EXPECTED {
        let site = Site::demo(20.0);
        let pty = site.card.serve_pty().unwrap();
        let mut running = example(name).arg(pty.port()).spawn().unwrap();
        line_with(running.stdout.as_mut().unwrap(), expected).await;
        site.card.assert_no_breach();
    }
}

#[tokio::test]
#[ignore = "needs the examples built"]
async fn the_answering_side_answers_on_a_port() {
    let network = Network::new();
    let [near, far] =
        ["011804C00134", "011804C0012D"].map(|it| network.card(it.parse().unwrap()).start());
    let pty = far.serve_pty().unwrap();
    let mut running = example("answering").arg(pty.port()).spawn().unwrap();
    line_with(running.stdout.as_mut().unwrap(), "answering as").await;
    let asker = Client::builder().attach(near.connect().unwrap()).await.unwrap();
    assert_eq!(asker.request(far.address(), [7]).await.unwrap().payload[..], [7]);
    [near, far].iter().for_each(|card| card.assert_no_breach());
}
