//! Testing your own code with the simulator: `cargo test --example testing`.
//!
//! `cargo run --example testing [PORT]` runs that code.

mod common;

use wavecard::{Address, Client, Error, ErrorKind};

const METER: Address = Address::new([0x05, 0x16, 0x06, 0x30, 0x4A, 0x44]);

/// The code under test. A silent meter gives `Ok(false)`, but a failing card is an error.
async fn is_alive(client: &Client, meter: Address) -> Result<bool, Error> {
    match client.request(meter, [0x01]).await {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == ErrorKind::Silent => Ok(false),
        Err(error) => Err(error),
    }
}

#[tokio::main]
async fn main() -> common::Result {
    let client = common::open().await?;
    println!("{METER} is alive: {}", is_alive(&client, METER).await?);
    client.close().await;
    Ok(())
}

// With tokio's clock paused, the simulated radio's delays take no real time.
#[tokio::test(start_paused = true)]
async fn a_dead_meter_is_told_from_a_lost_port() -> common::Result {
    use wavecard::Command;
    use wavecard::sim::{Behaviour, Direction, Fault, Module, Network};

    for (name, behaviour) in Behaviour::variants() {
        let network = Network::new();
        network.add(Module::new(METER).replying([0x81]));
        let card = network.card("011804C00134".parse()?).behaviour(behaviour).start();
        let client = Client::builder().attach(card.connect()?).await?;

        card.inject(Fault::corrupt(Direction::ToHost, Command::RECEIVED_FRAME));
        assert!(is_alive(&client, METER).await?, "{name}");
        network.remove(METER);
        assert!(!is_alive(&client, METER).await?, "{name}");
        card.unplug();
        assert!(is_alive(&client, METER).await.is_err(), "{name}");
        card.assert_no_breach();
    }
    Ok(())
}
