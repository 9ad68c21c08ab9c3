//! Two campaigns that take turns on one card: `cargo run --example campaigns [PORT]`.

mod common;

use futures::StreamExt;
use wavecard::{Address, Client, Target, hex};

#[tokio::main]
async fn main() -> common::Result {
    let mut water = targets(&["051606304A44", "051606304A45", "051606304A46", "051606304A48"])?;
    water.push("051606304A47".parse::<Address>()?.via(["051506300001".parse()?])?);
    let sensors = targets(&["0519063028B5", "052208300201", "052308300202"])?;
    let client = common::open().await?;

    tokio::join!(read("water", &client, water), read("sensors", &client, sensors));
    client.close().await;
    Ok(())
}

async fn read(name: &str, client: &Client, targets: Vec<Target>) {
    let mut outcomes = client.campaign(targets, [0x01]).attempts(2).run();
    while let Some(outcome) = outcomes.next().await {
        match outcome.result {
            Ok(reply) => println!("{name}: {} says {}", reply.from, hex::display(&reply.payload)),
            Err(error) => println!("{name}: {error}"),
        }
    }
    let progress = outcomes.progress();
    println!("{name}: {} of {} answered", progress.answered, progress.total);
}

fn targets(addresses: &[&str]) -> common::Result<Vec<Target>> {
    addresses.iter().map(|text| Ok(text.parse::<Address>()?.into())).collect()
}
