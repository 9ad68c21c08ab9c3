//! TLS and passwords.

use tokio::process::Command;

use super::mosquitto::Mosquitto;
use super::rig::*;

async fn run_beside(broker: &Mosquitto, line: &str) {
    let output =
        Command::new("sh").args(["-c", line]).current_dir(broker.path("")).output().await.unwrap();
    assert!(output.status.success(), "{output:?}");
}

/// Makes `NAME.pem` and `NAME.key`: an authority's, or one for `host` that `issuer` has signed.
async fn certify(broker: &Mosquitto, name: &str, leaf: Option<(&str, &str)>) {
    let signed = leaf.map(|(issuer, host)| {
        format!("-CA {issuer}.pem -CAkey {issuer}.key -addext basicConstraints=CA:FALSE -addext subjectAltName={host}")
    });
    let new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let line = format!(
        "{new} -subj /CN={name} -keyout {name}.key -out {name}.pem {}",
        signed.unwrap_or_default()
    );
    run_beside(broker, &line).await;
}

#[tokio::test]
#[ignore = "needs mosquitto and openssl"]
async fn each_failure_is_named_and_a_private_ca_with_a_client_certificate_works() {
    let mut broker = Mosquitto::new();
    certify(&broker, "ours", None).await;
    certify(&broker, "theirs", None).await;
    certify(&broker, "right", Some(("ours", "IP:127.0.0.1"))).await;
    certify(&broker, "foreign", Some(("theirs", "IP:127.0.0.1"))).await;
    certify(&broker, "misnamed", Some(("ours", "DNS:broker.example"))).await;
    certify(&broker, "client", Some(("ours", "DNS:north.example"))).await;
    run_beside(
        &broker,
        "mosquitto_passwd -c -b good north hunter2 && mosquitto_passwd -c -b bad north other",
    )
    .await;
    let table = format!(
        "[mqtt]\nurl = 'mqtts://127.0.0.1:{}'\nusername = 'north'\npassword_file = 'password'\n\
         ca_file = {:?}\ncert_file = {:?}\nkey_file = {:?}",
        broker.port.number(),
        broker.path("ours.pem"),
        broker.path("client.pem"),
        broker.path("client.key"),
    );
    let rig = Rig::new(ONCE, &table).await;
    rig.bench.write("password", "hunter2\n");
    let serving = rig.serve().await;
    let stages = [
        ("foreign", "ours", "good", "unknown CA"),
        ("misnamed", "ours", "good", "another name"),
        ("right", "theirs", "good", "client certificate"),
        ("right", "ours", "bad", "refused the login"),
        ("right", "ours", "good", "ok\n"),
    ];
    for (own, trusted, passwords, words) in stages {
        let tls = format!(
            "certfile {own}.pem\nkeyfile {own}.key\ncafile {trusted}.pem\nrequire_certificate true"
        );
        broker.restart(&format!("{tls}\npassword_file {passwords}")).await;
        serving.shows("/healthz", words).await;
        assert!(!(serving.get("/").await.1 + &serving.log()).contains("hunter2"));
    }
    broker.peer().await.last(&format!("{WATER}/state"), |state| state["name"] == "Main").await;
    serving.stop().await;

    rig.edit("client.key", "right.key");
    rig.run("--check").await.fails(2, &["key_file", "cert_file"]);
}
